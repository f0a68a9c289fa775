// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/air.h"
#include "stream_buffer.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/channel_simulator.h>

#include <algorithm>
#include <mutex>

namespace gr::underlay {
namespace {

// In each output buffer. The scheduler offers half of them at a time.
constexpr int buffered_air_slots = 4;

io_signature::sptr ports(int count) {
    return io_signature::make(count, count, sizeof(gr_complex));
}

class channel_simulator_impl final : public channel_simulator {
public:
    channel_simulator_impl(const Frame& frame, const ChannelSettings& settings)
        : sync_block("channel_simulator", ports(frame.users() + frame.primaries()),
                     ports(1 + frame.users() + frame.primaries())),
          d_frame(frame), d_has_trace(!settings.trace.empty()), d_air(frame, settings),
          d_from(frame.users() + frame.primaries()), d_to(1 + d_from.size()) {
        set_output_multiple(frame.symbol_length());
        for (int port = 0; port < output_signature()->max_streams(); ++port) {
            set_min_output_buffer(port, simulated_stream_buffer(frame, buffered_air_slots));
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

    // The scheduler would try the longest input's length, and halve it until all inputs have as
    // much. A slot would then pass in several parts, each of which wakes every reader.
    void forecast(int /*count*/, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), d_frame.symbol_length());
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        // A slot is handed on before the next is begun, so that another core can receive it.
        const int left =
            d_frame.slot_length() - static_cast<int>(nitems_read(0) % d_frame.slot_length());
        const int count =
            std::min({room, left, *std::min_element(available.begin(), available.end())});
        return sync_block::general_work(count - count % d_frame.symbol_length(), available, inputs,
                                        outputs);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
        const std::lock_guard lock(d_mutex);
        const auto first = static_cast<std::int64_t>(nitems_read(0));
        for (int user = 0; first == 0 && d_has_trace && user < d_frame.users(); ++user) {
            add_item_tag(1 + user, 0, pmt::intern("block_fading"), pmt::PMT_T);
        }
        for (std::size_t port = 0; port < inputs.size(); ++port) {
            d_from[port] = static_cast<const gr_complex*>(inputs[port]);
        }
        for (std::size_t port = 0; port < outputs.size(); ++port) {
            d_to[port] = static_cast<gr_complex*>(outputs[port]);
        }
        d_air.carry(first, d_from.data(), d_to.data(), count / d_frame.symbol_length());
        return count;
    }

private:
    Frame d_frame;
    bool d_has_trace;
    std::mutex d_mutex;
    phy::Air d_air;
    std::vector<const gr_complex*> d_from;
    std::vector<gr_complex*> d_to;
};

} // namespace

channel_simulator::sptr channel_simulator::make(const Frame& frame,
                                                const ChannelSettings& settings) {
    return gnuradio::make_block_sptr<channel_simulator_impl>(frame, settings);
}

} // namespace gr::underlay
