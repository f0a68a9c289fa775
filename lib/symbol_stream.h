// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <vector>

namespace gr::underlay {

/// Has a source's OFDM symbols written straight into its output, as there is room for them. Only a
/// symbol that does not fit whole is held in between.
class SymbolStream {
public:
    explicit SymbolStream(int symbol_length) : d_held(symbol_length) {}

    /// Begins a run of symbols, from \p first to before \p end. What is left of the last is lost.
    void begin(int first, int end) {
        d_next = first;
        d_end = end;
        d_left = 0;
    }

    bool is_done() const { return d_next == d_end && d_left == 0; }

    /// Writes up to \p room samples of the run, and returns how many.
    /// \param write called with each symbol's number and memory, once and in order.
    template <typename Write>
    int read(gr_complex* output, int room, Write write) {
        const auto length = static_cast<int>(d_held.size());
        int count = 0;
        while (count < room && !is_done()) {
            if (d_left > 0) {
                const int part = std::min(d_left, room - count);
                std::copy_n(d_held.end() - d_left, part, output + count);
                d_left -= part;
                count += part;
            } else if (room - count >= length) {
                write(d_next++, output + count);
                count += length;
            } else {
                write(d_next++, d_held.data());
                d_left = length;
            }
        }
        return count;
    }

private:
    std::vector<gr_complex> d_held;
    int d_next = 0;
    int d_end = 0;
    int d_left = 0; // samples of the held symbol
};

} // namespace gr::underlay
