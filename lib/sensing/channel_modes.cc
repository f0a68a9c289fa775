// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/channel_modes.h"

#include "frame/paths/path_algebra.h"
#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy {
namespace {

using ModeValues = ChannelModes::Values;

/// Of the whole power. What is left below it is rounding error.
constexpr double rounding_share = 1e-12;
/// The most by which the paths of one vector of the span may cancel, in energy. Rounding then
/// leaves the vectors orthogonal to 1e-3 at worst.
constexpr double most_cancellation = 1e13;
/// Equal powers make pivots tie. A slight preference for earlier paths breaks the ties in the same
/// way on every host.
constexpr double pivot_tie_break = 0.01;
/// The share of a response's energy that the modes may hold where it is taken to be none.
constexpr double negligible_overlap = 0.02;

int circular_distance(int first, int second, int period) {
    return std::abs(wrapped(first - second + period / 2, period) - period / 2);
}

// The next two are on plain numbers, which compilers keep in registers and std::complex they do
// not.

/// sums += factor values.
void add_multiple(const std::complex<double>* values, std::size_t count,
                  std::complex<double> factor, std::complex<double>* sums) {
    const auto* in = reinterpret_cast<const double*>(values);
    auto* out = reinterpret_cast<double*>(sums);
    const double by_re = factor.real(), by_im = factor.imag();
    for (std::size_t i = 0; i < 2 * count; i += 2) {
        const double re = in[i], im = in[i + 1];
        out[i] += re * by_re - im * by_im;
        out[i + 1] += im * by_re + re * by_im;
    }
}

/// first^H second.
std::complex<double> inner_product_of(const std::complex<double>* first, const ModeValues& second) {
    const auto* a = reinterpret_cast<const double*>(first);
    const auto* b = reinterpret_cast<const double*>(second.data());
    double re_re = 0, im_im = 0, re_im = 0, im_re = 0;
    for (std::size_t i = 0; i < 2 * second.size(); i += 2) {
        re_re += a[i] * b[i];
        im_im += a[i + 1] * b[i + 1];
        re_im += a[i] * b[i + 1];
        im_re += a[i + 1] * b[i];
    }
    return {re_re + im_im, re_im - im_re};
}

/// An orthonormal basis Q for the responses of a profile's paths, built one path at a time.
class PathSpan {
public:
    PathSpan(const DelayGrid& grid, const std::vector<GridPath>& profile, double tolerance)
        : d_grid(grid), d_profile(profile), d_rows(static_cast<int>(profile.size())),
          d_stride(d_rows + sensing_kernels::row_padding), d_roots(d_rows), d_left(d_rows) {
        for (int row = 0; row < d_rows; ++row) {
            d_roots[row] = std::sqrt(profile[row].power);
            d_left[row] = profile[row].power * grid.path_energy();
        }
        tolerance = std::max(tolerance, rounding_share * power_left());
        const auto most = std::min<std::size_t>(paths::most_paths, grid.bins().size());
        const std::size_t room = std::min(most, profile.size());
        d_delays.reserve(room);
        d_columns.reserve(room);
        d_weights.reserve(room);
        d_new_amplitudes.reserve(room);
        d_storage.reset(new double[2 * d_stride * room]); // not cleared, since few columns are used
        do {
            add(next_pivot());
        } while (d_delays.size() < most && power_left() > tolerance);
    }

    const std::vector<int>& delays() const { return d_delays; }

    /// The lower triangle of the profile's covariance in terms of Q.
    ModeValues covariance() const {
        const auto size = static_cast<int>(d_delays.size());
        ModeValues result(size * size);
        for (int k = 0; k < size; ++k) {
            sensing_kernels::correlate({&d_columns[k], d_stride, size - k, d_rows}, d_columns[k],
                                       d_columns[k] + d_stride, &result[k * size + k]);
        }
        return result;
    }

    /// Adds the amplitudes of the chosen paths whose sum is Q \p coordinates.
    void add_amplitudes(const std::complex<double>* coordinates,
                        std::complex<double>* amplitudes) const {
        const std::complex<double>* own = d_amplitudes.data();
        for (std::size_t k = 0; k < d_delays.size(); own += ++k) {
            add_multiple(own, k + 1, coordinates[k], amplitudes);
        }
    }

private:
    double power_left() const { return std::accumulate(d_left.begin(), d_left.end(), 0.0); }

