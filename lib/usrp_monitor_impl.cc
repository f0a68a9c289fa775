// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_clock.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/usrp_monitor.h>

#include <algorithm>
#include <atomic>
#include <cmath>

namespace gr::underlay {
namespace {

constexpr float clipping_level = 0.99F;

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
        d_samples_clipped += std::count_if(samples, samples + count, [](gr_complex sample) {
            return std::max(std::abs(sample.real()), std::abs(sample.imag())) >= clipping_level;
        });
        d_received += count;
        return count;
    }

private:
    /// A retune also brings a time tag, but one that agrees with the count of samples.
    void follow(std::int64_t origin) {
        if (d_origin && origin > *d_origin) {
            ++d_overflows;
            d_samples_lost += origin - *d_origin;
        }
        d_origin = origin;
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
    /// The sample of the clock on which item 0 of the stream would lie, were there no gaps.
    std::optional<std::int64_t> d_origin;
    std::atomic<std::int64_t> d_received{0};
    std::atomic<std::int64_t> d_overflows{0};
    std::atomic<std::int64_t> d_samples_lost{0};
    std::atomic<std::int64_t> d_samples_clipped{0};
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
