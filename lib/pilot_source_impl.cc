// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "messages/message.h"
#include "sensing/primary_signal.h"
#include "stream_clock.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/pilot_source.h>

#include <algorithm>
#include <atomic>

namespace gr::underlay {
namespace {

class pilot_source_impl final : public pilot_source {
public:
    pilot_source_impl(const Frame& frame, int primary, double power_scale, bool lockstep,
                      std::uint64_t seed, const std::vector<gr_complex>& pilot, int lead)
        : sync_block("pilot_source", io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_frame(frame), d_primary(primary),
          d_power_scale(check::positive("power_scale", power_scale)), d_lockstep(lockstep),
          d_lead(check::in_range("lead", lead, 2, 1024)), d_signal(frame, primary, pilot, seed) {
        const pmt::pmt_t port = pmt::intern("clock");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { follow_clock(message); });
    }

    void set_pilot_power(double power) override {
        d_pilot_power = check::non_negative("pilot_power", power);
    }
    void set_traffic_power(double power) override {
        d_traffic_power = check::non_negative("traffic_power", power);
    }
    std::int64_t slots() const override { return d_slots; }
    std::int64_t samples_clipped() const override { return d_clipped; }
    std::int64_t messages_malformed() const override { return d_malformed; }

    int work(int space, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override {
        if (nitems_written(0) == 0) {
            d_position = d_end;
        }
        // Returning nothing makes the scheduler wait for the next message.
        if (d_position == d_end && !begin_slot()) {
            return 0;
        }
        const int count = std::min(space, d_end - d_position);
        std::copy_n(d_samples.begin() + d_position, count, static_cast<gr_complex*>(outputs[0]));
        d_position += count;
        if (!d_lockstep && d_position == d_end) {
            add_item_tag(0, stream_clock::end_of_burst(nitems_written(0) + count - 1));
        }
        return count;
    }

private:
    void follow_clock(const pmt::pmt_t& message) {
        try {
            const std::int64_t slot =
                message::Reader(message, message::newest_clock_version).integer("slot");
            check::that(slot >= 0 && slot < (std::int64_t{1} << 62U) / d_frame.slot_length(),
                        "slot is out of range");
            // Slot + 1 has begun by now. A clock that goes far back has been set anew.
            const bool lost = d_next_slot < slot + 2 || d_next_slot > slot + 2 * d_lead + 64;
            if (lost) {
                d_next_slot = slot + d_lead;
            }
            d_last_slot = slot + d_lead;
        } catch (const std::invalid_argument&) {
            ++d_malformed;
        }
    }

    bool begin_slot() {
        if (!d_lockstep && d_next_slot > d_last_slot) {
            return false;
        }
        const double traffic_power = d_traffic_power;
        d_signal.next_slot(d_pilot_power / d_power_scale, traffic_power / d_power_scale, d_samples);
        d_position = 0;
        d_end = d_frame.slot_length();
        if (!d_lockstep) {
            cut_burst(traffic_power > 0);
        }
        ++d_slots;
        return true;
    }

    void cut_burst(bool with_traffic) {
        d_position = d_frame.pilot_start(d_primary);
        d_end = with_traffic ? d_frame.uplink_start() + d_frame.uplink_length()
                             : d_position + d_frame.pilot_length();
        for (int t = d_position; t < d_end; ++t) {
            const gr_complex within(std::clamp(d_samples[t].real(), -1.0F, 1.0F),
                                    std::clamp(d_samples[t].imag(), -1.0F, 1.0F));
            if (within != d_samples[t]) {
                d_samples[t] = within;
                ++d_clipped;
            }
        }
        const std::int64_t start = d_next_slot++ * d_frame.slot_length() + d_position;
        for (const tag_t& tag :
             stream_clock::start_of_burst(nitems_written(0), start, d_frame.sample_rate())) {
            add_item_tag(0, tag);
        }
    }

    Frame d_frame;
    int d_primary;
    double d_power_scale;
    bool d_lockstep;
    std::int64_t d_lead;
    phy::PrimarySignal d_signal;

    /// The slot being sent, of which [d_position, d_end) is left.
    std::vector<gr_complex> d_samples;
    int d_position = 0;
    int d_end = 0;
    /// The bursts that the clock has released.
    std::int64_t d_next_slot = 0;
    std::int64_t d_last_slot = -1;

    std::atomic<double> d_pilot_power{0};
    std::atomic<double> d_traffic_power{0};
    std::atomic<std::int64_t> d_slots{0};
    std::atomic<std::int64_t> d_clipped{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace

pilot_source::sptr pilot_source::make(const Frame& frame, int primary, double pilot_power,
                                      double traffic_power, double power_scale, bool lockstep,
                                      std::uint64_t seed, const std::vector<gr_complex>& pilot,
                                      int lead) {
    auto block = gnuradio::make_block_sptr<pilot_source_impl>(frame, primary, power_scale, lockstep,
                                                              seed, pilot, lead);
    block->set_pilot_power(pilot_power);
    block->set_traffic_power(traffic_power);
    return block;
}

} // namespace gr::underlay
