// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/channel_report.h"

#include "messages/report_fields.h"
#include "messages/reported_paths.h"

#include <algorithm>
#include <limits>

namespace gr::underlay::message {

/// The estimates of the earlier slots whose pilots were found.
class ChannelReport::Repeats {
public:
    std::shared_ptr<const ReadersBand> band;
    /// Version 1: a row of N for each.
    std::vector<double> gains, error_variances;
    /// Version 2: the estimates from `first` on. They often have the paths that are known.
    std::optional<ReportedPaths> estimates;
    std::size_t first = 0;
    std::shared_ptr<const KnownPaths> known;
    /// Version 2: the report's own sighting, until it has its estimate and basis.
    std::shared_ptr<Sighting> unspread;
};

namespace {

/// Bounds the work that one message can cause.
constexpr std::int64_t most_earlier = 64;
/// The values of all the bases that are kept for the next report: 256 MB, or 2,048 links of 1,200
/// subcarriers and 13 modes. A small report can describe a large basis, so this needs a bound.
constexpr std::size_t most_kept_values = std::size_t{1} << 25;

/// Anything but the boolean true counts as false.
bool is_set(const Reader& fields, const char* key) {
    try {
        return fields.has(key) && fields.flag(key);
    } catch (const std::invalid_argument&) {
        return false;
    }
}

ReportedBounds read_bounds(const Reader& fields, std::size_t subcarriers) {
    ReportedBounds bounds;
    bounds.low = report_fields::reals(fields, "low", subcarriers);
    bounds.high = report_fields::reals(fields, "high", subcarriers);
    bounds.mu = report_fields::reals(fields, "mu", subcarriers, -1);
    bounds.sigma = report_fields::reals(fields, "sigma", subcarriers);
    bounds.outage = report_fields::real(fields, "outage");
    bounds.delta = report_fields::real(fields, "delta");
    for (std::size_t n = 0; n < subcarriers; ++n) {
        if (bounds.high[n] < bounds.low[n]) {
            report_fields::refuse("high", "is below 'low'");
        }
        if (bounds.mu[n] > 1) {
            report_fields::refuse("mu", "is above 1");
        }
    }
    return bounds;
}

std::vector<Outcome> read_outcomes(const Reader& fields, std::int64_t slot) {
    const char* const key = "earlier_found";
    const std::size_t count = fields.has(key) ? fields.length(key) : 0;
    if (count > static_cast<std::size_t>(std::min(slot, most_earlier))) {
        report_fields::refuse(key, "has too many values");
    }
    std::vector<Outcome> outcomes;
    if (count > 0) {
        outcomes.reserve(count);
        for (const std::int32_t value : fields.integers(key, count)) {
            if (value < 0 || value > static_cast<int>(Outcome::not_received)) {
                report_fields::refuse(key, "holds a value that is not 0, 1 or 2");
            }
            outcomes.push_back(static_cast<Outcome>(value));
        }
    }
    return outcomes;
}

void require_power(const char* key, const std::vector<double>& channel_power) {
    if (*std::max_element(channel_power.begin(), channel_power.end()) == 0) {
        report_fields::refuse(key, "gives the channel no power, though pilots were heard");
    }
}

Sighting sighting_of_version_1(const Reader& fields, std::size_t subcarriers) {
    const std::size_t modes = fields.length("error_power");
    if (modes == 0) {
        report_fields::refuse("error_power", "is empty");
    }
    Sighting sighting;
    sighting.error_power = report_fields::reals(fields, "error_power", modes);
    sighting.estimate = {report_fields::complexes(fields, "estimate", subcarriers),
                         report_fields::reals(fields, "error_variance", subcarriers)};
    sighting.basis = std::make_shared<const std::vector<std::complex<float>>>(
        report_fields::complexes(fields, "basis", subcarriers * modes));
    sighting.channel_power = report_fields::reals(fields, "channel_power", modes);
    require_power("channel_power", sighting.channel_power);
    sighting.frequency_offset = report_fields::real(fields, "frequency_offset");
    return sighting;
}

/// Still without its estimate and basis.
Sighting sighting_of_version_2(const Reader& fields, const ReportedPaths& estimates) {
    Sighting sighting;
    sighting.error_power = estimates.error_power();
    sighting.channel_power = estimates.channel_power();
    require_power("mode_powers", sighting.channel_power);
    sighting.frequency_offset =
        report_fields::reals(fields, "reception", 3, -report_fields::too_large)[1];
    return sighting;
}

/// Adds what all versions give in the same way.
std::shared_ptr<Sighting> completed(Sighting begun, const Reader& fields, std::size_t subcarriers) {
    auto sighting = std::make_shared<Sighting>(std::move(begun));
    sighting->block_fading = is_set(fields, "block_fading");
    if (fields.has("sigma")) {
        sighting->bounds = read_bounds(fields, subcarriers);
    }
    if (fields.has("bounds_slot")) {
        const std::int64_t slot =
            report_fields::index(fields, "bounds_slot", std::numeric_limits<std::int64_t>::max());
        if (sighting->bounds) {
            sighting->bounds->slot = slot;
        }
    }
    return sighting;
}

} // namespace

Estimate ChannelReport::earlier_estimate(std::size_t index) const {
    std::size_t row = std::count(earlier.begin(), earlier.begin() + index, Outcome::found);
    const ReadersBand& band = *repeats->band;
    if (const auto& estimates = repeats->estimates) {
        row += repeats->first;
        paths::BandVector work(band.bins);
        return estimates->spread(row, band, *estimates->paths(row, band, repeats->known), work);
    }
    const std::size_t size = band.bins.size();
    Estimate result;
    for (std::size_t n = row * size; n < (row + 1) * size; ++n) {
        result.values.emplace_back(std::sqrt(repeats->gains[n]));
        result.error_variance.push_back(repeats->error_variances[n]);
    }
    return result;
}

class ChannelReportReader::State {
public:
    State(int users, int primaries, int fft_size, std::vector<int> bins)
        : d_users(users), d_primaries(primaries),
          d_band(std::make_shared<const ReadersBand>(fft_size, std::move(bins))),
          d_work(d_band->bins), d_known(users * primaries) {}

