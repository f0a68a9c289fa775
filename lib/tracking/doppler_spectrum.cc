// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/doppler_spectrum.h"

#include "tracking/kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

namespace gr::underlay::tracking {
namespace {

using Bands = DopplerSpectrum::Bands;
constexpr int band_count = DopplerSpectrum::bands;

// Short of half the rate of the snapshots, so that fading which is too fast for them can be
// explained only by the white part, and is not taken for something that can be interpolated.
constexpr double highest_edge = 0.42;
// Between neighbouring edges. The lowest is then 0.0006, or 0.2 Hz with slots of 3 ms.
constexpr double edge_ratio = 1.15;
// -50 dB. It keeps the covariance well conditioned.
constexpr double least_white = 1e-5;
// No part falls below this share of the white one, so that it can grow back within tens of updates.
constexpr double least_share_of_white = 1e-4;
// Bounds what one update can do, so that a single outlier is soon forgotten.
constexpr double most_ratio = 100;

struct BandTables {
    BandTables() : sines(DopplerSpectrum::longest_age), cosines(sines) {
        for (int band = 0; band < band_count; ++band) {
            edges[band] = highest_edge * std::pow(edge_ratio, band + 1 - band_count);
            widths[band] = edges[band] - (band > 0 ? edges[band - 1] : 0);
        }
        for (std::size_t lag = 0; lag < sines.size(); ++lag) {
            kernels::oscillate(band_count, edges.data(), static_cast<double>(lag),
                               sines[lag].data(), cosines[lag].data());
        }
    }
    Bands edges{}, widths{};
    std::vector<Bands> sines, cosines; ///< of 2 pi edge lag
};

const BandTables& band_tables() {
    static const BandTables tables;
    return tables;
}

double band_dot(const Bands& a, const Bands& b) {
    return kernels::dot(band_count, a.data(), b.data());
}

/// trace(R_b A) for the parts of unit power. Those of the bands are times their widths.
struct PartTraces {
    PartTraces(const Ages& ages, const TapVector& noise, const TapMatrix& matrix) {
        const BandTables& tables = band_tables();
        std::array<double, DopplerSpectrum::longest_age> by_lag;
        std::fill_n(by_lag.begin(), ages[0] + 1, 0.0);
        for (int i = 0; i < ages.size; ++i) {
            white += matrix[i][i] * noise[i];
            for (int j = 0; j <= i; ++j) {
                by_lag[ages[j] - ages[i]] += matrix[i][j];
            }
        }
        line = by_lag[0];
        for (int band = 0; band < band_count; ++band) {
            bands[band] = tables.edges[band] * by_lag[0];
        }
        for (int lag = 1; lag <= ages[0]; ++lag) {
            if (by_lag[lag] != 0) {
                const double factor = by_lag[lag] / (M_PI * lag);
                for (int band = 0; band < band_count; ++band) {
                    bands[band] += tables.sines[lag][band] * factor;
                }
                line += 2 * by_lag[lag];
            }
        }
        std::adjacent_difference(bands.begin(), bands.end(), bands.begin());
    }

    double white = 0, line = 0;
    Bands bands{};
};

} // namespace

DopplerSpectrum::DopplerSpectrum(std::optional<double> doppler, double white)
    : d_white(std::max(white, least_white)) {
    const BandTables& tables = band_tables();
    d_line = doppler && *doppler > tables.edges[0] ? 0 : 1;
    d_bands.fill(doppler ? 0 : 1);
    if (d_line == 0) {
        for (int band = 0; band < band_count; ++band) {
            d_bands[band] = std::asin(std::min(tables.edges[band] / *doppler, 1.0));
        }
        std::adjacent_difference(d_bands.begin(), d_bands.end(), d_bands.begin());
    }
    const double scale =
        std::max(1 - white, least_white) / std::accumulate(d_bands.begin(), d_bands.end(), d_line);
    for (double& band : d_bands) {
        band *= scale;
    }
    d_line *= scale;
    update_steps();
}

TapMatrix DopplerSpectrum::covariance(const Ages& ages) const {
    const BandTables& tables = band_tables();
    std::array<double, longest_age> by_lag;
    std::fill_n(by_lag.begin(), ages[0] + 1, 0.0);
    by_lag[0] = power();
    TapMatrix result{};
    for (int j = 0; j < ages.size; ++j) {
        for (int i = 0; i <= j; ++i) {
            const int lag = ages[i] - ages[j];
            if (by_lag[lag] == 0) {
                by_lag[lag] = d_line + band_dot(d_steps, tables.sines[lag]) / lag;
            }
            result[i][j] = result[j][i] = by_lag[lag];
        }
    }
    return result;
}

TapVector DopplerSpectrum::covariance(const Ages& ages, double horizon) const {
    constexpr double same_time = 1e-6;
    const BandTables& tables = band_tables();
    Bands sines, cosines;
    kernels::oscillate(band_count, tables.edges.data(), horizon, sines.data(), cosines.data());
    for (int band = 0; band < band_count; ++band) {
        sines[band] *= d_steps[band];
        cosines[band] *= d_steps[band];
    }
    TapVector result{};
    for (int i = 0; i < ages.size; ++i) {
        const double lag = horizon + ages[i];
        const double sum =
            band_dot(sines, tables.cosines[ages[i]]) + band_dot(cosines, tables.sines[ages[i]]);
        result[i] = std::abs(lag) < same_time ? power() : d_line + sum / lag;
    }
    return result;
}

void DopplerSpectrum::fit(const Ages& ages, const TapMatrix& inverse, const TapMatrix& sample,
                          const TapVector& noise, int spacing, double step) {
    TapMatrix half, whitened;
    kernels::multiply(ages.size, inverse.data(), sample, half.data());
    kernels::multiply(ages.size, half.data(), inverse, whitened.data());
    const PartTraces found(ages, noise, whitened), expected(ages, noise, inverse);
    if (!std::isfinite(found.line)) {
        return;
    }
    const auto factor = [step](double ratio) {
        return std::isnan(ratio) ? 1
                                 : std::pow(std::clamp(ratio, 1 / most_ratio, most_ratio), step);
    };
    d_white = std::max(d_white * factor(found.white / expected.white), least_white);
    const double least = least_share_of_white * d_white;
    d_line = std::max(d_line * factor(found.line / expected.line), least);
    const Bands& edges = band_tables().edges;
    for (int band = 0; band < band_count; ++band) {
        const double fitted = d_bands[band] * factor(found.bands[band] / expected.bands[band]);
        d_bands[band] = edges[band] * spacing <= highest_edge ? std::max(fitted, least) : 0;
    }
    update_steps();
}

// A flat spectrum of unit density from -f to f has the autocorrelation sin(2 pi f lag) / (pi lag).
void DopplerSpectrum::update_steps() {
    const Bands& widths = band_tables().widths;
    double above = 0;
    for (int band = band_count; band-- > 0;) {
        const double density = d_bands[band] / (2 * M_PI * widths[band]);
        d_steps[band] = density - above;
        above = density;
    }
    d_power = std::accumulate(d_bands.begin(), d_bands.end(), d_line);
}

} // namespace gr::underlay::tracking
