// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/pbch.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::underlay::phy::lte {
namespace {

/// Over a subframe, a port's reference signals lie on every third subcarrier.
constexpr int pbch_comb_spacing = crs_spacing / 2;
constexpr int pbch_comb_teeth = central_subcarriers / pbch_comb_spacing;
using PbchSmoother = Eigen::Matrix<float, central_subcarriers, pbch_comb_teeth, Eigen::RowMajor>;

/// The Wiener filter from the comb that begins at subcarrier \p first to all subcarriers.
PbchSmoother make_pbch_smoother(int first) {
    // Paths are taken as spread evenly over a normal prefix, around delay 0.
    constexpr double delay_span = 4.7e-6;
    // Relative to the channel's power. The filter matters only near the limit of decoding.
    constexpr float assumed_noise = 0.5F;
    const auto correlation = [first](int subcarrier, int tooth) {
        const int apart = subcarrier_bin(subcarrier, central_subcarriers) -
                          subcarrier_bin(first + pbch_comb_spacing * tooth, central_subcarriers);
        const double angle = M_PI * apart * subcarrier_spacing * delay_span;
        return apart == 0 ? 1.0F : static_cast<float>(std::sin(angle) / angle);
    };
    Eigen::MatrixXf cross(pbch_comb_teeth, central_subcarriers);
    Eigen::MatrixXf among(pbch_comb_teeth, pbch_comb_teeth);
    for (int k = 0; k < central_subcarriers; ++k) {
        for (int tooth = 0; tooth < pbch_comb_teeth; ++tooth) {
            cross(tooth, k) = correlation(k, tooth);
        }
        if (k % pbch_comb_spacing == first) {
            among.col(k / pbch_comb_spacing) = cross.col(k);
        }
    }
    among.diagonal().array() += assumed_noise;
    return among.llt().solve(cross).transpose();
}

const PbchSmoother& pbch_smoother(int first) {
    static const std::array smoothers{make_pbch_smoother(0), make_pbch_smoother(1),
                                      make_pbch_smoother(2)};
    return smoothers.at(first);
}

} // namespace

Pbch::Pbch(int cell_id, bool extended_prefix) {
    const int slot_symbols = Numerology{base_fft_size, extended_prefix}.slot_symbols();
    for (int symbol = 0; symbol < pbch_symbols; ++symbol) {
        // The reference signals of four ports are left out, however many the cell has.
        const bool has_references = symbol < 2 || symbol == slot_symbols - 3;
        for (int k = 0; k < central_subcarriers; ++k) {
            if (!has_references || k % pbch_comb_spacing != cell_id % pbch_comb_spacing) {
                d_elements.push_back((slot_symbols + symbol) * central_subcarriers + k);
            }
        }
    }
    const int bits = 2 * mib_frames * static_cast<int>(d_elements.size());
    for (const std::uint8_t bit : gold_sequence(cell_id, bits)) {
        d_scrambling.push_back(bit != 0 ? -1.0F : 1.0F);
    }
}

std::vector<gr_complex> Pbch::encode(const Mib& mib, int port) const {
    const auto coded = encode_mib(mib);
    const int count = static_cast<int>(d_elements.size());
    const auto point = [&](int element) {
        const int bit = 2 * (mib.frame_number % mib_frames * count + element);
        const gr_complex plain =
            qpsk_of(coded[bit % mib_coded_bits], coded[(bit + 1) % mib_coded_bits]);
        return gr_complex(plain.real() * d_scrambling[bit], plain.imag() * d_scrambling[bit + 1]);
    };
    const auto amplitude = static_cast<float>(mib.ports == 1 ? 1 : M_SQRT1_2);
    std::vector<gr_complex> sent(count);
    for (int i = 0; i < count; i += 2) {
        const auto [first, second] = diversity_ports(mib.ports, i);
        if (port == first) {
            sent[i] = amplitude * point(i);
            sent[i + 1] = amplitude * point(i + 1);
        } else if (port == second) {
            sent[i] = -amplitude * std::conj(point(i + 1));
            sent[i + 1] = amplitude * std::conj(point(i));
        }
    }
    return sent;
}

std::vector<float> Pbch::soft_bits(const gr_complex* grid,
                                   const std::array<const gr_complex*, max_ports>& channels,
                                   int ports, float weight) const {
    const int count = static_cast<int>(d_elements.size());
    std::vector<float> soft(2 * d_elements.size());
    for (int i = 0; i < count; i += 2) {
        const auto [first, second] = diversity_ports(ports, i);
        const gr_complex lower = grid[d_elements[i]];
        const gr_complex upper = grid[d_elements[i + 1]];
        const int k_lower = d_elements[i] % central_subcarriers;
        const int k_upper = d_elements[i + 1] % central_subcarriers;
        gr_complex a = std::conj(channels[first][k_lower]) * lower;
        gr_complex b = std::conj(channels[first][k_upper]) * upper;
        if (ports > 1) {
            a += channels[second][k_upper] * std::conj(upper);
            b -= channels[second][k_lower] * std::conj(lower);
        }
        soft[2 * i] = weight * a.real();
        soft[2 * i + 1] = weight * a.imag();
        soft[2 * i + 2] = weight * b.real();
        soft[2 * i + 3] = weight * b.imag();
    }
    return soft;
}

