// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/model.h"

#include <uhd/exception.hpp>

namespace gr::underlay::fake_uhd {
namespace {

Model b200() {
    Model model;
    model.board = "B200";
    model.rx_board = "FE-RX1";
    model.tx_board = "FE-TX1";
    model.driver = Driver::b200;
    model.bandwidth = 56e6;
    model.channels = 2; // as a B210
    model.time_sources = {"internal", "none", "external", "gpsdo"};
    model.latch = Latch::new_time;
    return model;
}

Model b200mini() {
    Model model = b200();
    model.board = "B200mini";
    model.channels = 1;
    model.clock_sources = {"internal", "external"};
    model.time_sources = {"internal", "none", "external"};
    model.sources = Sources::one_input;
    return model;
}

Model with_ubx() {
    Model model;
    model.rx_board = "UBX RX";
    model.tx_board = "UBX TX";
    model.frequencies = {10e6, 6e9};
    model.iq_correction = Correction::warns;
    return model;
}

Model n210() {
    Model model = with_ubx();
    model.board = "N210r4";
    model.driver = Driver::usrp2;
    model.bandwidth = 40e6;
    model.channels = 1;
    model.master_clock_rates = {100e6};
    model.clock_sources = {"internal", "external", "mimo", "gpsdo"};
    model.time_sources = {"none", "external", "_external_", "mimo", "gpsdo"};
    model.latch = Latch::old_time;
    return model;
}

Model x310() {
    Model model = with_ubx();
    model.board = "X310";
    model.driver = Driver::rfnoc;
    model.bandwidth = 160e6;
    model.channels = 2;
    model.master_clock_rates = {200e6, 184.32e6};
    model.demands_lock = true;
    model.latch = Latch::new_time;
    return model;
}

/// What the models that run Linux themselves have in common.
Model embedded(const std::string& board, const std::string& daughterboard) {
    Model model;
    model.board = board;
    model.rx_board = model.tx_board = daughterboard;
    model.driver = Driver::rfnoc;
    model.demands_lock = true;
    model.latch = Latch::new_time;
    model.dc_correction = model.iq_correction = Correction::throws;
    return model;
}

Model n310() {
    Model model = embedded("n310", "Magnesium");
    model.frequencies = {1e6, 6e9};
    model.bandwidth = 100e6;
    model.master_clock_rates = {125e6, 122.88e6, 153.6e6};
    model.sources = Sources::paired_with_reset;
    return model;
}

Model x410() {
    Model model = embedded("x410", "ZBX");
    model.frequencies = {1e6, 8e9};
    model.bandwidth = 400e6;
    model.master_clock_rates = {245.76e6, 250e6};
    model.antennas = {"TX/RX0", "RX1"};
    model.sources = Sources::paired;
    return model;
}

} // namespace

Model Model::named(const std::string& name) {
    if (name.empty()) {
        return {};
    }
    using Maker = std::pair<const char*, Model (*)()>;
    for (const auto& [key, make] :
         {Maker{"b200", b200}, Maker{"b200mini", b200mini}, Maker{"n210", n210},
          Maker{"x310", x310}, Maker{"n310", n310}, Maker{"x410", x410}}) {
        if (name == key) {
            return make();
        }
    }
    throw uhd::value_error("the fake device has no model " + name);
}

uhd::meta_range_t Model::sample_rates(double master_clock_rate) const {
    // A CIC filter takes any ratio up to its largest, and each of two half-band filters doubles it.
    const int largest_cic = driver == Driver::rfnoc ? 255 : 128;
    const int largest = is_ideal() ? 1 : 4 * largest_cic;
    // Gigabit Ethernet carries a quarter of the N210's clock.
    const int least = driver == Driver::usrp2 ? 4 : 1;
    uhd::meta_range_t rates;
    for (int ratio = largest; ratio >= least; --ratio) {
        const int half_bands = ratio % 4 == 0 ? 4 : 2 - ratio % 2;
        if (ratio / half_bands <= largest_cic) {
            rates.emplace_back(master_clock_rate / ratio);
        }
    }
    return rates;
}

} // namespace gr::underlay::fake_uhd
