// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/reported_paths.h"

#include "frame/paths/path_algebra.h"
#include "messages/report_fields.h"

#include <utility>

namespace gr::underlay::message {
namespace {

/// The squared magnitude of a sum over the paths, over that of its largest term; and a little more.
constexpr float path_headroom = 2.0F * paths::most_paths * paths::most_paths;

} // namespace

ReadersBand::ReadersBand(int fft_size, std::vector<int> subcarriers)
    : Band{std::move(subcarriers), fft_size * paths::steps_per_sample},
      overlaps(paths::overlaps(bins, std::vector(bins.size(), 1.0), period)) {}

ReportedPaths::ReportedPaths(const Reader& fields, bool found, std::size_t repeats,
                             const Band& band) {
    const std::size_t estimates = repeats + (found ? 1 : 0);
    const std::vector<std::int32_t> sizes = fields.integers("sizes", 2 * estimates);
    const int most = std::min(paths::most_paths, static_cast<int>(band.bins.size()));
    Row end{};
    d_rows.reserve(estimates);
    for (std::size_t estimate = 0; estimate < estimates; ++estimate) {
        const int paths = sizes[2 * estimate], modes = sizes[2 * estimate + 1];
        Row row = end;
        if (paths == 0 && modes == 0 && estimate > 0) {
            row = d_rows.back();
        } else if (modes >= 1 && modes <= paths && paths <= most) {
            row.paths = paths;
            row.modes = modes;
            end.first_path += 2 * paths;
            end.first_mixing += paths * modes;
        } else {
            report_fields::refuse("sizes", "holds a number of paths or modes that is out of range");
        }
        row.first_amplitude = std::exchange(end.first_amplitude, end.first_amplitude + row.paths);
        row.first_error = std::exchange(end.first_error, end.first_error + row.modes);
        d_rows.push_back(row);
    }
    d_paths = report_fields::reals(fields, "paths", end.first_path);
    for (std::size_t estimate = 0; estimate < estimates; ++estimate) {
        if (sizes[2 * estimate] != 0) {
            check_paths(d_rows[estimate], band);
        }
    }
    if (fields.has("mixing")) { // the variances then sum the squares of such sums over the modes
        d_mixing = report_fields::complexes(fields, "mixing", end.first_mixing,
                                            path_headroom * paths::most_paths);
    }
    d_amplitudes =
        report_fields::complexes(fields, "amplitudes", end.first_amplitude, path_headroom);
    d_mode_powers = report_fields::reals(fields, "mode_powers",
                                         end.first_error + (found ? d_rows[0].modes : 0));
}

void ReportedPaths::check_paths(const Row& row, const Band& band) const {
    double power = 0;
    for (int i = row.first_path; i < row.first_path + 2 * row.paths; i += 2) {
        const double steps = d_paths[i] * paths::steps_per_sample;
        if (steps >= band.period || steps != static_cast<int>(steps)) {
            report_fields::refuse("paths", "holds a delay that is off the grid");
        }
        power += d_paths[i + 1];
    }
    if (power == 0) {
        report_fields::refuse("paths", "have no power");
    }
}

std::vector<double> ReportedPaths::error_power() const {
    return {d_mode_powers.begin(), d_mode_powers.begin() + d_rows[0].modes};
}

std::vector<double> ReportedPaths::channel_power() const {
    return {d_mode_powers.end() - d_rows[0].modes, d_mode_powers.end()};
}

std::shared_ptr<const KnownPaths>
ReportedPaths::paths(std::size_t estimate, const ReadersBand& band,
                     const std::shared_ptr<const KnownPaths>& known) const {
    const Row& row = d_rows[estimate];
    const auto first = d_paths.begin() + row.first_path, last = first + 2 * row.paths;
    const auto first_mixing = d_mixing.begin() + (d_mixing.empty() ? 0 : row.first_mixing);
    const auto last_mixing = first_mixing + (d_mixing.empty() ? 0 : row.paths * row.modes);
    if (known && known->spread.modes() == row.modes &&
        std::equal(first, last, known->paths.begin(), known->paths.end()) &&
        std::equal(first_mixing, last_mixing, known->mixing.begin(), known->mixing.end())) {
        return known;
    }
    paths::Paths paths{{}, {}, {first_mixing, last_mixing}};
    for (auto path = first; path != last; path += 2) {
        paths.delays.push_back(static_cast<int>(path[0] * paths::steps_per_sample));
        paths.powers.push_back(path[1]);
    }
    if (paths.mixing.empty()) {
        paths.mixing = own_modes(paths, row.modes, band.overlaps);
    }
    return std::make_shared<const KnownPaths>(KnownPaths{
        {first, last}, {first_mixing, last_mixing}, SpreadPaths(band, paths, row.modes)});
}

Estimate ReportedPaths::spread(std::size_t estimate, const Band& band, const KnownPaths& paths,
                               paths::BandVector& work) const {
    const Row& row = d_rows[estimate];
    Estimate result = paths.spread.estimate(band, &d_amplitudes[row.first_amplitude],
                                            &d_mode_powers[row.first_error], work);
    for (double& variance : result.error_variance) { // to the range of version 1
        variance = std::min(variance, report_fields::too_large);
    }
    return result;
}

} // namespace gr::underlay::message
