// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/paths/path_estimate.h"
#include "frame/paths/path_responses.h"
#include "messages/channel_report.h"

namespace gr::underlay::message {

/// The subcarriers of a link.
struct Band {
    std::vector<int> bins;
    /// The steps of delay in the FFT's period.
    int period;
};

/// The \p modes strongest of a channel that has just these paths, with these powers, as a
/// Paths::mixing. \p overlaps are those of paths::overlaps(), with weights of 1.
std::vector<std::complex<double>> own_modes(const paths::Paths& paths, int modes,
                                            const std::vector<std::complex<double>>& overlaps);

/// Takes estimates from one set of paths to the subcarriers.
class SpreadPaths {
public:
    SpreadPaths(const Band& band, const paths::Paths& paths, int modes);

    int modes() const { return d_modes; }
    /// N x L, row by row.
    const std::shared_ptr<const std::vector<std::complex<float>>>& basis() const { return d_basis; }

    /// \param amplitudes, error_power one for each path, and one for each mode.
    /// \param work space for the band.
    Estimate estimate(const Band& band, const std::complex<float>* amplitudes,
                      const double* error_power, paths::BandVector& work) const;

private:
    std::size_t d_paths;
    int d_modes;
    paths::PathResponses d_responses;
    std::shared_ptr<const std::vector<std::complex<float>>> d_basis;
};

} // namespace gr::underlay::message
