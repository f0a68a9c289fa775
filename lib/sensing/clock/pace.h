// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay::phy {

/// A histogram of delays in seconds, with a resolution of 4% from 0.1 ms to 100 s.
class DelayHistogram {
public:
    void add(double seconds, double weight);
    /// The delay that this \p share of the weight stays within; none if there is no weight.
    std::optional<double> quantile(double share) const;

private:
    std::vector<double> d_weights;
};

/*!
 * \brief Measures how far a host is behind its radio.
 *
 * The samples that reach the host soonest after their time tie the radio's clock to the host's.
 * All delays count from there, so they leave out the least delay of the cable and the driver.
 */
class Pace {
public:
    /// Notes samples from \p begin to \p end of the radio's clock, read at \p now of the host's.
    /// Both are seconds from any origin.
    void note_samples(double begin, double end, double now);
    /// Notes a grant that came \p now, and answers a slot that ended at \p end of the radio's
    /// clock.
    void note_grant(double end, double now);
    /// For a radio whose clock has been set.
    void untie() { d_offset.reset(); }

    const DelayHistogram& sample_delays() const { return d_samples; }
    const DelayHistogram& grant_delays() const { return d_grants; }

private:
    /// The host's clock less the radio's.
    std::optional<double> d_offset;
    /// The radio's time at which that was first known.
    double d_tied_at = 0;
    DelayHistogram d_samples, d_grants;
};

} // namespace gr::underlay::phy
