// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>

/// Each returns its value, or throws std::invalid_argument with the argument's name.
namespace gr::underlay::check {

template <typename T, typename Low, typename High>
T in_range(const char* name, T value, Low low, High high) {
    if (!(value >= static_cast<T>(low) && value <= static_cast<T>(high))) {
        std::ostringstream text;
        text << name << " must be from " << low << " to " << high << ", not " << value;
        throw std::invalid_argument(text.str());
    }
    return value;
}

inline void that(bool holds, const std::string& complaint) {
    if (!holds) {
        throw std::invalid_argument(complaint);
    }
}

inline double finite(const std::string& name, double value) {
    that(std::isfinite(value), name + " must be finite");
    return value;
}

inline double non_negative(const std::string& name, double value) {
    that(finite(name, value) >= 0, name + " must not be negative");
    return value;
}

inline double positive(const std::string& name, double value) {
    that(finite(name, value) > 0, name + " must be above 0");
    return value;
}

inline double probability(const std::string& name, double value) {
    that(value > 0 && value < 1, name + " must lie between 0 and 1");
    return value;
}

} // namespace gr::underlay::check
