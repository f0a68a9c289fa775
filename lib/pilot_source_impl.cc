// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "frame/samples.h"
#include "sensing/primary_signal.h"
#include "stream_buffer.h"
#include "stream_clock.h"
#include "symbol_stream.h"
#include "timed_source.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/pilot_source.h>

#include <atomic>

namespace gr::underlay {
namespace {

// In lockstep: two for the simulator to work on, while two more are made.
constexpr int buffered_pilot_slots = 4;

class pilot_source_impl final : public pilot_source {
public:
    pilot_source_impl(const Frame& frame, int primary, double power_scale, bool lockstep,
                      std::uint64_t seed, const std::vector<gr_complex>& pilot, int lead,
                      bool time_code)
        : sync_block("pilot_source", io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_frame(frame), d_primary(primary),
          d_power_scale(check::positive("power_scale", power_scale)), d_lockstep(lockstep),
          d_lead(check::in_range("lead", lead, 2, 1024)),
          d_signal(frame, primary, pilot, seed, time_code), d_symbols(frame.symbol_length()) {
        const pmt::pmt_t port = pmt::intern("clock");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { follow_clock(message); });
        if (lockstep) {
            set_min_output_buffer(0, simulated_stream_buffer(frame, buffered_pilot_slots));
        }
    }

    bool start() override {
        if (d_lockstep) {
            write_half_buffers(*this);
        }
        return true;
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
            d_symbols.begin(0, 0);
            d_next_slot = d_lockstep ? 0 : d_next_slot;
        }
        auto* output = static_cast<gr_complex*>(outputs[0]);
        int produced = 0;
        // Returning nothing makes the scheduler wait for the next message.
        while (produced < space &&
               (!d_symbols.is_done() || begin_slot(nitems_written(0) + produced))) {
            produced += d_symbols.read(
                output + produced, space - produced,
                [this](int symbol, gr_complex* samples) { write_symbol(symbol, samples); });
            if (!d_lockstep && d_symbols.is_done()) {
                add_item_tag(0, stream_clock::end_of_burst(nitems_written(0) + produced - 1));
                break;
            }
        }
        return produced;
    }

private:
    void follow_clock(const pmt::pmt_t& message) {
        try {
            const std::int64_t slot = timed_source::clock_slot(message, d_frame);
            if (timed_source::has_lost_clock(d_next_slot, slot, d_lead) && !d_lockstep) {
                d_next_slot = slot + d_lead;
            }
            d_last_slot = slot + d_lead;
        } catch (const std::invalid_argument&) {
            ++d_malformed;
        }
    }

    bool begin_slot(std::uint64_t item) {
        if (!d_lockstep && d_next_slot > d_last_slot) {
            return false;
        }
        const double traffic_power = d_traffic_power;
        d_signal.set_powers(d_pilot_power / d_power_scale, traffic_power / d_power_scale);
        d_signal.set_slot(d_next_slot);
        if (d_lockstep) {
            d_symbols.begin(0, d_frame.slot_length() / d_frame.symbol_length());
        } else {
            begin_burst(item, traffic_power > 0);
        }
        ++d_next_slot;
        ++d_slots;
        return true;
    }

    void begin_burst(std::uint64_t item, bool with_traffic) {
        const int first = d_frame.pilot_start(d_primary);
        const int end = with_traffic ? d_frame.uplink_start() + d_frame.uplink_length()
                                     : first + d_signal.beacon_length();
        d_symbols.begin(first / d_frame.symbol_length(), end / d_frame.symbol_length());
        const std::int64_t start = d_next_slot * d_frame.slot_length() + first;
        for (const tag_t& tag : stream_clock::start_of_burst(item, start, d_frame.sample_rate())) {
            add_item_tag(0, tag);
        }
    }

    void write_symbol(int symbol, gr_complex* samples) {
        d_signal.write_symbol(symbol, samples);
        d_clipped += d_lockstep ? 0 : phy::clip_parts(samples, d_frame.symbol_length());
    }

    Frame d_frame;
    int d_primary;
    double d_power_scale;
    bool d_lockstep;
    std::int64_t d_lead;
    phy::PrimarySignal d_signal;

    /// Of the slot or burst being sent.
    SymbolStream d_symbols;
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
                                      int lead, bool time_code) {
    auto block = gnuradio::make_block_sptr<pilot_source_impl>(frame, primary, power_scale, lockstep,
                                                              seed, pilot, lead, time_code);
    block->set_pilot_power(pilot_power);
    block->set_traffic_power(traffic_power);
    return block;
}

} // namespace gr::underlay