    int next_pivot() const {
        const double slope = pivot_tie_break / d_rows;
        int best = 0;
        double most = 0;
        for (int row = 0; row < d_rows; ++row) {
            if (const double score = d_left[row] * (1 - slope * row); score > most) {
                most = score;
                best = row;
            }
        }
        return best;
    }

    void add(int pivot) {
        const auto size = static_cast<int>(d_delays.size());
        const auto [delay, power] = d_profile[pivot];
        // The new vector of Q is the pivot's response less its part in the others, at unit energy.
        const double scale = std::sqrt(power / d_left[pivot]);
        d_left[pivot] = 0;
        ModeValues &weights = d_weights, &amplitudes = d_new_amplitudes;
        weights.assign(size + 1, scale);
        amplitudes.assign(size + 1, 0.0);
        for (int k = 0; k < size; ++k) {
            weights[k] = std::complex(-d_columns[k][pivot], d_columns[k][d_stride + pivot]) *
                         (scale / std::sqrt(power));
        }
        add_amplitudes(weights.data(), amplitudes.data());
        amplitudes[size] = scale;
        double cancellation = 0;
        for (const std::complex<double> amplitude : amplitudes) {
            cancellation += std::norm(amplitude) * d_grid.path_energy();
        }
        if (!(cancellation < most_cancellation)) {
            return;
        }
        d_delays.push_back(delay);
        d_amplitudes.insert(d_amplitudes.end(), amplitudes.begin(), amplitudes.end());

        double* real = &d_storage[2 * d_stride * size];
        double* imag = real + d_stride;
        d_columns.push_back(real);
        std::fill_n(real + d_rows, sensing_kernels::row_padding, 0.0);
        std::fill_n(imag + d_rows, sensing_kernels::row_padding, 0.0);
        for (int row = 0; row < d_rows; ++row) {
            const double* overlap = d_grid.overlaps_from(d_profile[row].delay - delay);
            real[row] = d_roots[row] * overlap[0];
            imag[row] = d_roots[row] * overlap[d_grid.to_imag()];
        }
        sensing_kernels::combine({d_columns.data(), d_stride, size + 1, d_rows}, weights.data(),
                                 real, imag);
        for (int row = 0; row < d_rows; ++row) {
            d_left[row] =
                std::max(d_left[row] - real[row] * real[row] - imag[row] * imag[row], 0.0);
        }
    }

    const DelayGrid& d_grid;
    const std::vector<GridPath>& d_profile;
    int d_rows;
    int d_stride;
    /// The square root of each path's power.
    std::vector<double> d_roots;
    /// The power of each path outside the span.
    std::vector<double> d_left;
    std::vector<int> d_delays;
    /// For each vector q of Q, sqrt(power) a^H q for the response a of each path; planar.
    std::unique_ptr<double[]> d_storage;
    std::vector<const double*> d_columns;
    /// For vector k of Q, the amplitudes of the first k + 1 chosen paths.
    ModeValues d_amplitudes;
    /// Work space.
    ModeValues d_weights, d_new_amplitudes;
};

/// Gives the power of each path of the profile to the nearest of the chosen \p delays.
std::vector<double> gathered_shares(const std::vector<GridPath>& profile,
                                    const std::vector<int>& delays, int period) {
    double total = 0;
    for (const GridPath& path : profile) {
        total += path.power;
    }
    std::vector<double> shares(delays.size());
    for (const GridPath& path : profile) {
        int least = period * paths::most_paths; // a distance, and then the index of its delay
        for (int index = 0; index < static_cast<int>(delays.size()); ++index) {
            const int distance = circular_distance(delays[index], path.delay, period);
            least = std::min(least, distance * paths::most_paths + index);
        }
        shares[least % paths::most_paths] += path.power / total;
    }
    return shares;
}

} // namespace

