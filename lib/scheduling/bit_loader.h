// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::underlay::scheduling {

/// The mutual information, over its `info_bits`, with which a code block usually decodes.
/// `per_bit` is the information in each of its coded bits.
double information_needed(double per_bit, double info_bits);

/// Looks up a subcarrier's modulation and mutual information in tables over the SNR.
class BitLoader {
public:
    /// What a subcarrier carries in a symbol.
    struct Load {
        int bits;
        double information;
    };

    /// \param bits of the modulation for each step of SNR.
    /// \param below, above its information at the step's two ends.
    BitLoader(double least_db, double step_db, std::vector<int> bits, std::vector<double> below,
              std::vector<double> above);

    /// \param snr above 0.
    Load load(double snr) const;

private:
    double d_least_db, d_step_db;
    std::vector<int> d_bits;
    std::vector<double> d_below, d_above;
};

} // namespace gr::underlay::scheduling
