// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/front_end.h"

#include <algorithm>

namespace gr::underlay::fake_uhd {

FrontEnd::FrontEnd(const uhd::device_addr_t& arguments)
    : model(Model::named(arguments.get("model", ""))),
      air(arguments["air"], arguments["serial"], arguments.cast("rate", 1e6),
          arguments.cast("real_time", 0) != 0),
      clock(air),
      oscillator(air, clock, arguments.cast("ppm", 0.0), arguments.cast("ppm_per_second", 0.0)),
      time(clock, oscillator, sample_rate(), model.latch), tx(air, arguments),
      rx(air, oscillator, tx, arguments) {
    Port& port = air.port();
    port.loss_db = arguments.cast("loss_db", 0.0);
    port.taps = std::clamp(arguments.cast("taps", 1), 1, max_taps);
    port.doppler = arguments.cast("doppler", 0.0);
    port.seed = arguments.cast<std::uint64_t>("seed", 0);
    port.hears_offsets = !model.is_ideal() || port.ppm != 0 || port.ppm_per_second != 0;
}

} // namespace gr::underlay::fake_uhd