ChannelModes::ChannelModes(const DelayGrid& grid, const std::vector<GridPath>& profile,
                           double tolerance) {
    const PathSpan span(grid, profile, tolerance);
    d_delays = span.delays();
    d_responses = paths::PathResponses(grid.bins(), d_delays, grid.size());
    const auto count = static_cast<int>(d_delays.size());
    Values vectors = span.covariance();
    d_powers = paths::diagonalise(vectors.data(), count);
    d_mixing.resize(vectors.size());
    for (int mode = 0; mode < count; ++mode) {
        d_powers[mode] = std::max(d_powers[mode], 0.0);
        span.add_amplitudes(&vectors[mode * count], &d_mixing[mode * count]);
    }

    paths::Paths reported{d_delays, reported_powers(profile, grid.size()), d_mixing};
    for (int& delay : reported.delays) {
        delay *= paths::steps_per_sample / grid.points_per_sample();
    }
    const double scale = std::sqrt(static_cast<double>(grid.bins().size()));
    for (std::complex<double>& value : reported.mixing) {
        value *= scale;
    }
    d_paths = std::make_shared<const paths::Paths>(std::move(reported));
}

// A report's reader takes the modes to be those of M independent paths. With the powers gathered
// from the profile, its strong modes are the closest to the true ones, but it understated the error
// at the band's edges by up to 8%. With the variances of the paths' amplitudes, that was 1%, but
// the channel's covariance was up to 23% off. Their geometric mean gave 5% and 13%.
std::vector<double> ChannelModes::reported_powers(const std::vector<GridPath>& profile,
                                                  int period) const {
    std::vector<double> powers = gathered_shares(profile, d_delays, period);
    const double total = std::accumulate(d_powers.begin(), d_powers.end(), 0.0);
    for (int path = 0; path < size(); ++path) {
        double variance = 0;
        for (int mode = 0; mode < size(); ++mode) {
            variance += std::norm(d_mixing[mode * size() + path]) * (d_powers[mode] / total);
        }
        powers[path] = std::sqrt(powers[path] * variance);
    }
    return powers;
}

void ChannelModes::project(DelayGrid& grid, Values& inside) const {
    Values& matches = grid.spare_values();
    matches.resize(size());
    grid.match(d_responses, matches.data());
    inside.resize(size());
    for (int mode = 0; mode < size(); ++mode) {
        inside[mode] = inner_product_of(&d_mixing[mode * size()], matches);
    }
}

void ChannelModes::to_amplitudes(const Values& inside, Values& amplitudes) const {
    amplitudes.assign(size(), 0.0);
    for (int mode = 0; mode < size(); ++mode) {
        add_multiple(&d_mixing[mode * size()], size(), inside[mode], amplitudes.data());
    }
}

void ChannelModes::subtract(DelayGrid& grid, const Values& inside) const {
    Values& amplitudes = grid.spare_values();
    to_amplitudes(inside, amplitudes);
    grid.subtract(d_responses, amplitudes.data());
}

// k paths close together hold up to k^2 times as much of a distant response as one of them does.
// Only the stretches of the grid where that matters are worked out.
void ChannelModes::unexplained(const DelayGrid& grid, const std::vector<double>& shares,
                               double* energies) const {
    constexpr int stretch = sensing_kernels::tile_rows;
    const int count = size(), period = grid.size();
    const auto reach_of = [&](int paths) {
        return grid.reach(negligible_overlap / (paths * paths)) + stretch / 2;
    };
    const int widest = reach_of(count);
    std::fill_n(energies, period, grid.path_energy());
    std::vector<const double*> columns(count);
    for (int first = 0; first < period; first += stretch) {
        int near = 0, nearest = period;
        for (const int delay : d_delays) {
            const int distance = circular_distance(first + stretch / 2, delay, period);
            near += distance <= widest ? 1 : 0;
            nearest = std::min(nearest, distance);
        }
        if (near == 0 || nearest > reach_of(near)) {
            continue;
        }
        for (int path = 0; path < count; ++path) {
            columns[path] = grid.overlaps_from(first - d_delays[path]);
        }
        sensing_kernels::subtract_powers({columns.data(), grid.to_imag(), count, stretch},
                                         d_mixing.data(), shares.data(), grid.is_symmetric(),
                                         energies + first);
    }
}

} // namespace gr::underlay::phy
