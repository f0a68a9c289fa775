// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "modem/coding/convolutional.h"
#include "modem/constellation.h"
#include "modem/waveform.h"

#include <gnuradio/underlay/link_budget.h>

#include <array>

namespace gr::underlay {

int data_symbols(const Frame& frame) {
    return phy::PayloadLayout(frame).data_symbols();
}

int slot_capacity(const Frame& frame, int total_bits, int code_rate) {
    check::in_range("total_bits", total_bits, 0,
                    phy::most_convolutional_bits * frame.subcarriers());
    check::in_range("code_rate", code_rate, 0, 2);
    return phy::BlockLayout(total_bits * data_symbols(frame), code_rate).capacity();
}

double required_snr_db(int bits, int code_rate) {
    // Measured by benchmarks/modem_limits.py.
    constexpr std::array<std::array<double, 3>, 4> table = {{
        {1.8, 3.3, 4.3},
        {4.8, 6.4, 7.5},
        {10.7, 12.7, 14.0},
        {15.9, 18.7, 19.9},
    }};
    phy::check_bits(check::in_range("bits", bits, 1, phy::most_convolutional_bits));
    return table[bits / 2][check::in_range("code_rate", code_rate, 0, 2)];
}

} // namespace gr::underlay
