// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/band_edges.h"
#include "sensing/path_pursuit.h"
#include "sensing/pilot_rivals.h"
#include "sensing/pilot_search.h"

namespace gr::underlay::phy {

/*!
 * \brief Measures how received pilots depart from whole pilots through a linear channel.
 *
 * PathPursuit gives a replica of one period. If the pilots are sound, then neither what the replica
 * leaves of the periods' mean, nor the differences between the periods, depend on the replica. Each
 * test looks for such a dependence, so its false alarms do not depend on the channel or the SNR.
 *
 * An inspection keeps nothing for the next, so blocks can share one inspector.
 */
class PilotInspector {
public:
    /// Evidence is in standard deviations of a normal law, and a surprise is the negative logarithm
    /// of a chance. Both are 0 for a departure that is too small to matter.
    struct Findings {
        /// That the replica is missing from a stretch of a period.
        double gap_evidence = 0;
        /// The factor by which such gaps lowered the amplitude.
        double gap_loss = 1;
        /// The replica's amplitude in the rest of the pilots, over that in their best half.
        double rest_share = 0;
        /// Its amplitude in the prefix that the periods leave out, at both ends.
        double edge_share = 0;
        /// That the periods differ in the channel's own paths.
        double change_evidence = 0;
        /// The energy of that difference over the paths' energy.
        double change_share = 0;
        /// The energy that repeats from period to period, over the paths' energy.
        double repeating_share = 0;
        /// The share of the energy at delays that the prefix does not cover, less that of noise.
        double far_share = 0;
        /// That what the replica leaves is the distortion of a limiter.
        double clipping_surprise = 0;
        /// That the noise is smaller where the samples are large, as after a limiter. This evidence
        /// has a sign, so that it can be summed over receptions.
        double squeeze_evidence = 0;
        /// BandEdges::emptiness().
        double edge_emptiness = 0;
        /// PilotRivals::lead(), if the inspection compared the rivals.
        std::optional<double> lead;
    };

    PilotInspector(const Frame& frame, const Pilots& pilots);

    Findings inspect(const Reception& reception, bool with_rivals);

private:
    using Values = std::vector<gr_complex>;

    double split_periods(const Reception& reception);
    void to_spectrum(const gr_complex* period, Values& spectrum);
    void make_replica();
    void compare_paths(double noise, Findings& findings);
    void find_gaps(double noise, Findings& findings) const;
    void measure_extent(Findings& findings);
    double far_share(double noise);
    double clipping_surprise(double noise);
    double residual_freedom() const;
    double flattened_noise_surprise() const;
    double remove_drift();
    double squeeze_evidence() const;
    void limit_replica(float level, bool with_spike);
    std::pair<double, double> magnitude_distortion(bool with_spike);
    std::pair<double, double> rail_distortion();

    Frame d_frame;
    PathPursuit d_pursuit;
    PilotRivals d_rivals;
    BandEdges d_edges;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    fft::fft_complex_fwd d_rail_fft;
    /// The bins of the subcarriers, and then the unused ones but for DC, which carrier leakage
    /// spoils. A spectrum here has a value for each.
    std::vector<int> d_bins;
    Values d_phases;
    /// The pilots without their spike and frequency offset, and scaled to power 1.
    Values d_samples;
    /// For each of those samples, the sums up to it of the match with the replica, and of the
    /// replica's power.
    std::vector<double> d_match, d_energy;
    /// One period each.
    Values d_mean, d_replica, d_work;
    /// pilot_symbols x fft_size: each period less the mean.
    Values d_differences;
    /// The same, less what slow changes of phase and gain explain.
    Values d_scatter;
    /// The DC spike in those periods, which is a tone there. Empty if it is too weak to matter.
    Values d_spike;
    /// Spectra: the mean, what the replica leaves of it, and one for any use.
    Values d_spectrum, d_residual, d_other;
};

} // namespace gr::underlay::phy