    ChannelReport check(const Reader& fields) const {
        ChannelReport report;
        report.slot = report_fields::index(fields, "slot", report_fields::last_slot);
        report.user = static_cast<int>(report_fields::index(fields, "user", d_users - 1));
        report.primary = static_cast<int>(report_fields::index(fields, "primary", d_primaries - 1));
        const bool found = fields.flag("found");
        report.earlier = read_outcomes(fields, report.slot);
        const std::size_t repeated =
            std::count(report.earlier.begin(), report.earlier.end(), Outcome::found);
        ChannelReport::Repeats repeats;
        const std::size_t size = d_band->bins.size();
        if (fields.integer("version") == 1) {
            if (repeated > 0) {
                repeats.gains = report_fields::reals(fields, "earlier_gains", repeated * size);
                repeats.error_variances =
                    report_fields::reals(fields, "earlier_error_variances", repeated * size);
            }
            if (found) {
                report.sighting = completed(sighting_of_version_1(fields, size), fields, size);
            }
        } else if (found || repeated > 0) {
            repeats.first = found ? 1 : 0;
            const auto& estimates = repeats.estimates.emplace(fields, found, repeated, *d_band);
            if (found) {
                repeats.unspread =
                    completed(sighting_of_version_2(fields, estimates), fields, size);
            }
        }
        if (repeated > 0 || repeats.unspread) {
            repeats.band = d_band;
            report.repeats = std::make_shared<ChannelReport::Repeats>(std::move(repeats));
        }
        return report;
    }

    void spread(ChannelReport& report) {
        if (!report.repeats || !report.repeats->estimates || report.sighting) {
            return;
        }
        ChannelReport::Repeats& repeats = *report.repeats;
        std::shared_ptr<const KnownPaths>& kept =
            d_known[report.user * d_primaries + report.primary];
        repeats.known = kept;
        if (const auto& sighting = repeats.unspread) {
            repeats.known = repeats.estimates->paths(0, *d_band, kept);
            sighting->estimate = repeats.estimates->spread(0, *d_band, *repeats.known, d_work);
            sighting->basis = repeats.known->spread.basis();
            report.sighting = std::move(repeats.unspread);
            keep(repeats.known, kept);
        }
    }

private:
    void keep(const std::shared_ptr<const KnownPaths>& paths,
              std::shared_ptr<const KnownPaths>& kept) {
        d_kept_values -= kept ? kept->spread.basis()->size() : 0;
        const std::size_t values = paths->spread.basis()->size();
        if (d_kept_values + values <= most_kept_values) {
            kept = paths;
            d_kept_values += values;
        } else {
            kept = nullptr;
        }
    }

    int d_users;
    int d_primaries;
    std::shared_ptr<const ReadersBand> d_band;
    paths::BandVector d_work;
    /// The newest paths of each user and PU.
    std::vector<std::shared_ptr<const KnownPaths>> d_known;
    std::size_t d_kept_values = 0;
};

ChannelReportReader::ChannelReportReader(int users, int primaries, int fft_size,
                                         std::vector<int> bins)
    : d_state(std::make_unique<State>(users, primaries, fft_size, std::move(bins))) {}

ChannelReportReader::~ChannelReportReader() = default;

ChannelReport ChannelReportReader::read(const pmt::pmt_t& report) {
    ChannelReport result = check(report);
    spread(result);
    return result;
}

ChannelReport ChannelReportReader::check(const pmt::pmt_t& report) const {
    return d_state->check(Reader(report, newest_report_version));
}

void ChannelReportReader::spread(ChannelReport& report) {
    d_state->spread(report);
}

} // namespace gr::underlay::message
