// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/front_end.h"

namespace gr::underlay::fake_uhd {

/// A radio's sources of clock and time, and what its model does when they change.
class References {
public:
    /// \param plugged whether a 10 MHz reference, a pulse and a GPS fix reach the radio.
    References(FrontEnd& front_end, bool plugged);

    const std::string& clock_source() const { return d_clock; }
    const std::string& time_source() const { return d_time; }
    bool is_locked() const;

    /// Both throw what the model's driver does.
    void set_clock_source(const std::string& source);
    void set_time_source(const std::string& source);

private:
    void check(const char* kind, const std::vector<std::string>& options,
               const std::string& source) const;
    void select(const std::string& clock, const std::string& time);
    Timekeeper::Pulses pulses() const;

    FrontEnd& d_front_end;
    const Model& d_model;
    bool d_plugged;
    std::string d_clock;
    std::string d_time;
};

} // namespace gr::underlay::fake_uhd
