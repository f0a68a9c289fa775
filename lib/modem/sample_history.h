// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::underlay::phy {

/// The recent past of a stream, addressed by the samples of the shared clock.
class SampleHistory {
public:
    /// Keeps at least the last \p length samples.
    explicit SampleHistory(std::int64_t length) : d_ring(length) {}

    /// Forgets everything. The next sample is \p clock_sample.
    void restart(std::int64_t clock_sample) { d_begin = d_end = clock_sample; }
    void append(const gr_complex* samples, std::int64_t count);
    /// The sample after the last.
    std::int64_t end() const { return d_end; }

    /*!
     * Copies \p count samples, times a power of two that brings their peak near 1, so that single
     * precision serves at any scale. Samples that are not held or not finite read as 0.
     *
     * \return that factor, or 0 if all are 0.
     */
    double read(std::int64_t first, int count, std::vector<gr_complex>& samples) const;

    /// Samples that are yet to be multiplied by `missing_factor`, which is part of `factor`.
    struct View {
        const gr_complex* samples;
        float missing_factor;
        double factor;
    };
    /// Like read(), but it copies to \p room only if it must. Valid until the next append().
    View view(std::int64_t first, int count, std::vector<gr_complex>& room) const;

private:
    std::vector<gr_complex> d_ring;
    std::int64_t d_begin = 0;
    std::int64_t d_end = 0;
};

} // namespace gr::underlay::phy
