// SPDX-License-Identifier: GPL-3.0-or-later
// tests/sensing/test_lte_source.py compares what is sent with the standard. These decode it.
#include "sensing/lte/pbch.h"

#include <gtest/gtest.h>

#include <random>
#include <set>

namespace gr::underlay::phy::lte {
namespace {

/// Subframe 0 through a path for each port, which together have power 1, and noise.
std::vector<gr_complex> heard_pbch(int cell_id, bool extended, const Mib& mib, double snr_db,
                                   std::mt19937& random) {
    const Pbch pbch(cell_id, extended);
    const ReferenceSignals references(cell_id, extended);
    std::normal_distribution<float> noise(0, std::sqrt(0.5 * std::pow(10, -snr_db / 10)));
    std::vector<gr_complex> grid(14 * central_subcarriers);
    for (gr_complex& element : grid) {
        element = {noise(random), noise(random)};
    }
    for (int port = 0; port < mib.ports; ++port) {
        const auto add = [&](int element, gr_complex value) {
            const int bin = subcarrier_bin(element % central_subcarriers, central_subcarriers);
            const double delay = 1.5 * port - 2;
            grid[element] +=
                value *
                gr_complex(std::polar(1.0, 2 * port - 2 * M_PI * bin * delay / base_fft_size));
        };
        const auto sent = pbch.encode(mib, port);
        for (std::size_t i = 0; i < sent.size(); ++i) {
            add(pbch.elements()[i], sent[i]);
        }
        for (const int symbol : references.symbols(port)) {
            for (int m = 0; m < references.count(); ++m) {
                add(symbol * central_subcarriers + references.first_subcarrier(port, symbol) +
                        crs_spacing * m,
                    references.values(0, symbol)[m]);
            }
        }
    }
    return grid;
}

bool is_same_mib(const Mib& one, const Mib& other) {
    return pack_mib(one) == pack_mib(other) && one.ports == other.ports &&
           one.frame_number == other.frame_number;
}

TEST(LtePbch, OneFrameGivesEveryFieldForAnyPortsPrefixAndPhase) {
    std::mt19937 random(1);
    for (int trial = 0; trial < 120; ++trial) {
        const bool extended = trial % 2 == 1;
        const int cell_id = trial * 37 % cell_ids;
        const Mib mib{cell_widths[trial / 20], 1 << trial % 3, trial / 6 * 53 % frame_numbers,
                      trial % 8, trial * 91 % 1024};
        const auto grid = heard_pbch(cell_id, extended, mib, 1, random);
        const auto decoded = PbchReceiver(cell_id, extended).receive(grid.data());
        ASSERT_TRUE(decoded && is_same_mib(decoded->mib, mib)) << trial;
    }
}

TEST(LtePbch, FourFramesDecodeWhereOneSeldomDoes) {
    constexpr int periods = 50;
    constexpr double snr_db = -8;
    std::mt19937 random(2);
    for (const bool extended : {false, true}) {
        PbchReceiver receiver(301, extended);
        int alone = 0;
        int together = 0;
        for (int frame = 0; frame < mib_frames * periods; ++frame) {
            const Mib mib{50, 1, frame, 2};
            const auto decoded =
                receiver.receive(heard_pbch(301, extended, mib, snr_db, random).data(), 1);
            if (decoded && frame % mib_frames == mib_frames - 1) {
                EXPECT_TRUE(is_same_mib(decoded->mib, mib));
                alone += decoded->frames == 1 ? 1 : 0;
                ++together;
            }
        }
        EXPECT_LT(alone, periods / 2);
        EXPECT_GT(together, periods * 9 / 10);
    }
}

TEST(LtePbch, SilenceNanAndAnotherCellGiveNoMibAndSpoilNothing) {
    std::mt19937 random(3);
    PbchReceiver receiver(5, false);
    for (const float value : {0.0F, NAN, INFINITY}) {
        EXPECT_FALSE(receiver.receive(std::vector<gr_complex>(14 * 72, value).data()));
        std::array<float, mib_coded_bits> soft{};
        soft.fill(value);
        EXPECT_FALSE(decode_mib(soft, 1));
    }
    EXPECT_TRUE(receiver.receive(heard_pbch(5, false, {6, 1, 3}, 10, random).data()));
    receiver.reset();
    for (int frame = 0; frame < 40; ++frame) {
        EXPECT_FALSE(receiver.receive(heard_pbch(11, false, {6, 2, frame}, 10, random).data()));
    }
}

TEST(LteSequences, EachCellOfASectorHasItsOwnSssInEachHalfFrame) {
    std::set<std::array<float, sync_length>> different;
    for (int cell_id = 0; cell_id < cell_ids; ++cell_id) {
        different.insert({sss(cell_id, false), sss(cell_id, true)});
    }
    EXPECT_EQ(different.size(), 2U * cell_ids);
}

} // namespace
} // namespace gr::underlay::phy::lte
