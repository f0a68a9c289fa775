// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/message.h"

#include <algorithm>
#include <cmath>
#include <string>

/// The checks of the values in what the allocator is told. Each throws std::invalid_argument,
/// naming the key.
namespace gr::underlay::message::report_fields {

/// Squares and sums of anything smaller stay finite.
constexpr double too_large = 1e30;
/// Sums and differences of slots stay within 64 bits.
constexpr std::int64_t last_slot = (std::int64_t{1} << 60) - 1;

[[noreturn]] inline void refuse(const char* key, const std::string& reason) {
    throw std::invalid_argument(std::string("message key '") + key + "' " + reason);
}

inline std::int64_t index(const Reader& fields, const char* key, std::int64_t last) {
    const std::int64_t value = fields.integer(key);
    if (value < 0 || value > last) {
        refuse(key, "is not from 0 to " + std::to_string(last));
    }
    return value;
}

inline double real(const Reader& fields, const char* key) {
    const double value = fields.real(key);
    if (std::abs(value) >= too_large) {
        refuse(key, "is out of range");
    }
    return value;
}

inline std::vector<double> reals(const Reader& fields, const char* key, std::size_t length,
                                 double least = 0) {
    std::vector<double> values = fields.reals(key, length);
    if (std::any_of(values.begin(), values.end(),
                    [=](double value) { return value < least || value >= too_large; })) {
        refuse(key, "holds a value that is out of range");
    }
    return values;
}

inline std::vector<std::int32_t> integers(const Reader& fields, const char* key, std::size_t length,
                                          std::int32_t least = 0) {
    std::vector<std::int32_t> values = fields.integers(key, length);
    if (std::any_of(values.begin(), values.end(),
                    [=](std::int32_t value) { return value < least; })) {
        refuse(key, "holds a value that is out of range");
    }
    return values;
}

/// Values whose squared magnitudes, times \p headroom, are finite in single precision.
inline std::vector<std::complex<float>> complexes(const Reader& fields, const char* key,
                                                  std::size_t length, float headroom = 1) {
    std::vector<std::complex<float>> values = fields.complexes(key, length);
    if (std::any_of(values.begin(), values.end(), [=](std::complex<float> value) {
            return std::isinf(std::norm(value) * headroom);
        })) {
        refuse(key, "holds a value that is out of range");
    }
    return values;
}

} // namespace gr::underlay::message::report_fields
