// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/samples.h"
#include "grant_slots.h"
#include "sensing/clock/pace.h"
#include "stream_clock.h"
#include "timing_message.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/usrp_monitor.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <limits>
#include <mutex>
#include <utility>

namespace gr::underlay {
namespace {

// A longer gap between grants is a new clock or a new base station, and no sign of a slow host.
constexpr double longest_stall_seconds = 1;
constexpr std::int64_t never_granted = std::numeric_limits<std::int32_t>::min();

double host_seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

/// The list of event names in a message of the UHD sink; nil for anything else.
pmt::pmt_t event_codes(const pmt::pmt_t& message) {
    static const auto key = pmt::mp("event_code");
    for (auto rest = message; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto item = pmt::car(rest);
        if (pmt::is_pair(item) && pmt::eq(pmt::car(item), key)) {
            return pmt::cdr(item);
        }
    }
    return pmt::PMT_NIL;
}

class usrp_monitor_impl : public usrp_monitor {
public:
    explicit usrp_monitor_impl(const Frame& frame)
        : gr::sync_block("usrp_monitor", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_frame(frame) {
        const auto port = pmt::mp("async_msgs");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { count_events(message); });
        for (const pmt::pmt_t& timed : {d_grant_port, d_timing_port}) {
            message_port_register_in(timed);
            set_msg_handler(timed,
                            [this, timed](const pmt::pmt_t& message) { post(timed, message); });
        }
    }

    // A grant is timed in its sender's thread, so that this block's own delay does not count.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_grant_port) {
            time_grant(message);
        } else if (port == d_timing_port) {
            const std::lock_guard lock(d_mutex);
            d_timing = timing_message::read(message, d_frame.sample_rate());
            d_granted = d_timing ? d_granted : never_granted;
        } else {
            usrp_monitor::post(std::move(port), std::move(message));
        }
    }

    std::int64_t slots_ungranted() const override { return d_ungranted; }
    std::optional<double> sample_delay(double share) const override {
        const std::lock_guard lock(d_mutex);
        return d_pace.sample_delays().quantile(check::in_range("share", share, 0, 1));
    }
    std::optional<double> grant_delay(double share) const override {
        const std::lock_guard lock(d_mutex);
        return d_pace.grant_delays().quantile(check::in_range("share", share, 0, 1));
    }

    std::int64_t slots() const override {
        return (d_received + d_samples_lost) / d_frame.slot_length();
    }
    std::int64_t overflows() const override { return d_overflows; }
    std::int64_t samples_lost() const override { return d_samples_lost; }
    std::int64_t samples_clipped() const override { return d_samples_clipped; }
    std::int64_t bursts() const override { return d_bursts; }
    std::int64_t late_bursts() const override { return d_late_bursts; }
    std::int64_t underflows() const override { return d_underflows; }
    std::int64_t sequence_errors() const override { return d_sequence_errors; }

    bool start() override {
        d_origin.reset();
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, pmt::mp("rx_time"));
        for (const auto& tag : tags) {
            if (const auto sample = stream_clock::to_sample(tag.value, d_frame.sample_rate())) {
                follow(*sample - static_cast<std::int64_t>(tag.offset));
            }
        }
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        d_samples_clipped += std::count_if(
            samples, samples + count, [](gr_complex sample) { return phy::is_saturated(sample); });
        d_received += count;
        const auto first = static_cast<double>(d_origin.value_or(0) + nitems_read(0));
        const std::lock_guard lock(d_mutex);
        d_pace.note_samples(first / d_frame.sample_rate(), (first + count) / d_frame.sample_rate(),
                            host_seconds());
        return count;
    }

private:
    /// A retune also brings a time tag, but one that agrees with the count of samples.
    void follow(std::int64_t origin) {
        if (d_origin && origin > *d_origin) {
            ++d_overflows;
            d_samples_lost += origin - *d_origin;
        }
        if (!d_origin || origin < *d_origin) {
            const std::lock_guard lock(d_mutex);
            d_pace.untie();
        }
        d_origin = origin;
    }

    void time_grant(const pmt::pmt_t& grant) {
        try {
            const GrantSlots slots(grant, d_frame);
            const std::int64_t first = slots.first();
            const std::int64_t end = (first - slots.lead() + 1) * d_frame.slot_length();
            const std::lock_guard lock(d_mutex);
            if (!d_timing) {
                return;
            }
            const std::int64_t gap = first - d_granted - 1;
            const bool is_new_run = std::abs(static_cast<double>(gap)) * d_frame.slot_duration() >
                                    longest_stall_seconds;
            if (is_new_run || gap >= 0) {
                d_ungranted += is_new_run ? 0 : gap;
                d_granted = slots.last();
            }
            d_pace.note_grant(d_timing->position(end, 0) / d_frame.sample_rate(), host_seconds());
        } catch (const std::invalid_argument&) {
            return; // the transmitter counts it
        }
    }

    void count_events(const pmt::pmt_t& message) {
        for (auto rest = event_codes(message); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const auto is = [code = pmt::car(rest)](const char* name) {
                return pmt::eq(code, pmt::mp(name));
            };
            if (is("burst_ack")) {
                ++d_bursts;
            } else if (is("time_error")) {
                ++d_late_bursts;
            } else if (is("underflow") || is("underflow_in_packet")) {
                ++d_underflows;
            } else if (is("seq_error") || is("seq_error_in_burst")) {
                ++d_sequence_errors;
            }
        }
    }

    Frame d_frame;
    const pmt::pmt_t d_grant_port = pmt::mp("grant");
    const pmt::pmt_t d_timing_port = pmt::mp("timing");
    mutable std::mutex d_mutex; // of these three
    phy::Pace d_pace;
    std::int64_t d_granted = never_granted;
    /// Until a pilot_clock says otherwise, the radio's clock is the slot clock.
    std::optional<phy::Timing> d_timing = phy::Timing();
    /// The sample of the clock on which item 0 of the stream would lie, were there no gaps.
    std::optional<std::int64_t> d_origin;
    std::atomic<std::int64_t> d_received{0};
    std::atomic<std::int64_t> d_overflows{0};
    std::atomic<std::int64_t> d_samples_lost{0};
    std::atomic<std::int64_t> d_samples_clipped{0};
    std::atomic<std::int64_t> d_ungranted{0};
    std::atomic<std::int64_t> d_bursts{0};
    std::atomic<std::int64_t> d_late_bursts{0};
    std::atomic<std::int64_t> d_underflows{0};
    std::atomic<std::int64_t> d_sequence_errors{0};
};

} // namespace

usrp_monitor::sptr usrp_monitor::make(const Frame& frame) {
    return gnuradio::make_block_sptr<usrp_monitor_impl>(frame);
}

} // namespace gr::underlay
