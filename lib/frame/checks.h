// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

/// Each returns its value, or throws std::invalid_argument with the argument's name.
namespace gr::underlay::check {

/// Out of line, so that a check which passes costs only its comparison.
template <typename... Parts>
[[noreturn, gnu::noinline]] void complain(Parts... parts) {
    std::ostringstream text;
    (text << ... << parts);
    throw std::invalid_argument(text.str());
}

template <typename T, typename Low, typename High>
T in_range(const char* name, T value, Low low, High high) {
    if (!(value >= static_cast<T>(low) && value <= static_cast<T>(high))) {
        complain(name, " must be from ", low, " to ", high, ", not ", value);
    }
    return value;
}

inline void that(bool holds, std::string_view complaint) {
    if (!holds) {
        complain(complaint);
    }
}

inline double finite(std::string_view name, double value) {
    if (!std::isfinite(value)) {
        complain(name, " must be finite");
    }
    return value;
}

inline double non_negative(std::string_view name, double value) {
    if (finite(name, value) < 0) {
        complain(name, " must not be negative");
    }
    return value;
}

inline double positive(std::string_view name, double value) {
    if (finite(name, value) <= 0) {
        complain(name, " must be above 0");
    }
    return value;
}

inline double probability(std::string_view name, double value) {
    if (!(value > 0 && value < 1)) {
        complain(name, " must lie between 0 and 1");
    }
    return value;
}

} // namespace gr::underlay::check
