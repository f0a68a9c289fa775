// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/ranges.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::underlay::fake_uhd {

/// What the pulse that sets the time leaves as the time of the last pulse. With none there is no
/// register, and the answer is worked out from the present time.
enum class Latch : std::uint8_t { none, new_time, old_time };

/// What a request for an automatic correction of the receiver does.
enum class Correction : std::uint8_t { works, warns, throws };

/// The generation of a model's driver and FPGA, which sets its rates and how it splits a send.
enum class Driver : std::uint8_t { ideal, b200, usrp2, rfnoc };

/// How a model's clock and time sources depend on each other.
enum class Sources : std::uint8_t {
    independent,
    /// One connector takes either the 10 MHz or the pulse.
    one_input,
    /// Setting one moves the other, unless the two go together.
    paired,
    /// The same, and any change starts the daughterboards afresh.
    paired_with_reset
};

/// How a model of USRP answers UHD. Its levels, gains and delays come as device arguments, from
/// radio/fake_models.py. docs/fake-device.md gives the source of each.
struct Model {
    std::string board = "fake";
    std::string rx_board = "fake";
    std::string tx_board = "fake";
    Driver driver = Driver::ideal;
    uhd::meta_range_t frequencies{50e6, 6e9};
    double bandwidth = 0;
    /// The most that can both send and receive.
    int channels = 4;
    /// The first is the default. None means any, as with the AD9361.
    std::vector<double> master_clock_rates;
    /// The first also transmits, and the second is the receiver's default.
    std::vector<std::string> antennas{"TX/RX", "RX2"};
    /// The first of each is the default.
    std::vector<std::string> clock_sources{"internal", "external", "gpsdo"};
    std::vector<std::string> time_sources{"internal", "external", "gpsdo"};
    Sources sources = Sources::independent;
    /// Whether choosing a reference that is not there throws.
    bool demands_lock = false;
    Latch latch = Latch::none;
    Correction dc_correction = Correction::works;
    Correction iq_correction = Correction::works;

    /// The ideal radio if \p name is empty. \throws uhd::value_error if there is no such model.
    static Model named(const std::string& name);

    bool is_ideal() const { return driver == Driver::ideal; }
    /// The rates into which the filters can divide a master clock, in rising order.
    uhd::meta_range_t sample_rates(double master_clock_rate) const;
};

} // namespace gr::underlay::fake_uhd
