// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/crs_search.h"

#include "sensing/lte/central_crs.h"
#include "sensing/lte/sync_search.h"

#include <map>

namespace gr::underlay::phy::lte {
namespace {

// Standard deviations of noise that a candidate's reference signals must stand out by.
constexpr double verified_score = 4.5, sector_score = 4.5;
// Sectors of one site have the same timing, and cells of one network nearly so.
constexpr double sector_step_deviation = 2e-6;

/// Sums of products of reference signals, by the samples that lie between their symbols.
struct LagProducts {
    std::map<int, std::complex<double>> sums;
    /// Of any sum of their real parts, in noise.
    double variance = 0;

    template <typename Late, typename Early>
    void add(int lag, const Late& late, const Early& early, double weight) {
        const auto products = (late * early.conjugate() * weight).eval();
        sums[lag] += products.sum();
        variance += products.abs2().sum() / 2;
    }

    double score_at(double frequency) const {
        double total = 0;
        for (const auto& [lag, sum] : sums) {
            total += (sum * std::polar(1.0, -2 * M_PI * frequency * lag / base_sample_rate)).real();
        }
        return variance > 0 ? total / std::sqrt(variance) : 0;
    }
};

// A value meets both of its neighbours in the next symbol, so an error of timing turns no sum.
LagProducts lag_products(Demodulator& demodulator, const CentralCrs& crs,
                         const Candidate& candidate) {
    const std::vector<int>& symbols = crs.signals().symbols(0);
    const auto lag = [&](int late, int early) {
        return crs.numerology().body_start(symbols[late]) -
               crs.numerology().body_start(symbols[early]);
    };
    LagProducts products;
    SubframeCrs values;
    for (int half = 0; half < SyncSearch::half_frames; ++half) {
        const int subframe = (half + (candidate.second_half ? 1 : 0)) % 2 * half_frame_subframes;
        crs.read_all(demodulator, candidate.alignment.later(half * half_frame_samples), subframe,
                     main_ports, values);
        for (int port = 0; port < main_ports; ++port) {
            const auto& combs = values[port];
            double energy = 0;
            for (const Comb& comb : combs) {
                energy += comb.abs2().sum();
            }
            for (int late = 1; late < crs_symbols && energy > 0; ++late) {
                constexpr int inner = comb_size - 1;
                const int above = crs.comb_of(port, late);
                products.add(lag(late, late - 1), combs[late], combs[late - 1], 1 / energy);
                products.add(lag(late, late - 1), combs[late].segment<inner>(1 - above),
                             combs[late - 1].segment<inner>(above), 1 / energy);
                if (late >= 2) {
                    products.add(lag(late, late - 2), combs[late], combs[late - 2], 1 / energy);
                }
            }
        }
    }
    return products;
}

Candidate with_best_frequency(Demodulator& demodulator, const CentralCrs& crs,
                              const Candidate& candidate, double range) {
    constexpr double frequency_step = 50;
    const LagProducts products = lag_products(demodulator, crs, candidate);
    Candidate best = candidate;
    best.score = 0;
    const auto steps = static_cast<int>(range / frequency_step);
    for (int step = -steps; step <= steps; ++step) {
        const double score = products.score_at(step * frequency_step);
        if (score > best.score) {
            best.score = score;
            best.alignment.frequency = candidate.alignment.frequency + step * frequency_step;
        }
    }
    return best;
}

constexpr int frame_crs_symbols = subframes_per_frame * crs_symbols;
constexpr int neighbour_pairs = comb_size - 1;
/// For each symbol of a frame, the products of neighbouring reference signals.
using FrameProducts = Eigen::Matrix<gr_complex, neighbour_pairs, frame_crs_symbols>;

std::vector<FrameProducts> make_sent_products(bool extended_prefix) {
    std::vector<FrameProducts> all(cell_ids);
    for (int id = 0; id < cell_ids; ++id) {
        const ReferenceSignals signals(id, extended_prefix);
        for (int column = 0; column < frame_crs_symbols; ++column) {
            const gr_complex* sent =
                signals.values(column / crs_symbols, signals.symbols(0)[column % crs_symbols]);
            for (int m = 0; m < neighbour_pairs; ++m) {
                all[id](m, column) = sent[m + 1] * std::conj(sent[m]);
            }
        }
    }
    return all;
}

const std::vector<FrameProducts>& sent_products(bool extended_prefix) {
    if (extended_prefix) {
        static const auto extended = make_sent_products(true);
        return extended;
    }
    static const auto normal = make_sent_products(false);
    return normal;
}

} // namespace

// With the normal prefix the lags are three, four and seven symbols, which leave no ambiguity
// within 7 kHz. With the extended one they repeat every 4 kHz, and only the interference between
// subcarriers tells those aliases apart.
bool verify_candidate(Demodulator& demodulator, Candidate& candidate) {
    constexpr double coarse_range = 6e3, fine_range = 600, alias_spacing = 4e3;
    const CentralCrs crs(candidate.cell_id, candidate.extended_prefix);
    const Candidate coarse = with_best_frequency(
        demodulator, crs, candidate, candidate.extended_prefix ? alias_spacing / 2 : coarse_range);
    if (coarse.score < verified_score) {
        return false;
    }
    candidate.score = 0;
    const int aliases = candidate.extended_prefix ? 1 : 0;
    for (int alias = -aliases; alias <= aliases; ++alias) {
        Candidate fine = coarse;
        fine.alignment.frequency += alias * alias_spacing;
        fine = with_best_frequency(demodulator, crs, fine, fine_range);
        candidate = fine.score > candidate.score ? fine : candidate;
    }
    return candidate.score >= verified_score;
}

std::vector<Candidate> find_sectors(Demodulator& demodulator, const Candidate& known,
                                    int half_frames) {
    const Numerology numerology{base_fft_size, known.extended_prefix};
    const ReferenceSignals layout(0, known.extended_prefix);
    // By the subcarrier of port 0 in the first symbol, which is the id modulo 6.
    std::vector<FrameProducts> heard(crs_spacing, FrameProducts::Zero());
    Eigen::Array<gr_complex, central_subcarriers, 1> symbol;
    for (int count = 0; count < half_frames * half_frame_subframes; ++count) {
        const int subframe =
            (count + (known.second_half ? half_frame_subframes : 0)) % subframes_per_frame;
        for (int index = 0; index < crs_symbols; ++index) {
            const int place = layout.symbols(0)[index];
            demodulator.read(known.alignment,
                             count * subframe_samples + numerology.body_start(place),
                             central_subcarriers, symbol.data());
            for (int shift = 0; shift < crs_spacing; ++shift) {
                const int first = (shift + layout.first_subcarrier(0, place)) % crs_spacing;
                const Comb comb =
                    symbol(Eigen::seqN(first, comb_size, crs_spacing)).cast<std::complex<double>>();
                if (const double energy = comb.abs2().sum(); energy > 0) {
                    heard[shift].col(subframe * crs_symbols + index) +=
                        (comb.tail<neighbour_pairs>() * comb.head<neighbour_pairs>().conjugate() /
                         energy)
                            .cast<gr_complex>()
                            .matrix();
                }
            }
        }
    }
    std::vector<Candidate> found;
    for (int id = 0; id < cell_ids; ++id) {
        const FrameProducts both =
            heard[id % crs_spacing] + heard[(id + crs_spacing / 2) % crs_spacing];
        const gr_complex sum =
            sent_products(known.extended_prefix)[id].conjugate().cwiseProduct(both).sum();
        const double deviation = std::sqrt(both.squaredNorm() / 2);
        if (std::abs(sum) > sector_score * deviation) {
            Candidate& candidate = found.emplace_back(known);
            candidate.cell_id = id;
            candidate.alignment.start += delay_of_slope(sum);
            candidate.step_deviation = std::max(known.step_deviation, sector_step_deviation);
            candidate.score = std::abs(sum) / deviation;
        }
    }
    keep_best(found, found.size());
    return found;
}

} // namespace gr::underlay::phy::lte