void Pbch::accumulate(const std::vector<float>& soft, int phase,
                      std::array<float, mib_coded_bits>& sum) const {
    const int count = static_cast<int>(soft.size());
    const float* signs = &d_scrambling[phase * count];
    for (int done = 0; done < count;) {
        const int place = (phase * count + done) % mib_coded_bits;
        const int run = std::min(count - done, mib_coded_bits - place);
        for (int i = 0; i < run; ++i) {
            sum[place + i] += soft[done + i] * signs[done + i];
        }
        done += run;
    }
}

PbchReceiver::PbchReceiver(int cell_id, bool extended_prefix)
    : d_pbch(cell_id, extended_prefix), d_references(cell_id, extended_prefix) {}

float PbchReceiver::estimate_channel(const gr_complex* grid, int port, gr_complex* channel) const {
    Eigen::Matrix<float, pbch_comb_teeth, 1> real = decltype(real)::Zero();
    auto imag = real;
    const std::vector<int>& symbols = d_references.symbols(port);
    const auto for_each_reference = [&](auto use) {
        for (const int symbol : symbols) {
            const gr_complex* values = d_references.values(0, symbol);
            for (int k = d_references.first_subcarrier(port, symbol); k < central_subcarriers;
                 k += crs_spacing) {
                use(k, grid[symbol * central_subcarriers + k] * std::conj(*values++));
            }
        }
    };
    const float share = 2.0F / static_cast<float>(symbols.size());
    for_each_reference([&](int k, gr_complex gain) {
        real[k / pbch_comb_spacing] += share * gain.real();
        imag[k / pbch_comb_spacing] += share * gain.imag();
    });
    const PbchSmoother& smoother =
        pbch_smoother(d_references.first_subcarrier(0, 0) % pbch_comb_spacing);
    for (int k = 0; k < central_subcarriers; ++k) {
        channel[k] = {smoother.row(k).dot(real), smoother.row(k).dot(imag)};
    }
    float residual = 0;
    for_each_reference([&](int k, gr_complex gain) { residual += std::norm(gain - channel[k]); });
    return residual * share / pbch_comb_teeth;
}

std::optional<DecodedMib> PbchReceiver::try_frames(int ports, int phase, int frames) const {
    std::array<float, mib_coded_bits> sum{};
    for (int age = 0; age < frames; ++age) {
        d_pbch.accumulate(d_frames[age][ports / 2], phase - age, sum);
    }
    std::optional<Mib> mib = decode_mib(sum, ports);
    if (!mib) {
        return std::nullopt;
    }
    mib->frame_number += phase;
    return DecodedMib{*mib, frames};
}

std::optional<DecodedMib> PbchReceiver::receive(const gr_complex* grid, int ports) {
    // Two ports come first, because most cells have two.
    const std::vector<int> candidates = ports == 0 ? std::vector{2, 1, 4} : std::vector{ports};
    std::array<std::array<gr_complex, central_subcarriers>, max_ports> gains;
    std::array<const gr_complex*, max_ports> channels{};
    float noise = 0;
    for (int port = 0; port < (ports == 0 ? max_ports : ports); ++port) {
        const float residual = estimate_channel(grid, port, gains[port].data());
        noise += port < 2 ? residual : 0;
        channels[port] = gains[port].data();
    }

    if (d_frames.size() == mib_frames) {
        d_frames.pop_back();
    }
    d_frames.emplace_front();
    if (!std::isnormal(noise)) {
        return std::nullopt; // silence or NaN, which must not spoil the frames that follow
    }
    for (const int each : candidates) {
        d_frames.front()[each / 2] = d_pbch.soft_bits(grid, channels, each, 1 / noise);
    }

    for (const bool combine : {false, true}) {
        for (const int each : candidates) {
            for (int phase = 0; phase < mib_frames; ++phase) {
                const int held = std::min(phase + 1, static_cast<int>(d_frames.size()));
                if (combine && held == 1) {
                    continue;
                }
                if (auto decoded = try_frames(each, phase, combine ? held : 1)) {
                    return decoded;
                }
            }
        }
    }
    return std::nullopt;
}

} // namespace gr::underlay::phy::lte
