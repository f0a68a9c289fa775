// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_rivals.h"

#include "frame/limits.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::underlay::phy {
namespace {

/// Bins up to so far apart are multiplied. Paths that fill the usual prefix decorrelate the rest.
constexpr int rival_lags = 4;
/// So many rivals get a likelihood. Among 7,000 false matches, sixteen found no better one.
constexpr std::size_t shortlisted_rivals = 4;
/// A rival that ranks this near the clean pilots cannot be told from them, as in a chirp or a
/// symmetric sequence. The nearest rival of the 802.11 long training field has 0.7.
constexpr float most_rival_likeness = 0.8F;
/// With fewer subcarriers, a rival fits sound pilots by chance too often.
constexpr int least_subcarriers_for_rivals = 24;
/// Delays are tried in half samples, so that a path between two loses under 1 dB.
constexpr int rival_steps_per_sample = 2;
/// The widest window of delays, in cyclic prefixes. A wider one would fit any sequence.
constexpr double widest_rival_window = 1.5;
/// Keeps the likelihood of samples without noise finite.
constexpr double most_window_share = 1 - 1e-6;

} // namespace

PilotRivals::PilotRivals(const Frame& frame, const Pilots& pilots)
    : d_size(frame.fft_size()), d_subcarriers(frame.bins()), d_sequences(2 * d_size),
      d_ranks(d_sequences.size()), d_bins(d_size),
      d_energies(2 * rival_steps_per_sample * d_size + 1), d_forward(d_size), d_inverse(d_size),
      d_to_delays(rival_steps_per_sample * d_size) {
    if (frame.subcarriers() < least_subcarriers_for_rivals) {
        return;
    }
    for (int n = 0; n < frame.subcarriers(); ++n) {
        const gr_complex phase = pilots.values()[n] / std::abs(pilots.values()[n]);
        d_sequences[wrapped(d_subcarriers[n], d_size)] = phase;
        d_sequences[d_size + wrapped(-d_subcarriers[n], d_size)] = std::conj(phase);
    }
    for (int lag = 1; lag <= rival_lags; ++lag) {
        for (const int first : {0, d_size}) {
            const gr_complex* products = neighbour_products(&d_sequences[first], lag);
            d_products.insert(d_products.end(), products, products + d_size);
        }
    }
    rank(d_sequences.data());
    for (int candidate = 1; candidate < 2 * d_size; ++candidate) {
        if (d_ranks[candidate] < most_rival_likeness * d_ranks[0]) {
            d_rivals.push_back(candidate);
        }
    }
    // A narrow band spreads even one path over several samples.
    const double spread = static_cast<double>(d_size) / frame.subcarriers();
    const double widest =
        rival_steps_per_sample *
        std::min(widest_rival_window * std::max<double>(frame.cyclic_prefix(), 2 * spread),
                 d_size / 2.0);
    for (int width = rival_steps_per_sample; width <= widest; width *= 2) {
        d_widths.push_back(width);
        if (const int between = width + width / 2; between <= widest) {
            d_widths.push_back(between);
        }
    }
}

double PilotRivals::lead(const gr_complex* period) {
    if (d_rivals.empty()) {
        return std::numeric_limits<double>::infinity();
    }
    limit_bins(period);
    rank(d_bins.data());
    const auto end = d_rivals.begin() + std::min(shortlisted_rivals, d_rivals.size());
    // Ties go by number, so that the order left by the last comparison does not count.
    std::partial_sort(d_rivals.begin(), end, d_rivals.end(), [this](int one, int other) {
        return std::pair(d_ranks[one], one) > std::pair(d_ranks[other], other);
    });
    double best = 0;
    std::for_each(d_rivals.begin(), end,
                  [&](int rival) { best = std::max(best, log_likelihood(rival)); });
    return log_likelihood(0) - best;
}

// A soft limit at the subcarriers' mean power keeps a tone, or a neighbour in the unused bins, from
// deciding. The bins then get the energy 1.
void PilotRivals::limit_bins(const gr_complex* period) {
    std::copy_n(period, d_size, d_forward.get_inbuf());
    d_forward.execute();
    const gr_complex* bins = d_forward.get_outbuf();
    float mean = silence_power, energy = silence_power;
    for (const int bin : d_subcarriers) {
        mean += std::norm(bins[wrapped(bin, d_size)]) / static_cast<float>(d_subcarriers.size());
    }
    for (int bin = 1; bin < d_size; ++bin) { // DC stays 0, since carrier leakage spoils it
        d_bins[bin] = bins[bin] / std::sqrt(std::norm(bins[bin]) + mean);
        energy += std::norm(d_bins[bin]);
    }
    for (gr_complex& value : d_bins) {
        value /= std::sqrt(energy);
    }
}

// Their transform, which is valid until the next one.
const gr_complex* PilotRivals::neighbour_products(const gr_complex* bins, int lag) {
    gr_complex* products = d_forward.get_inbuf();
    const int rest = d_size - lag;
    volk_32fc_x2_multiply_conjugate_32fc(products, bins + lag, bins, rest);
    volk_32fc_x2_multiply_conjugate_32fc(products + rest, bins, bins + rest, lag);
    d_forward.execute();
    return d_forward.get_outbuf();
}

void PilotRivals::rank(const gr_complex* bins) {
    std::fill(d_ranks.begin(), d_ranks.end(), 0.0F);
    for (int lag = 1; lag <= rival_lags; ++lag) {
        const gr_complex* products = neighbour_products(bins, lag);
        for (const int first : {0, d_size}) {
            volk_32fc_x2_multiply_conjugate_32fc(d_inverse.get_inbuf(), products,
                                                 &d_products[2 * (lag - 1) * d_size + first],
                                                 d_size);
            d_inverse.execute();
            for (int shift = 0; shift < d_size; ++shift) {
                d_ranks[first + shift] += std::norm(d_inverse.get_outbuf()[shift]);
            }
        }
    }
}

// If a window has the share a of M dimensions and the share s of the energy, the generalised
// likelihood ratio against white noise is M (a log(a / s) + (1 - a) log((1 - a) / (1 - s))).
double PilotRivals::log_likelihood(int candidate) {
    const int grid = d_to_delays.inbuf_length(), shift = wrapped(candidate, d_size);
    const gr_complex* sequence = &d_sequences[candidate - shift];
    std::fill_n(d_to_delays.get_inbuf(), grid, gr_complex());
    for (int bin = -d_size / 2; bin < d_size / 2; ++bin) {
        d_to_delays.get_inbuf()[wrapped(bin, grid)] =
            d_bins[wrapped(bin + shift, d_size)] * std::conj(sequence[wrapped(bin, d_size)]);
    }
    d_to_delays.execute();
    for (int delay = 0; delay < grid + d_widths.back(); ++delay) {
        d_energies[delay + 1] =
            d_energies[delay] + std::norm(d_to_delays.get_outbuf()[wrapped(delay, grid)]);
    }
    const double all = d_size - 1, per_step = static_cast<double>(d_subcarriers.size()) / grid;
    constexpr double leaked_dimensions = 0.5; // of a path at a window's edge
    double best = 0;
    for (const int width : d_widths) {
        float most = 0;
        for (int first = 0; first < grid; ++first) {
            most = std::max(most, d_energies[first + width] - d_energies[first]);
        }
        const double share = std::min(static_cast<double>(most) / grid, most_window_share);
        if (const double part = (width * per_step + leaked_dimensions) / all; share > part) {
            best = std::max(best, all * (part * std::log(part / share) +
                                         (1 - part) * std::log((1 - part) / (1 - share))));
        }
    }
    return best;
}

} // namespace gr::underlay::phy
