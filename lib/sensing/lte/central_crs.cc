// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/central_crs.h"

#include <Eigen/Eigenvalues>

namespace gr::underlay::phy::lte {
namespace {

constexpr int pair_size = 2 * comb_size, pair_spacing = crs_spacing / 2;
// So many modes of a Gaussian delay profile of this deviation, in samples, hold the paths within
// the normal prefix.
constexpr int smooth_modes = 8;
constexpr double smooth_delay_spread = 2.5;

using SmoothBasis = Eigen::Matrix<double, pair_size, smooth_modes>;

int pair_bin(int shift, int index) {
    return subcarrier_bin(shift + pair_spacing * index, central_subcarriers);
}

SmoothBasis make_smooth_basis(int shift) {
    constexpr double direct_path = 100; // so that a flat channel leaves no residue
    Eigen::MatrixXd covariance(pair_size, pair_size);
    for (int row = 0; row < pair_size; ++row) {
        for (int column = 0; column < pair_size; ++column) {
            const double radians = 2 * M_PI * smooth_delay_spread / base_fft_size *
                                   (pair_bin(shift, row) - pair_bin(shift, column));
            covariance(row, column) = direct_path + std::exp(-radians * radians / 2);
        }
    }
    return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(covariance)
        .eigenvectors()
        .rightCols(smooth_modes);
}

const SmoothBasis& smooth_basis(int shift) {
    static const std::array bases{make_smooth_basis(0), make_smooth_basis(1), make_smooth_basis(2)};
    return bases[shift];
}

} // namespace

CentralCrs::CentralCrs(int cell_id, bool extended_prefix)
    : d_shift(cell_id % pair_spacing), d_numerology{base_fft_size, extended_prefix},
      d_signals(cell_id, extended_prefix) {}

bool CentralCrs::read(Demodulator& demodulator, const Alignment& alignment, int subframe, int index,
                      SubframeCrs& values, int first_port) const {
    const int symbol = d_signals.symbols(first_port)[index];
    std::array<gr_complex, central_subcarriers> received;
    const bool held = demodulator.read(alignment, d_numerology.body_start(symbol),
                                       central_subcarriers, received.data());
    const gr_complex* sent = d_signals.values(subframe, symbol);
    for (int port = first_port; port < first_port + main_ports; ++port) {
        const int first = d_signals.first_subcarrier(port, symbol);
        for (int m = 0; m < comb_size; ++m) {
            values[port][index][m] = received[first + crs_spacing * m] * std::conj(sent[m]);
        }
    }
    return held;
}

bool CentralCrs::read_all(Demodulator& demodulator, const Alignment& alignment, int subframe,
                          int ports, SubframeCrs& values) const {
    bool held = true;
    for (int port = 0; port < ports; port += main_ports) {
        for (int index = 0; index < static_cast<int>(d_signals.symbols(port).size()); ++index) {
            held &= read(demodulator, alignment, subframe, index, values, port);
        }
    }
    return held;
}

int CentralCrs::comb_of(int port, int index) const {
    return d_signals.first_subcarrier(port, d_signals.symbols(port)[index]) / pair_spacing;
}

PortChannel CentralCrs::channel(const SubframeCrs& values, int port) const {
    const SmoothBasis& basis = smooth_basis(d_shift);
    const int pairs = static_cast<int>(d_signals.symbols(port).size()) / 2;
    PortChannel result;
    std::array<Eigen::Matrix<std::complex<double>, smooth_modes, 1>, 2> modes;
    double energy = 0;
    for (int pair = 0; pair < pairs; ++pair) {
        CombPair both;
        for (int index = 2 * pair; index < 2 * pair + 2; ++index) {
            both(Eigen::seqN(comb_of(port, index), comb_size, 2)) = values[port][index].matrix();
            result.slope += neighbour_product(values[port][index]);
        }
        energy += both.squaredNorm();
        modes[pair] = basis.transpose().lazyProduct(both);
    }
    if (pairs == 2) {
        result.turn = modes[0].dot(modes[1]) / double{pair_size};
        modes[0] = (modes[0] + modes[1]) / 2;
    }
    const int count = pairs * pair_size;
    const double inside = pairs * modes[0].squaredNorm();
    result.smooth = basis.lazyProduct(modes[0]);
    result.noise = std::max(energy - inside, 0.0) / (count - smooth_modes);
    result.signal = (inside - smooth_modes * result.noise) / count;
    result.smooth_share = energy > 0 ? inside / energy : 0;
    result.slope /= 2 * pairs * (comb_size - 1);
    result.smooth_slope =
        result.smooth.head<pair_size - 2>().dot(result.smooth.tail<pair_size - 2>()) /
        double{pair_size - 2};
    return result;
}

double CentralCrs::path_power(const CombPair& channel, double delay) const {
    const double radians = 2 * M_PI * delay / base_fft_size;
    const std::complex<double> turn = std::polar(1.0, radians * pair_spacing);
    std::complex<double> sum;
    for (int index = pair_size - 1; index >= 0; --index) {
        sum *= index == comb_size - 1 ? turn * std::polar(1.0, radians) : turn; // over the DC bin
        sum += channel[index];
    }
    return std::norm(sum);
}

// In noise a port's share has the distribution Beta(8, 40).
bool CentralCrs::is_heard(const PortChannel* channels, int ports) {
    constexpr double of_one = 0.42, mean_of_two = 0.335;
    if (ports == 1) {
        return channels[0].smooth_share > of_one;
    }
    return channels[0].smooth_share + channels[1].smooth_share > 2 * mean_of_two;
}

} // namespace gr::underlay::phy::lte
