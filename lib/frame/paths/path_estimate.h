// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <memory>
#include <vector>

/// A channel as a sum of M paths: the form in which it is estimated and reported.
namespace gr::underlay::paths {

/// Bounds the time of the eigenproblem, which grows with the cube of the paths. What further paths
/// would hold is reported as estimation error.
constexpr int most_paths = 192;

/// Delays are counted in these parts of a sample, and lie within the FFT's period.
constexpr int steps_per_sample = 8;

/// Paths whose responses A (N x M) span the channel's modes.
struct Paths {
    std::vector<int> delays;
    /// On any scale. As independent paths with these powers, they have nearly the same modes.
    std::vector<double> powers;
    /// M values for each mode, strongest first. The modes are A times this matrix.
    std::vector<std::complex<double>> mixing;
};

/// One slot's estimate, A times the amplitudes. docs/messages.md defines the fields.
struct PathEstimate {
    /// The same object for as long as the paths stay the same.
    std::shared_ptr<const Paths> paths;
    std::vector<std::complex<float>> amplitudes;
    /// Of the first L modes.
    std::vector<double> error_power, channel_power;
};

} // namespace gr::underlay::paths
