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
 * \brief Finds a primary user's (PU's) pilots, and reports the LMMSE estimate of the channel.
 *
 * A slotted estimator reports once in every slot, found or not, `search` samples after the pilots
 * end. Its delays count from the clock's start of the pilots. A free-running one reports only the
 * pilots that it finds, about 2 * fft_size samples after they end, with the nearest slot. Its
 * delays count from the report's `sample`. The common phase is that in the middle of the pilots.
 *
 * A slotted estimator handles frequency offsets under half the subcarrier spacing. A free-running
 * one reaches 285 kHz, the most that 802.11 allows, but no more than 4.5 spacings. Both take a
 * receiver's DC spike off, and refuse pilots that are clipped, fill only part of their length or
 * band, lie further off centre or have I and Q swapped, because those would give too low a gain.
 *
 * Ports:
 *     in: complex stream, sqrt(power / power_scale). Its rx_time tags set the clock. After a
 *         block_fading tag, the reports say that the channel stands still within each slot.
 *     reports: message output; the channel reports.
 */
class UNDERLAY_API pilot_estimator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<pilot_estimator>;

    struct Settings {
        /// The user who listens, counted from 0.
        int user = 0;
        /// The PU that is listened to, counted from 0.
        int primary = 0;
        /// The linear power that the PU sends on each subcarrier. An error here is the same error
        /// in every gain.
        double pilot_power = 1.0;
        /// The power of a sample of magnitude 1.
        double power_scale = 1.0;
        /// The pilot sequence, as for pilot_source. In Python, "wifi" is the 802.11 long training
        /// field, which fits the default frame at 20 MS/s.
        std::vector<gr_complex> pilot;
        /// Search everywhere, and not once in each slot.
        bool free_running = false;
        /// Samples by which slotted pilots may be early or late; by default one symbol.
        std::optional<int> search;
        /// The delay spread, in seconds, from which learning starts if there is no profile. By
        /// default the cyclic prefix, but at most 16 samples.
        std::optional<double> max_delay;
        /// The delay profile from which learning starts, as for channel_simulator.
        /// \python taps the number of paths of the profile "taps".
        std::optional<DelayProfile> profile;
        /// The most modes L in a report; the power of any others is added to theirs.
        int max_modes = 24;
        /// A bound on the probability that one search finds pilots in noise.
        double false_alarm = 1e-6;
        /// Pilots with a real or imaginary part this large count as clipped. 0.99 suits a USRP.
        /// Without it, clipping is found only by the marks that it leaves in the pilots.
        std::optional<double> clip_level;
        /// The format of the reports. Version 1 gives the estimate on every subcarrier. Version 2
        /// gives it as a few paths, which is much smaller, and quicker to write and to read.
        int report_version = 1;
    };

    /// \param frame the link's Frame.
    static sptr make(const Frame& frame, const Settings& settings);

    /// Reports with an estimate.
    virtual std::int64_t pilots_found() const = 0;
    /// Slots in which no pilots were found.
    virtual std::int64_t pilots_missed() const = 0;
    /// Pilots that were refused as clipped or compressed, for reaching clip_level, or as so weak
    /// that a converter rounded most of their values to one level.
    virtual std::int64_t pilots_clipped() const = 0;
    /// Near matches that were refused because the sequence filled only part of the pilots' length,
    /// as in an 802.11n training field. Poorer matches are not counted.
    virtual std::int64_t pilots_partial() const = 0;
    /// Near matches that were refused because the sequence fits about as well, or better, some
    /// subcarriers away or with I and Q swapped, or because their outer subcarriers are empty.
    /// Poorer matches are not counted.
    virtual std::int64_t pilots_shifted() const = 0;
};

} // namespace gr::underlay
