// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "message.h"
#include "stats/bernstein.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/bernstein_bounds_block.h>

#include <algorithm>
#include <atomic>

namespace gr::underlay {
namespace {

class bernstein_bounds_impl final : public bernstein_bounds_block {
public:
    bernstein_bounds_impl(const Frame& frame, double outage, std::optional<double> delta)
        : block("bernstein_bounds", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_subcarriers(frame.subcarriers()), d_delta(delta) {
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

private:
    void pass_on(const pmt::pmt_t& report) {
        try {
            const bool found = message::Reader(report).flag("found");
            message_port_pub(d_port, found ? with_bounds(report) : report);
        } catch (const std::exception&) {
            ++d_malformed;
        }
    }

    pmt::pmt_t with_bounds(pmt::pmt_t report) const {
        const message::Reader reader(report);
        const auto estimate = reader.complexes("estimate", d_subcarriers);
        const auto variance = reader.reals("error_variance", d_subcarriers);
        const double outage = d_outage;
        const stats::BernsteinBounds bounds(d_subcarriers, d_delta ? 1 - *d_delta : outage / 2);
        check::non_negative("error_variance", *std::min_element(variance.begin(), variance.end()));
        const std::vector<std::complex<double>> precise(estimate.begin(), estimate.end());
        std::vector<double> rows(4 * precise.size());
        bounds.write_bounds({precise.data(), variance.data(), precise.size()}, rows.data());
        const auto set = [&report](const char* key, const pmt::pmt_t& value) {
            report = pmt::dict_add(report, pmt::intern(key), value);
        };
        const double* row = rows.data();
        for (const char* key : {"low", "high", "mu", "sigma"}) {
            set(key, pmt::init_f64vector(precise.size(), row));
            row += precise.size();
        }
        set("outage", pmt::from_double(outage));
        set("delta", pmt::from_double(d_delta.value_or(1 - outage / 2)));
        return report;
    }

    const pmt::pmt_t d_port = pmt::intern("reports");
    int d_subcarriers;
    std::optional<double> d_delta;
    std::atomic<double> d_outage{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace

bernstein_bounds_block::sptr bernstein_bounds_block::make(const Frame& frame, double outage,
                                                          std::optional<double> delta) {
    return gnuradio::make_block_sptr<bernstein_bounds_impl>(frame, outage, delta);
}

} // namespace gr::underlay
