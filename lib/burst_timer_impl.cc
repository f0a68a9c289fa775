// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/burst_retimer.h"
#include "stream_buffer.h"
#include "stream_clock.h"
#include "timing_message.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/burst_timer.h>

#include <atomic>
#include <mutex>

namespace gr::underlay {
namespace {

// In the output buffer, so that a burst reaches the sink in one piece.
constexpr int buffered_bursts = 4;
// No transmitter works further ahead, in slots. Such a burst belongs to a clock that has been lost.
constexpr std::int64_t furthest_burst = 2048;

class burst_timer_impl final : public burst_timer {
public:
    burst_timer_impl(const Frame& frame, bool follow)
        : block("burst_timer", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
          d_frame(frame), d_follow(follow) {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(
            0, std::min<long>(buffered_bursts * frame.slot_length(), largest_stream_buffer));
        message_port_register_in(d_timing_port);
        set_msg_handler(d_timing_port, [this](const pmt::pmt_t& message) { on_timing(message); });
    }

    void set_padding(int advance, int before, int after) override {
        const std::lock_guard lock(d_mutex);
        d_retimer.set_padding(advance, before, after);
    }

    std::int64_t bursts_dropped() const override { return d_dropped; }

    // In the sender's thread, so that a loss of the lock holds for the very next burst.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_timing_port) {
            on_timing(message);
        } else {
            burst_timer::post(std::move(port), std::move(message));
        }
    }

    void forecast(int /*room*/, gr_vector_int& required) override {
        required[0] = d_left > 0 ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        if (nitems_read(0) == 0) {
            d_start.reset();
            d_left = 0;
        }
        if (d_left == 0) {
            consume_each(gather(static_cast<const gr_complex*>(inputs[0]), available[0]));
        }
        const auto count = static_cast<int>(std::min<std::int64_t>(d_left, room));
        std::copy_n(d_burst.samples.end() - d_left, count, static_cast<gr_complex*>(outputs[0]));
        d_left -= count;
        if (count > 0 && d_left == 0) {
            add_item_tag(0, stream_clock::end_of_burst(nitems_written(0) + count - 1));
        }
        return count;
    }

private:
    void on_timing(const pmt::pmt_t& message) {
        const auto timing = timing_message::read(message, d_frame.sample_rate());
        const std::lock_guard lock(d_mutex);
        d_timing = timing;
    }

    /// Takes input up to the next start or end of a burst, and returns how much.
    int gather(const gr_complex* samples, int count) {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        bool ends = false;
        std::optional<pmt::pmt_t> time;
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        for (const tag_t& tag : tags) {
            const auto item = static_cast<int>(tag.offset - nitems_read(0));
            if (tag.key == d_time_key && item == 0) {
                time = tag.value;
            } else if (tag.key == d_time_key && item < count) {
                count = item;
                ends = false;
            } else if (tag.key == d_end_key && item < count) {
                count = item + 1;
                ends = true;
            }
        }
        if (time) {
            d_dropped += static_cast<int>(d_start.has_value()); // it never ended
            d_start = stream_clock::to_sample(*time, d_frame.sample_rate());
            d_burst.samples.clear();
        }
        if (static_cast<std::int64_t>(d_burst.samples.size()) + count > d_frame.slot_length()) {
            d_start.reset();
        }
        if (d_start) {
            d_burst.samples.insert(d_burst.samples.end(), samples, samples + count);
        }
        if (ends) {
            d_dropped += static_cast<int>(!release(std::exchange(d_start, std::nullopt)));
        }
        return count;
    }

    bool release(std::optional<std::int64_t> start) {
        const std::lock_guard lock(d_mutex);
        if (!start) {
            return false;
        }
        d_burst.start = *start;
        if (d_follow) {
            if (!d_timing ||
                std::abs(*start - d_timing->sample) > furthest_burst * d_frame.slot_length()) {
                return false;
            }
            d_retimer.retime(*d_timing, d_burst);
        }
        d_retimer.pad(d_burst);
        if (d_burst.start < 0) {
            return false;
        }
        for (const tag_t& tag : stream_clock::start_of_burst(nitems_written(0), d_burst.start,
                                                             d_frame.sample_rate())) {
            add_item_tag(0, tag);
        }
        d_left = static_cast<std::int64_t>(d_burst.samples.size());
        return true;
    }

    const Frame d_frame;
    const bool d_follow;
    const pmt::pmt_t d_timing_port = pmt::intern("timing");
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");

    std::mutex d_mutex; // of these two
    phy::BurstRetimer d_retimer;
    std::optional<phy::Timing> d_timing;

    /// Of the burst that is being gathered.
    std::optional<std::int64_t> d_start;
    phy::Burst d_burst;
    /// Samples of the burst that are still to be written.
    std::int64_t d_left = 0;
    std::atomic<std::int64_t> d_dropped{0};
};

} // namespace

burst_timer::sptr burst_timer::make(const Frame& frame, bool follow, int advance, int before,
                                    int after) {
    auto block = gnuradio::make_block_sptr<burst_timer_impl>(frame, follow);
    block->set_padding(advance, before, after);
    return block;
}

} // namespace gr::underlay
