// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/channel_simulator.h>

#include <algorithm>
#include <mutex>

namespace gr::underlay {
namespace {

io_signature::sptr ports(int count) {
    return io_signature::make(count, count, sizeof(gr_complex));
}

class channel_simulator_impl final : public channel_simulator {
public:
    channel_simulator_impl(const Frame& frame, const ChannelSettings& settings)
        : sync_block("channel_simulator", ports(frame.users() + frame.primaries()),
                     ports(1 + frame.users() + frame.primaries())),
          d_frame(frame), d_has_trace(!settings.trace.empty()), d_air(frame, settings) {
        set_output_multiple(frame.symbol_length());
        // Room for whole slots, so that threads change over once a slot and not several times.
        for (int port = 0; port < output_signature()->max_streams(); ++port) {
            set_min_output_buffer(port, std::min(4 * frame.slot_length(), 1 << 16));
        }
        set_tag_propagation_policy(TPP_DONT);
    }

    const Frame& frame() const override { return d_frame; }

    void set_uplink_gain(const std::vector<double>& gain) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_uplink_gain(gain);
    }
    void set_primary_gain(const std::vector<double>& gain) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_primary_gain(gain);
    }
    void set_primary_to_base_gain(const std::vector<double>& gain) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_primary_to_base_gain(gain);
    }
    void set_frequency_offset(const std::vector<double>& offset) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_frequency_offset(offset);
    }
    void set_noise_power(double power) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_noise_power(power);
    }
    void set_user_noise_power(const std::vector<double>& power) override {
        const std::lock_guard lock(d_mutex);
        d_air.set_user_noise_power(power);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
        const std::lock_guard lock(d_mutex);
        std::vector<const gr_complex*> from(inputs.size());
        std::vector<gr_complex*> to(outputs.size());
        const auto first = static_cast<std::int64_t>(nitems_read(0));
        for (int user = 0; first == 0 && d_has_trace && user < d_frame.users(); ++user) {
            add_item_tag(1 + user, 0, pmt::intern("block_fading"), pmt::PMT_T);
        }
        for (int done = 0; done < count; done += d_frame.symbol_length()) {
            for (std::size_t port = 0; port < from.size(); ++port) {
                from[port] = static_cast<const gr_complex*>(inputs[port]) + done;
            }
            for (std::size_t port = 0; port < to.size(); ++port) {
                to[port] = static_cast<gr_complex*>(outputs[port]) + done;
            }
            d_air.carry(first + done, from.data(), to.data());
        }
        return count;
    }

private:
    Frame d_frame;
    bool d_has_trace;
    std::mutex d_mutex;
    phy::Air d_air;
};

} // namespace

channel_simulator::sptr channel_simulator::make(const Frame& frame,
                                                const ChannelSettings& settings) {
    return gnuradio::make_block_sptr<channel_simulator_impl>(frame, settings);
}

} // namespace gr::underlay
