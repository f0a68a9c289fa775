// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/message.h"
#include "messages/spread_paths.h"

namespace gr::underlay::message {

/// A link's subcarriers, and what the reader of its reports works out from them once.
struct ReadersBand : Band {
    ReadersBand(int fft_size, std::vector<int> bins);
    std::vector<std::complex<double>> overlaps;
};

/// One set of paths as a report gave it, and spread out.
struct KnownPaths {
    std::vector<double> paths;
    std::vector<std::complex<float>> mixing;
    SpreadPaths spread;
};

/// The estimates in a report of version 2, checked: its own, if it has one, and then its repeats.
class ReportedPaths {
public:
    /// Throws std::invalid_argument, naming the key, for whatever is malformed.
    ReportedPaths(const Reader& fields, bool found, std::size_t repeats, const Band& band);

    /// Both of the report's own estimate.
    std::vector<double> error_power() const;
    std::vector<double> channel_power() const;

    /// The paths of an estimate: those that are \p known, if they are the same. That may be null.
    std::shared_ptr<const KnownPaths> paths(std::size_t estimate, const ReadersBand& band,
                                            const std::shared_ptr<const KnownPaths>& known) const;

    Estimate spread(std::size_t estimate, const Band& band, const KnownPaths& paths,
                    paths::BandVector& work) const;

private:
    /// An estimate's sizes, and where its values begin.
    struct Row {
        int paths, modes;
        int first_path, first_mixing, first_amplitude, first_error;
    };

    void check_paths(const Row& row, const Band& band) const;

    std::vector<Row> d_rows;
    std::vector<double> d_paths, d_mode_powers;
    std::vector<std::complex<float>> d_mixing, d_amplitudes;
};

} // namespace gr::underlay::message
