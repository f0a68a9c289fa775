// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/bit_loader.h"

#include "scheduling/terms.h"

#include <algorithm>
#include <cmath>

namespace gr::underlay::scheduling {

// The decoder's excess is fitted to the SNRs in docs/ldpc.md: a fixed part, a part that grows as
// the bits get less reliable, which the code handles worst, and one for a short block.
double information_needed(double per_bit, double info_bits) {
    constexpr double excess = 0.04, excess_per_lost_bit = 0.24, short_block_excess = 1.2;
    return 1 + excess + excess_per_lost_bit * (1 - per_bit) +
           short_block_excess / std::sqrt(info_bits);
}

BitLoader::BitLoader(double least_db, double step_db, std::vector<int> bits,
                     std::vector<double> below, std::vector<double> above)
    : d_least_db(least_db), d_step_db(step_db), d_bits(std::move(bits)), d_below(std::move(below)),
      d_above(std::move(above)) {
    require_fit(d_below.size() == d_bits.size() && d_above.size() == d_bits.size());
    require_fit(!d_bits.empty() && step_db > 0);
}

BitLoader::Load BitLoader::load(double snr) const {
    const double place = std::clamp((10 * std::log10(snr) - d_least_db) / d_step_db, 0.0,
                                    static_cast<double>(d_bits.size()));
    const auto step = std::min(static_cast<std::size_t>(place), d_bits.size() - 1);
    return {d_bits[step],
            d_below[step] + (place - static_cast<double>(step)) * (d_above[step] - d_below[step])};
}

} // namespace gr::underlay::scheduling
