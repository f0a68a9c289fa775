// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/doppler_spectrum.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace gr::underlay::tracking {
namespace {

using Bands = DopplerSpectrum::Bands;
constexpr int band_count = DopplerSpectrum::bands;
constexpr double half_turn = EIGEN_PI;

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
            sines[lag] = (2 * half_turn * static_cast<double>(lag) * edges).sin();
            cosines[lag] = (2 * half_turn * static_cast<double>(lag) * edges).cos();
        }
    }
    Bands edges, widths;
    std::vector<Bands> sines, cosines; ///< of 2 pi edge lag
};

const BandTables& band_tables() {
    static const BandTables tables;
    return tables;
}

/// trace(R_b A) for each band b of unit power.
Bands band_traces(const Ages& ages, const TapMatrix& matrix) {
    const BandTables& tables = band_tables();
    std::array<double, DopplerSpectrum::longest_age> by_lag;
    const int span = ages.maxCoeff();
    std::fill_n(by_lag.begin(), span + 1, 0.0);
    for (Eigen::Index j = 0; j < ages.size(); ++j) {
        for (Eigen::Index i = 0; i < j; ++i) {
            by_lag[std::abs(ages[i] - ages[j])] += matrix(i, j);
        }
    }
    Bands below = tables.edges * matrix.trace();
    for (int lag = 1; lag <= span; ++lag) {
        if (by_lag[lag] != 0) {
            below += tables.sines[lag] * (by_lag[lag] / (half_turn * lag));
        }
    }
    Bands traces = below;
    traces.tail<band_count - 1>() -= below.head<band_count - 1>();
    return traces / tables.widths;
}

} // namespace

DopplerSpectrum::DopplerSpectrum(std::optional<double> doppler, double white)
    : d_white(std::max(white, least_white)) {
    const BandTables& tables = band_tables();
    d_bands.setOnes();
    d_line = 1;
    if (doppler) {
        const Bands below = (tables.edges / *doppler).min(1).asin();
        d_bands = below;
        d_bands.tail<band_count - 1>() -= below.head<band_count - 1>();
        d_line = *doppler > tables.edges[0] ? 0 : 1;
        d_bands *= 1 - d_line;
    }
    const double scale = std::max(1 - white, least_white) / power();
    d_bands *= scale;
    d_line *= scale;
    update_steps();
}

TapMatrix DopplerSpectrum::covariance(const Ages& ages) const {
    const BandTables& tables = band_tables();
    std::array<double, longest_age> by_lag;
    std::fill_n(by_lag.begin(), ages.maxCoeff() + 1, 0.0);
    by_lag[0] = power();
    TapMatrix result(ages.size(), ages.size());
    for (Eigen::Index j = 0; j < ages.size(); ++j) {
        for (Eigen::Index i = 0; i <= j; ++i) {
            const int lag = std::abs(ages[i] - ages[j]);
            if (by_lag[lag] == 0) {
                by_lag[lag] = d_line + (d_steps * tables.sines[lag]).sum() / lag;
            }
            result(i, j) = result(j, i) = by_lag[lag];
        }
    }
    return result;
}

TapVector DopplerSpectrum::covariance(const Ages& ages, double horizon) const {
    constexpr double same_time = 1e-6;
    const BandTables& tables = band_tables();
    Bands sines, cosines;
    if (horizon == std::floor(horizon) && horizon >= 0 && horizon < longest_age) {
        sines = d_steps * tables.sines[static_cast<std::size_t>(horizon)];
        cosines = d_steps * tables.cosines[static_cast<std::size_t>(horizon)];
    } else {
        for (int band = 0; band < band_count; ++band) {
            const double angle = 2 * half_turn * horizon * tables.edges[band];
            sines[band] = d_steps[band] * std::sin(angle);
            cosines[band] = d_steps[band] * std::cos(angle);
        }
    }
    TapVector result(ages.size());
    for (Eigen::Index i = 0; i < ages.size(); ++i) {
        const double lag = horizon + ages[i];
        const double sum =
            (sines * tables.cosines[ages[i]] + cosines * tables.sines[ages[i]]).sum();
        result[i] = std::abs(lag) < same_time ? power() : d_line + sum / lag;
    }
    return result;
}

void DopplerSpectrum::fit(const Ages& ages, const TapMatrix& inverse, const TapMatrix& sample,
                          const TapVector& noise, int spacing, double step) {
    const TapMatrix whitened = inverse * sample * inverse;
    if (!whitened.allFinite()) {
        return;
    }
    const auto factor = [step](double found, double expected) {
        return std::pow(std::clamp(found / expected, 1 / most_ratio, most_ratio), step);
    };
    d_white *= factor(whitened.diagonal().dot(noise), inverse.diagonal().dot(noise));
    d_white = std::max(d_white, least_white);
    const double least = least_share_of_white * d_white;
    d_line = std::max(d_line * factor(whitened.sum(), inverse.sum()), least);
    d_bands *= band_traces(ages, whitened).binaryExpr(band_traces(ages, inverse), factor);
    d_bands = (band_tables().edges * spacing <= highest_edge).select(d_bands.max(least), 0);
    update_steps();
}

// A flat spectrum of unit density from -f to f has the autocorrelation sin(2 pi f lag) / (pi lag).
void DopplerSpectrum::update_steps() {
    const Bands density = d_bands / (2 * half_turn * band_tables().widths);
    d_steps = density;
    d_steps.head<band_count - 1>() -= density.tail<band_count - 1>();
}

} // namespace gr::underlay::tracking
