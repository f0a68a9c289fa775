// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"
#include "grant_slots.h"
#include "outlet.h"
#include "sensing/clock/clock_tracker.h"
#include "sensing/clock/frame_numbering.h"
#include "sensing/clock/stream_retimer.h"
#include "sensing/lte/cell_clock.h"
#include "stream_clock.h"
#include "timing_message.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/pilot_clock.h>

#include <atomic>
#include <set>

namespace gr::underlay {
namespace {

// An LTE cell counts 1,024 frames of 10 ms.
constexpr double lte_cycle_seconds = 10.24;

class pilot_clock_impl final : public pilot_clock {
public:
    pilot_clock_impl(const Frame& frame, double frequency, std::optional<int> primary,
                     std::optional<int> cell_id, bool follow_grants)
        : block("pilot_clock", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
          d_frame(frame), d_clock(frame.sample_rate()) {
        if (primary) {
            phy::check_retiming(frame);
        }
        if (primary && cell_id) {
            d_tracker = std::make_unique<phy::lte::CellClock>(frame, *cell_id, frequency);
            d_numbering.emplace(std::llround(lte_cycle_seconds * frame.sample_rate()),
                                frame.sample_rate(), follow_grants);
        } else if (primary) {
            d_tracker = std::make_unique<phy::ClockTracker>(frame, *primary, frequency);
        }
        set_tag_propagation_policy(primary ? TPP_DONT : TPP_ALL_TO_ALL);
        message_port_register_in(d_grant_port);
        set_msg_handler(d_grant_port, [this](const pmt::pmt_t& grant) { on_grant(grant); });
    }

    // In the sender's thread, which saves waking this one.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_grant_port) {
            on_grant(message);
        } else {
            pilot_clock::post(std::move(port), std::move(message));
        }
    }

    bool locked() const override { return d_locked; }
    std::int64_t losses() const override { return d_losses; }
    std::int64_t slots_locked() const override { return d_given / d_frame.slot_length(); }
    double frequency_offset() const override { return d_frequency_offset; }
    double clock_error_ppm() const override { return d_clock_error_ppm; }

    void forecast(int /*room*/, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const auto* input = static_cast<const gr_complex*>(inputs[0]);
        auto* output = static_cast<gr_complex*>(outputs[0]);
        const int count = std::min(available[0], room);
        int produced = 0;
        if (d_tracker) {
            if (nitems_read(0) == 0 && !d_current) {
                d_timing.publish(timing_message::write(std::nullopt, d_frame.sample_rate()));
            }
            std::vector<tag_t> tags;
            get_tags_in_window(tags, 0, 0, count);
            for (const auto& run : d_clock.runs(tags, nitems_read(0), count)) {
                if (const std::int64_t slot = d_granted.exchange(-1); slot >= 0 && d_numbering) {
                    d_numbering->note_grant(slot * d_frame.slot_length(), run.first_sample);
                }
                for (int done = 0; done < run.count;) {
                    const std::int64_t first = run.first_sample + done;
                    const int part = std::min(run.count - done, d_tracker->steady_for(first));
                    take(*d_tracker, first, input + run.first_item + done, part);
                    produced += give(output, produced, room);
                    done += part;
                }
            }
            warn_once(d_tracker->advice());
        } else {
            produced = count;
            std::copy_n(input, count, output);
        }
        consume_each(count);
        return produced;
    }

private:
    void on_grant(const pmt::pmt_t& grant) {
        try {
            d_granted = GrantSlots(grant, d_frame).first();
        } catch (const std::invalid_argument&) {
            return; // the transmitter counts it
        }
    }

    void take(phy::ClockSource& tracker, std::int64_t first, const gr_complex* samples, int count) {
        if (d_current) {
            d_retimer.append(first, samples, count, *d_current);
        }
        if (!tracker.feed(first, samples, count)) {
            return;
        }
        const bool had_timing = d_current.has_value();
        std::optional<phy::Timing>& timing = d_current = tracker.timing();
        if (d_numbering) {
            timing = d_numbering->extend(timing);
        }
        // A PU whose count has gone back is no clock, until it has passed the slots that were used.
        if (timing &&
            timing->sample + (first + count - timing->radio_sample) + d_frame.symbol_length() <
                d_retimer.next_sample()) {
            timing.reset();
            warn_once("the primary user's slot numbers went back, and none is used twice: this "
                      "station waits for them to catch up, or else restart it");
        }
        if (timing) {
            d_frequency_offset = timing->frequency_offset * d_frame.sample_rate();
            d_clock_error_ppm = (timing->step - 1) * 1e6;
        } else {
            d_retimer.interrupt();
            d_losses += static_cast<int>(had_timing);
        }
        if (timing || had_timing) {
            d_timing.publish(timing_message::write(timing, d_frame.sample_rate()));
        }
        d_locked = timing.has_value();
    }

    int give(gr_complex* output, int produced, int room) {
        if (!d_current) {
            return 0;
        }
        const auto run = d_retimer.read(*d_current, output + produced, room - produced);
        const std::uint64_t item = nitems_written(0) + produced;
        if (run.count > 0) {
            if (run.first_sample != d_given_until || item == 0) {
                add_item_tag(0, item, d_time_key,
                             stream_clock::to_time(run.first_sample, d_frame.sample_rate()));
            }
            d_given_until = run.first_sample + run.count;
            d_given += run.count;
        }
        return run.count;
    }

    void warn_once(std::string_view text) {
        if (!text.empty() && d_warned.insert(text).second) {
            d_logger->warn("{}", text);
        }
    }

    const Frame d_frame;
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_grant_port = pmt::intern("grant");
    Outlet d_timing{*this, "timing"};
    ClockFollower d_clock;
    std::unique_ptr<phy::ClockSource> d_tracker;
    std::optional<phy::FrameNumbering> d_numbering;
    std::optional<phy::Timing> d_current;
    phy::StreamRetimer d_retimer;
    std::int64_t d_given_until = -1;
    std::set<std::string_view> d_warned;

    /// The first slot of the newest grant that has not been noted; -1 for none.
    std::atomic<std::int64_t> d_granted{-1};
    /// Whether there is a d_current, for other threads, which may not read that.
    std::atomic<bool> d_locked{false};
    std::atomic<std::int64_t> d_losses{0};
    std::atomic<std::int64_t> d_given{0};
    std::atomic<double> d_frequency_offset{0};
    std::atomic<double> d_clock_error_ppm{0};
};

} // namespace

pilot_clock::sptr pilot_clock::make(const Frame& frame, double frequency,
                                    std::optional<int> primary, std::optional<int> cell_id,
                                    bool follow_grants) {
    return gnuradio::make_block_sptr<pilot_clock_impl>(frame, frequency, primary, cell_id,
                                                       follow_grants);
}

} // namespace gr::underlay
