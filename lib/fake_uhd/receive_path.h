// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/link.h"
#include "fake_uhd/oscillator.h"
#include "fake_uhd/transmit_path.h"

#include <optional>

namespace gr::underlay::fake_uhd {

/// From the air to a receiver's samples: the switch, the noise, the mixer and the converter.
class ReceivePath {
public:
    ReceivePath(const Air& air, const Oscillator& oscillator, const TransmitPath& transmit_path,
                const uhd::device_addr_t& arguments);

    PathSettings& settings() { return d_settings; }
    /// On the transmitter's port, it hears nothing while a burst is on.
    void set_shares_port(bool shares) { d_shares_port = shares; }
    void set_dc_correction(bool on) { d_corrects_dc = on; }
    void set_iq_correction(bool on) { d_corrects_iq = on; }

    void receive(std::int64_t start, Sample* samples, std::int64_t count);

private:
    void listen(std::int64_t start, int count, phy::air_kernels::Planes out);
    void add_spurs(std::int64_t start, Sample* samples, int count);

    const Air& d_air;
    const Oscillator& d_oscillator;
    const TransmitPath& d_transmit_path;
    PathSettings d_settings;
    double d_dbm;
    std::int64_t d_delay;
    float d_noise;
    double d_dc_offset_db;
    double d_image_db;
    std::atomic<bool> d_shares_port{false};
    std::atomic<bool> d_corrects_dc{false};
    std::atomic<bool> d_corrects_iq{false};

    std::array<std::optional<Link>, max_radios> d_links;
    std::mt19937_64 d_random;
    PlaneBuffer d_heard;
    PlaneBuffer d_noises;
    std::vector<Sample> d_spur;
};

} // namespace gr::underlay::fake_uhd
