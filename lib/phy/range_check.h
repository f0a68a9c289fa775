// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::underlay::phy {

/// \p value, or std::invalid_argument naming it if it is NaN or outside [low, high].
template <typename T, typename Low, typename High>
T in_range(const char* name, T value, Low low, High high) {
    if (!(value >= static_cast<T>(low) && value <= static_cast<T>(high))) {
        std::ostringstream text;
        text << name << " must be from " << low << " to " << high << ", not " << value;
        throw std::invalid_argument(text.str());
    }
    return value;
}

} // namespace gr::underlay::phy
