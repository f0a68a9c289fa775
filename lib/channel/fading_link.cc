// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading_link.h"

#include "frame/checks.h"

#include <Eigen/Cholesky>
#include <boost/math/special_functions/sinc.hpp>
#include <gnuradio/math.h>

#include <algorithm>
#include <set>

namespace gr::underlay::phy {
namespace {

/// More taps would be more exact at the band's edges, but take time and use up the cyclic prefix.
constexpr int interpolator_length = 8;
/// The filter is most exact for delays between its two middle taps.
constexpr int interpolator_latency = interpolator_length / 2 - 1;
/// A share of the sample rate. For a narrower band the filter's equations are nearly singular.
constexpr double least_interpolator_band = 0.5;
/// In samples. It bounds the history that each sender keeps.
constexpr int longest_delay = 8192;

/// The largest Doppler phase, in radians, from one knot to the next and over one piece. Either
/// leaves an error near -60 dB.
constexpr double knot_phase = 0.1;
constexpr double piece_phase = 0.005;

bool is_whole(double samples) {
    constexpr double rounding = 1e-6; // covers a delay's conversion to seconds and back
    return std::abs(samples - std::round(samples)) < rounding;
}

/// The least-squares filter for a delay of interpolator_latency + fraction over the used band
/// (Laakso et al., "Splitting the unit delay", 1996), scaled to a mean power gain of 1.
std::vector<float> interpolator(const Frame& frame, double fraction) {
    const double band =
        std::max(least_interpolator_band, (frame.subcarriers() + 1.0) / frame.fft_size());
    const auto sinc = [band](double lag) { return boost::math::sinc_pi(GR_M_PI * band * lag); };
    Eigen::Matrix<double, interpolator_length, interpolator_length> gram;
    Eigen::Matrix<double, interpolator_length, 1> match;
    for (int i = 0; i < interpolator_length; ++i) {
        match[i] = sinc(i - interpolator_latency - fraction);
        for (int j = 0; j < interpolator_length; ++j) {
            gram(i, j) = sinc(i - j);
        }
    }
    const decltype(match) taps = gram.llt().solve(match);
    const Eigen::VectorXf scaled = (taps / std::sqrt(taps.dot(match))).cast<float>();
    return {scaled.begin(), scaled.end()};
}

} // namespace

FadingLink::FadingLink(const Frame& frame, const std::optional<DelayProfile>& profile,
                       double doppler, double delay, std::mt19937_64 random)
    : d_symbol_length(frame.symbol_length()) {
    check::that(doppler <= frame.sample_rate() / frame.fft_size(),
                "doppler must not exceed the subcarrier spacing");
    const double radians = profile ? 2 * GR_M_PI * doppler / frame.sample_rate() : 0.0;
    constexpr double least_radians = 1e-20; // without Doppler, the next knot is never reached
    d_knots_per_sample = std::max(radians, least_radians) / knot_phase;
    const double granules = piece_phase / knot_phase / d_knots_per_sample / air_kernels::granule;
    d_piece_length =
        air_kernels::granule * static_cast<int>(std::clamp<double>(granules, 1, d_symbol_length));

    lay_paths(frame, profile.value_or(DelayProfile({0.0}, {1.0})), delay);
    while (profile && d_paths.size() < d_spreads.size()) {
        d_paths.emplace_back(knot_phase, random);
    }
    next_knot();
    next_knot();
    d_piece_taps.resize((d_symbol_length + d_piece_length - 1) / d_piece_length * d_delays.size());
}

void FadingLink::lay_paths(const Frame& frame, const DelayProfile& profile, double delay) {
    std::vector<double> delays;
    for (const double seconds : profile.delays()) {
        delays.push_back(seconds * frame.sample_rate() + delay);
        check::that(delays.back() <= longest_delay, "delay and profile together must not exceed " +
                                                        std::to_string(longest_delay) + " samples");
    }
    const int latency =
        std::all_of(delays.begin(), delays.end(), is_whole) ? 0 : interpolator_latency;
    std::set<int> used;
    for (std::size_t path = 0; path < delays.size(); ++path) {
        const double whole = std::floor(delays[path]);
        Spread spread =
            is_whole(delays[path])
                ? Spread{static_cast<int>(std::lround(delays[path])) + latency, {1.0F}}
                : Spread{static_cast<int>(whole), interpolator(frame, delays[path] - whole)};
        int tap = spread.first_tap;
        for (float& weight : spread.weights) {
            weight *= static_cast<float>(std::sqrt(profile.powers()[path]));
            used.insert(tap++);
        }
        d_spreads.push_back(spread);
    }
    // Delays that no path reaches get no tap.
    d_delays.assign(used.begin(), used.end());
    for (Spread& spread : d_spreads) {
        spread.first_tap =
            static_cast<int>(std::distance(used.begin(), used.find(spread.first_tap)));
    }
}

void FadingLink::next_knot() {
    d_before.swap(d_after);
    d_after.assign(d_delays.size(), gr_complex());
    for (std::size_t path = 0; path < d_spreads.size(); ++path) {
        const auto coefficient = d_paths.empty() ? gr_complex(1) : gr_complex(d_paths[path].next());
        int tap = d_spreads[path].first_tap;
        for (const float weight : d_spreads[path].weights) {
            d_after[tap++] += weight * coefficient;
        }
    }
}

// Moves on to the middle of the piece at \p start, and says how far that is towards the next knot.
float FadingLink::reach(std::int64_t symbol, int start) {
    const double middle = (start + std::min(start + d_piece_length, d_symbol_length) - 1) / 2.0;
    const double knots =
        (static_cast<double>(symbol * d_symbol_length) + middle) * d_knots_per_sample;
    for (; static_cast<double>(d_knot + 1) <= knots; ++d_knot) {
        next_knot();
    }
    return static_cast<float>(knots - static_cast<double>(d_knot));
}

void FadingLink::move_to(std::int64_t symbol, float amplitude) {
    d_symbol = symbol;
    gr_complex* taps = d_piece_taps.data();
    for (int start = 0; start < d_symbol_length; start += d_piece_length) {
        const float share = reach(symbol, start);
        taps = std::transform(d_before.begin(), d_before.end(), d_after.begin(), taps,
                              [=](gr_complex before, gr_complex after) {
                                  return amplitude * (before + share * (after - before));
                              });
    }
}

void FadingLink::add(std::int64_t symbol, float amplitude, air_kernels::Planes in,
                     air_kernels::Planes out) {
    if (symbol != d_symbol) {
        move_to(symbol, amplitude);
    }
    const gr_complex* taps = d_piece_taps.data();
    for (int start = 0; start < d_symbol_length; start += d_piece_length) {
        air_kernels::add_filtered(out + start, in + start,
                                  std::min(d_piece_length, d_symbol_length - start), taps,
                                  d_delays.data(), static_cast<int>(d_delays.size()));
        taps += d_delays.size();
    }
}

void FadingLink::add(std::int64_t symbol, float amplitude, OverlapSave& method,
                     const gr_complex* in, gr_complex* out) {
    const float share = reach(symbol, 0);
    if (d_response_knot != d_knot) {
        if (d_response_knot == d_knot - 1) {
            d_response_before.swap(d_response_after);
        } else {
            method.respond(d_before, d_delays, d_response_before);
        }
        method.respond(d_after, d_delays, d_response_after);
        d_response_knot = d_knot;
    }
    air_kernels::add_products(out, in, method.size(), method.blocks(),
                              {d_response_before.data(), d_response_after.data(),
                               amplitude * (1 - share), amplitude * share});
}

} // namespace gr::underlay::phy
