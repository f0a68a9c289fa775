// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/channel_report.h"

#include "messages/message.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

namespace gr::underlay::message {

/// A row of N for each slot whose pilots were found.
class ChannelReport::Repeats {
public:
    std::size_t subcarriers = 0;
    std::vector<double> gains, error_variances;
};

namespace {

/// Sums and differences of slots stay within 64 bits.
constexpr std::int64_t end_of_slots = std::int64_t{1} << 60;
/// Squares and sums of anything smaller stay finite.
constexpr double too_large = 1e30;
/// Bounds the work that one message can cause.
constexpr std::int64_t most_earlier = 64;

[[noreturn]] void refuse_report(const char* key, const std::string& reason) {
    throw std::invalid_argument(std::string("message key '") + key + "' " + reason);
}

std::int64_t index_up_to(const Reader& fields, const char* key, std::int64_t last) {
    const std::int64_t value = fields.integer(key);
    if (value < 0 || value > last) {
        refuse_report(key, "is not from 0 to " + std::to_string(last));
    }
    return value;
}

double moderate_real(const Reader& fields, const char* key) {
    const double value = fields.real(key);
    if (std::abs(value) >= too_large) {
        refuse_report(key, "is out of range");
    }
    return value;
}

std::vector<double> moderate_reals(const Reader& fields, const char* key, std::size_t length,
                                   double least = 0) {
    std::vector<double> values = fields.reals(key, length);
    if (std::any_of(values.begin(), values.end(),
                    [=](double value) { return value < least || value >= too_large; })) {
        refuse_report(key, "holds a value that is out of range");
    }
    return values;
}

/// Values whose squared magnitudes are finite in single precision.
std::vector<std::complex<float>> moderate_complexes(const Reader& fields, const char* key,
                                                    std::size_t length) {
    std::vector<std::complex<float>> values = fields.complexes(key, length);
    if (std::any_of(values.begin(), values.end(),
                    [](std::complex<float> value) { return std::isinf(std::norm(value)); })) {
        refuse_report(key, "holds a value that is out of range");
    }
    return values;
}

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
    bounds.low = moderate_reals(fields, "low", subcarriers);
    bounds.high = moderate_reals(fields, "high", subcarriers);
    bounds.mu = moderate_reals(fields, "mu", subcarriers, -1);
    bounds.sigma = moderate_reals(fields, "sigma", subcarriers);
    bounds.outage = moderate_real(fields, "outage");
    bounds.delta = moderate_real(fields, "delta");
    for (std::size_t n = 0; n < subcarriers; ++n) {
        if (bounds.high[n] < bounds.low[n]) {
            refuse_report("high", "is below 'low'");
        }
        if (bounds.mu[n] > 1) {
            refuse_report("mu", "is above 1");
        }
    }
    return bounds;
}

std::vector<Outcome> read_outcomes(const Reader& fields, std::int64_t slot) {
    const char* const key = "earlier_found";
    const std::size_t count = fields.has(key) ? fields.length(key) : 0;
    if (count > static_cast<std::size_t>(std::min(slot, most_earlier))) {
        refuse_report(key, "has too many values");
    }
    std::vector<Outcome> outcomes;
    if (count > 0) {
        outcomes.reserve(count);
        for (const std::int32_t value : fields.integers(key, count)) {
            if (value < 0 || value > static_cast<int>(Outcome::not_received)) {
                refuse_report(key, "holds a value that is not 0, 1 or 2");
            }
            outcomes.push_back(static_cast<Outcome>(value));
        }
    }
    return outcomes;
}

std::shared_ptr<const Sighting> read_sighting(const Reader& fields, std::size_t subcarriers) {
    const std::size_t modes = fields.length("error_power");
    if (modes == 0) {
        refuse_report("error_power", "is empty");
    }
    auto sighting = std::make_shared<Sighting>();
    sighting->error_power = moderate_reals(fields, "error_power", modes);
    sighting->estimate = {moderate_complexes(fields, "estimate", subcarriers),
                          moderate_reals(fields, "error_variance", subcarriers)};
    sighting->basis = std::make_shared<const std::vector<std::complex<float>>>(
        moderate_complexes(fields, "basis", subcarriers * modes));
    sighting->channel_power = moderate_reals(fields, "channel_power", modes);
    if (*std::max_element(sighting->channel_power.begin(), sighting->channel_power.end()) == 0) {
        refuse_report("channel_power", "is zero, though pilots were heard");
    }
    sighting->frequency_offset = moderate_real(fields, "frequency_offset");
    sighting->block_fading = is_set(fields, "block_fading");
    if (fields.has("sigma")) {
        sighting->bounds = read_bounds(fields, subcarriers);
    }
    if (fields.has("bounds_slot")) {
        const std::int64_t slot =
            index_up_to(fields, "bounds_slot", std::numeric_limits<std::int64_t>::max());
        if (sighting->bounds) {
            sighting->bounds->slot = slot;
        }
    }
    return sighting;
}

} // namespace

Estimate ChannelReport::earlier_estimate(std::size_t index) const {
    const auto row = std::count(earlier.begin(), earlier.begin() + index, Outcome::found);
    const std::size_t size = repeats->subcarriers;
    Estimate result;
    for (std::size_t n = row * size; n < (row + 1) * size; ++n) {
        result.values.emplace_back(std::sqrt(repeats->gains[n]));
        result.error_variance.push_back(repeats->error_variances[n]);
    }
    return result;
}

class ChannelReportReader::State {
public:
    int users, primaries, fft_size;
    std::vector<int> bins;
};

ChannelReportReader::ChannelReportReader(int users, int primaries, int fft_size,
                                         std::vector<int> bins)
    : d_state(std::make_unique<State>(State{users, primaries, fft_size, std::move(bins)})) {}

ChannelReportReader::~ChannelReportReader() = default;

ChannelReport ChannelReportReader::read(const pmt::pmt_t& report) {
    const Reader fields(report);
    const std::size_t subcarriers = d_state->bins.size();
    ChannelReport result;
    result.slot = index_up_to(fields, "slot", end_of_slots - 1);
    result.user = static_cast<int>(index_up_to(fields, "user", d_state->users - 1));
    result.primary = static_cast<int>(index_up_to(fields, "primary", d_state->primaries - 1));
    const bool found = fields.flag("found");
    result.earlier = read_outcomes(fields, result.slot);
    if (const auto rows = std::count(result.earlier.begin(), result.earlier.end(), Outcome::found);
        rows > 0) {
        result.repeats = std::make_shared<const ChannelReport::Repeats>(ChannelReport::Repeats{
            subcarriers, moderate_reals(fields, "earlier_gains", rows * subcarriers),
            moderate_reals(fields, "earlier_error_variances", rows * subcarriers)});
    }
    if (found) {
        result.sighting = read_sighting(fields, subcarriers);
    }
    return result;
}

} // namespace gr::underlay::message
