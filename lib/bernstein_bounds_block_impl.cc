// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "messages/channel_report.h"
#include "messages/message.h"
#include "stats/bernstein.h"
#include "tracking/forecaster.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/bernstein_bounds_block.h>

#include <algorithm>
#include <atomic>
#include <map>

namespace gr::underlay {
namespace {

// As the allocator's.
constexpr int least_bounds_lead = 2, most_bounds_lead = 64;
// A report that is up to this many slots behind its sender's last was overtaken on its way. One
// that is further behind begins a new run.
constexpr std::int64_t most_overtaken_slots = 16;

class bernstein_bounds_impl final : public bernstein_bounds_block {
public:
    bernstein_bounds_impl(const Frame& frame, double outage, std::optional<double> delta, int lead)
        : block("bernstein_bounds", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_frame(frame), d_delta(delta),
          d_lead(check::in_range("lead", lead, least_bounds_lead, most_bounds_lead)),
          d_reader(frame.users(), frame.primaries(), frame.fft_size(), frame.bins()) {
        set_outage(outage);
        message_port_register_in(d_port);
        message_port_register_out(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& report) { pass_on(report); });
    }

    void set_outage(double outage) override {
        check::probability("outage", outage);
        check::that(!d_delta || (*d_delta > 1 - outage && *d_delta < 1),
                    "delta must lie between 1 - outage and 1");
        d_outage = outage;
    }
    double outage() const override { return d_outage; }
    std::int64_t messages_malformed() const override { return d_malformed; }

    bool start() override {
        d_links.clear();
        return block::start();
    }

private:
    /// One user's channel to one PU.
    struct Link {
        tracking::Forecaster forecaster;
        std::int64_t newest;
    };
    struct Channel {
        std::vector<std::complex<double>> estimate;
        std::vector<double> variance;
    };

    void pass_on(const pmt::pmt_t& report) {
        try {
            const message::Reader reader(report, message::newest_report_version);
            message_port_pub(d_port, reader.flag("found") ? with_bounds(report, reader) : report);
        } catch (const std::exception&) {
            ++d_malformed;
        }
    }

    /// Replaces the reported `channel` by its forecast, and returns the slot of that. A first or
    /// overtaken report has none.
    std::optional<std::int64_t> forecast(const message::Reader& reader, Channel& channel) {
        const std::int64_t user = reader.integer("user"), primary = reader.integer("primary");
        const std::int64_t slot = reader.integer("slot");
        check::that(user >= 0 && user < d_frame.users() && primary >= 0 &&
                        primary < d_frame.primaries() && slot >= 0,
                    "the report's user, primary or slot is out of range");
        auto entry = d_links.find({user, primary});
        if (entry == d_links.end() || slot < entry->second.newest - most_overtaken_slots) {
            Link link{tracking::Forecaster(1, channel.estimate.size()), slot};
            link.forecaster.observe(slot, channel.estimate.data(), channel.variance.data());
            d_links.insert_or_assign({user, primary}, std::move(link));
            return std::nullopt;
        }
        auto& [forecaster, newest] = entry->second;
        if (slot <= newest) {
            return std::nullopt;
        }
        forecaster.observe(slot, channel.estimate.data(), channel.variance.data());
        newest = slot;
        const double moving = reader.has("block_fading") && reader.flag("block_fading")
                                  ? 0.0
                                  : 1.0 / d_frame.slot_length();
        const double span = d_frame.uplink_length();
        const double pilots =
            d_frame.pilot_start(static_cast<int>(primary)) + d_frame.pilot_length() / 2.0;
        forecaster.forecast(slot + d_lead, (d_frame.uplink_start() + span / 2 - pilots) * moving,
                            span * moving, channel.estimate.data(), channel.variance.data());
        return slot + d_lead;
    }

    Channel reported_channel(const pmt::pmt_t& report, const message::Reader& reader) {
        message::Estimate estimate;
        if (reader.integer("version") == 1) { // it need have no more than these two keys
            const std::size_t size = d_frame.subcarriers();
            estimate = {reader.complexes("estimate", size), reader.reals("error_variance", size)};
        } else {
            estimate = d_reader.read(report).sighting->estimate;
        }
        const std::vector<double>& variance = estimate.error_variance;
        check::non_negative("error_variance", *std::min_element(variance.begin(), variance.end()));
        return {{estimate.values.begin(), estimate.values.end()}, variance};
    }

    pmt::pmt_t with_bounds(pmt::pmt_t report, const message::Reader& reader) {
        const std::size_t size = d_frame.subcarriers();
        Channel channel = reported_channel(report, reader);
        const auto slot = reader.has("slot") ? forecast(reader, channel) : std::nullopt;
        const double outage = d_outage;
        const stats::BernsteinBounds bounds(d_frame.subcarriers(),
                                            d_delta ? 1 - *d_delta : outage / 2);
        std::vector<double> rows(4 * size);
        bounds.write_bounds({channel.estimate.data(), channel.variance.data(), size}, rows.data());
        const auto set = [&report](const char* key, const pmt::pmt_t& value) {
            report = pmt::dict_add(report, pmt::intern(key), value);
        };
        const double* row = rows.data();
        for (const char* key : {"low", "high", "mu", "sigma"}) {
            set(key, pmt::init_f64vector(size, row));
            row += size;
        }
        set("outage", pmt::from_double(outage));
        set("delta", pmt::from_double(d_delta.value_or(1 - outage / 2)));
        const pmt::pmt_t slot_key = pmt::intern("bounds_slot");
        return slot ? pmt::dict_add(report, slot_key, pmt::from_long(*slot))
                    : pmt::dict_delete(report, slot_key);
    }

    const pmt::pmt_t d_port = pmt::intern("reports");
    Frame d_frame;
    std::optional<double> d_delta;
    int d_lead;
    message::ChannelReportReader d_reader;
    std::map<std::pair<std::int64_t, std::int64_t>, Link> d_links;
    std::atomic<double> d_outage{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace

bernstein_bounds_block::sptr bernstein_bounds_block::make(const Frame& frame, double outage,
                                                          std::optional<double> delta, int lead) {
    return gnuradio::make_block_sptr<bernstein_bounds_impl>(frame, outage, delta, lead);
}

} // namespace gr::underlay
