// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame/samples.h"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::underlay::phy::lte {

/// The latest samples of a stream, counted from 0.
class SampleRing {
public:
    explicit SampleRing(std::int64_t length) : d_ring(length) {}

    std::int64_t begin() const { return std::max<std::int64_t>(d_end - length(), 0); }
    std::int64_t end() const { return d_end; }
    void clear() { d_end = 0; }

    /// \param samples null for zeros.
    void append(const gr_complex* samples, std::int64_t count) {
        for (std::int64_t done = 0; done < count;) {
            const std::int64_t place = d_end % length();
            const auto part = static_cast<int>(std::min(count - done, length() - place));
            if (samples != nullptr) {
                std::copy_n(samples + done, part, &d_ring[place]);
            } else {
                clear_samples(&d_ring[place], part);
            }
            done += part;
            d_end += part;
        }
    }

    /// Samples that it does not hold read as 0.
    void read(std::int64_t first, int count, gr_complex* samples) const {
        const std::int64_t from = std::max(first, begin()), to = std::min(first + count, d_end);
        if (to - from < count) {
            clear_samples(samples, count);
        }
        for (std::int64_t next = from; next < to;) {
            const std::int64_t place = next % length(),
                               part = std::min(to - next, length() - place);
            std::copy_n(&d_ring[place], part, samples + (next - first));
            next += part;
        }
    }

private:
    std::int64_t length() const { return static_cast<std::int64_t>(d_ring.size()); }

    std::vector<gr_complex> d_ring;
    std::int64_t d_end = 0;
};

} // namespace gr::underlay::phy::lte
