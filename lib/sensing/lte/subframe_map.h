// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/central_crs.h"

#include <bitset>

namespace gr::underlay::phy::lte {

using SubframeSet = std::bitset<subframes_per_frame>;

/// What one look at a subframe says: the reference signals that it holds, as a share of those in
/// the subframes 0 and 5 around it. That is 1 in the downlink, and 0 in the uplink.
struct SubframeEvidence {
    struct Share {
        std::complex<double> value;
        /// Of the real part, if all that was received is noise.
        double variance = 0;
    };
    /// Of the first symbol, which an MBSFN subframe has too, and of all that were read.
    Share first, all;
    /// What fading may add to the variance in the downlink.
    double fading = 0;
    /// The terms of `first`, which show what repeats in every frame; 0 if they have no phase.
    Eigen::Matrix<std::complex<double>, main_ports * comb_size, 1> terms;
};

/// The channel between two subframes 0 or 5, against which those between them are measured.
class ChannelBridge {
public:
    using Channels = std::array<PortChannel, max_ports>;

    /// Moves on to two subframes that are half a frame apart, and were both heard.
    /// \param frequency the Hz that were taken off the samples in between.
    void span(const Channels& before, const Channels& after, int ports, double frequency);
    /// Whether the stream has so little noise that exact zeros may be all that there is to hear.
    bool is_noiseless() const;
    /// \param place 1 to 4 subframes after the first.
    /// \param symbols how many of \p values are filled.
    std::optional<SubframeEvidence> measure(const CentralCrs& crs, const SubframeCrs& values,
                                            int place, int symbols) const;

private:
    std::array<PortChannel, main_ports> d_before, d_after;
    int d_ports = 1;
    /// Running sums of the correlation across a span, as if no frequency had been taken off, and of
    /// the power.
    std::complex<double> d_correlation;
    double d_power = 0;
    int d_spans = 0;
    /// The angle by which the channel turns in this span.
    double d_turn = 0;
    /// Whether the channel changes slowly enough to be interpolated.
    bool d_coherent = false;
};

/*!
 * \brief Decides which subframes of a TDD cell are uplink, and so its configuration.
 *
 * A subframe becomes uplink when its mean share lies five deviations below 1, and downlink by a
 * cumulative sum (CUSUM) of log-likelihood ratios. Such sums go on watching every decision, and one
 * that is overturned voids all the others.
 */
class SubframeMap {
public:
    /// \param may_be_deaf whether a lack of signal proves nothing.
    void add(int subframe, const SubframeEvidence& evidence, bool may_be_deaf);

    bool is_downlink(int subframe) const {
        return d_subframes[subframe].kind == Subframe::downlink;
    }
    /// Empty unless the map is certain and legal.
    std::optional<int> config() const { return d_config; }
    /// Whether what is decided fits no configuration.
    bool is_illegal() const { return d_illegal; }
    /// Whether there was a configuration, and the first one no longer holds for certain.
    bool has_changed() const { return d_first_config && d_config != d_first_config; }

private:
    struct Record {
        std::optional<Subframe> kind;
        double for_downlink = 0, for_uplink = 0;
        /// Weighted sums: of 1, of the share, and of the covariance of successive looks.
        double weight = 0;
        std::complex<double> share, repeated;
        std::optional<decltype(SubframeEvidence::terms)> last_terms;

        bool shows_uplink(const SubframeEvidence& evidence, bool may_be_mbsfn);
    };

    void decide(int subframe, std::optional<Subframe> kind);

    std::array<Record, subframes_per_frame> d_subframes;
    std::optional<int> d_config, d_first_config;
    bool d_illegal = false;
};

} // namespace gr::underlay::phy::lte
