// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::underlay::message {

constexpr int newest_report_version = 2;

/// The Bernstein bounds that came with a report: of a forecast for `slot`, or of its estimate.
struct ReportedBounds {
    std::vector<double> low, high, mu, sigma;
    double outage = 0, delta = 0;
    std::optional<std::int64_t> slot;
};

/// The coefficients of a channel, and the variances of their errors, on each subcarrier.
struct Estimate {
    std::vector<std::complex<float>> values;
    std::vector<double> error_variance;
};

/// What a user learnt of its channel to a PU from one slot's pilots; see docs/messages.md.
struct Sighting {
    Estimate estimate;
    /// N x L, row by row. Reports may share it while it stays the same.
    std::shared_ptr<const std::vector<std::complex<float>>> basis;
    std::vector<double> error_power, channel_power; ///< of the L modes; the latter not all zero
    double frequency_offset = 0;
    bool block_fading = false;
    std::optional<ReportedBounds> bounds;
};

/// The values of `earlier_found`.
enum class Outcome : std::uint8_t { missed, found, not_received };

/// A channel report of any version, checked, and spread out over the subcarriers.
struct ChannelReport {
    int user = 0, primary = 0;
    std::int64_t slot = 0;
    std::shared_ptr<const Sighting> sighting; ///< null if the pilots were not found
    std::vector<Outcome> earlier;             ///< of the slots just before, newest first

    /// The estimate of `earlier[index]`, which must be `found`. Its phases mean nothing.
    /// It is worked out on demand, since it is needed only after a lost report.
    Estimate earlier_estimate(std::size_t index) const;

    /// What `earlier_estimate` and ChannelReportReader::spread work from.
    class Repeats;
    std::shared_ptr<Repeats> repeats;
};

/// Reads the channel reports of one link. Not thread-safe.
class ChannelReportReader {
public:
    /// \param bins the signed FFT bin of each subcarrier, rising.
    ChannelReportReader(int users, int primaries, int fft_size, std::vector<int> bins);
    ChannelReportReader(const ChannelReportReader&) = delete;
    ChannelReportReader& operator=(const ChannelReportReader&) = delete;
    ~ChannelReportReader();

    /// Throws std::invalid_argument, naming the key, for whatever is malformed.
    ChannelReport read(const pmt::pmt_t& report);

    /// The two halves of `read`. Between them, a report of version 2 has no sighting yet, and takes
    /// no more memory than its message. Spreading a report twice does no harm.
    ChannelReport check(const pmt::pmt_t& report) const;
    void spread(ChannelReport& report);

private:
    class State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::underlay::message
