// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/pbch.h"

#include <gnuradio/fft/fft.h>

namespace gr::underlay::phy::lte {

struct CellSettings {
    Numerology numerology;
    int cell_id = 0;
    int ports = 1;
    /// What the MIB states. Only those that fit the FFT are sent.
    int resource_blocks = central_blocks;
    int special_subframe = 7;
    /// The chance that a resource block carries traffic in a subframe.
    double load = 0.5;
    /// Of one reference resource element of one port, in squared sample magnitudes.
    double reference_power = 1;
    std::uint64_t seed = 0;
};

/*!
 * What a cell sends: its reference signals, the PSS and SSS on port 0, the PBCH, and random QPSK in
 * place of all other channels. Over all ports, each used resource element has reference_power.
 *
 * Subframes count from subframe 0 of frame 0, and can be made in any order. An empty uplink_config
 * means FDD.
 */
class CellSignal {
public:
    /// \throws std::invalid_argument naming the setting that the standard does not allow.
    explicit CellSignal(const CellSettings& settings);

    /// The samples of downlink with which a subframe begins.
    int downlink_length(std::int64_t subframe, std::optional<int> uplink_config) const;
    /// Writes those samples, and no more, for one \p port.
    void write(std::int64_t subframe, std::optional<int> uplink_config, int port,
               gr_complex* samples);

private:
    int downlink_symbols(std::int64_t subframe, std::optional<int> uplink_config) const;
    gr_complex* central(int symbol);
    void lay_traffic(std::int64_t subframe, int port, int symbols);
    void lay_sync(int subframe, bool tdd, int port);
    void lay_pbch(std::int64_t frame, int port);
    void lay_references(int subframe, int port, int symbols);

    CellSettings d_settings;
    ReferenceSignals d_references;
    int d_subcarriers;
    float d_amplitude;
    Pbch d_pbch;
    std::array<gr_complex, sync_length> d_pss;
    std::array<std::array<float, sync_length>, 2> d_sss;
    /// One port's subframe, symbol after symbol.
    std::vector<gr_complex> d_grid;
    fft::fft_complex_rev d_fft;
};

} // namespace gr::underlay::phy::lte
