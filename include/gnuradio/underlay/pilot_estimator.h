// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/underlay/api.h>
#include <gnuradio/underlay/delay_profile.h>
#include <gnuradio/underlay/frame.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::underlay {

/*!
 * \brief Finds a primary user's pilots, and reports the LMMSE estimate of the channel.
 *
 * Input: complex samples, sqrt(power / power_scale); rx_time tags set the clock.
 * Message output `reports`: the channel reports of docs/messages.md.
 *
 * A slotted estimator reports once in every slot, as soon as its search window has passed, and
 * delays count from the clock's start of the pilots. A free-running one reports only the pilots
 * that it finds, anywhere, and delays count from the report's `sample`. The common phase is that
 * in the middle of the pilots. Frequency offsets must be under half the subcarrier spacing.
 */
class UNDERLAY_API pilot_estimator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<pilot_estimator>;

    struct Settings {
        int user = 0;
        int primary = 0;
        /// What the primary user sends on each subcarrier.
        double pilot_power = 1.0;
        double power_scale = 1.0;
        /// As for pilot_source.
        std::vector<gr_complex> pilot;
        bool free_running = false;
        /// Samples by which slotted pilots may be early or late; by default one symbol.
        std::optional<int> search;
        /// The delay spread, in seconds, from which learning starts if there is no profile.
        std::optional<double> max_delay;
        /// The delay profile from which learning starts.
        std::optional<DelayProfile> profile;
        /// The most modes in a report; the power of any others is added to theirs.
        int max_modes = 24;
        /// A bound on the chance that one search finds pilots in noise.
        double false_alarm = 1e-6;
        /// Pilots with a real or imaginary part this large are refused: clipping hides gain.
        std::optional<double> clip_level;
    };

    static sptr make(const Frame& frame, const Settings& settings);

    virtual std::int64_t pilots_found() const = 0;
    /// Slots in which none were found.
    virtual std::int64_t pilots_missed() const = 0;
    /// Those that were refused for reaching clip_level.
    virtual std::int64_t pilots_clipped() const = 0;
};

} // namespace gr::underlay
