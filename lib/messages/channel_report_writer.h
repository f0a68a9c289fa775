// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/spread_paths.h"

#include <array>

namespace gr::underlay::message {

/// Writes the channel reports of one user about one PU; see docs/messages.md.
class ChannelReportWriter {
public:
    struct Settings {
        int version, user, primary, fft_size, slot_length;
        std::vector<int> bins;
        /// Whether a report repeats the slots before it.
        bool repeats;
        /// Whether the pilots have one magnitude, so that the paths' powers imply the modes.
        bool even_pilots;
    };

    /// What a report says of pilots that were found.
    struct Found {
        const paths::PathEstimate& estimate;
        double noise, frequency_offset;
        std::int64_t sample;
        bool block_fading;
    };

    explicit ChannelReportWriter(Settings settings);

    /// \param found null if the pilots were not found.
    pmt::pmt_t write(std::int64_t slot, const Found* found);
    /// A report without an estimate, which says why.
    pmt::pmt_t write_silence(std::int64_t slot, const char* reason);

private:
    /// At a loss of 10%, one report in 10,000 is then lost with all its repeats.
    static constexpr std::size_t depth = 3;

    struct Slot {
        std::int64_t number = 0;
        paths::PathEstimate estimate; ///< without paths if the pilots were not found
        Estimate spread;              ///< for version 1
    };
    /// What the keys that seldom change are made from.
    struct Layout {
        bool found = false, block_fading = false;
        std::vector<std::int32_t> outcomes;
        /// The paths and the number of modes of each estimate.
        std::vector<std::pair<std::shared_ptr<const paths::Paths>, std::size_t>> rows;
    };

    void note(std::int64_t slot, const Found* found);
    void lay_out();
    pmt::pmt_t head_keys() const;
    pmt::pmt_t with_path_keys(pmt::pmt_t report) const;
    void add_version_1(pmt::pmt_t& report, const Found* found);
    void add_version_2(pmt::pmt_t& report, const Found* found);

    Settings d_settings; ///< whose bins have moved to d_band
    Band d_band;
    /// Newest first, of which d_noted are in use.
    std::array<Slot, depth + 1> d_slots;
    std::size_t d_noted = 0;
    /// The slots whose estimates this report holds.
    std::vector<const Slot*> d_rows;
    Layout d_layout, d_last_layout;
    /// PMTs do not change, so reports share these keys for as long as the layout stays the same.
    /// The second list is the first with the keys of the paths.
    pmt::pmt_t d_head, d_steady;
    std::vector<double> d_reals;
    std::vector<std::complex<float>> d_complexes;
    /// For version 1, the newest paths on the subcarriers.
    std::shared_ptr<const paths::Paths> d_spread_from;
    std::optional<SpreadPaths> d_spread;
    pmt::pmt_t d_basis;
};

} // namespace gr::underlay::message
