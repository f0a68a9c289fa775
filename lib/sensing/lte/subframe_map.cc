// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/subframe_map.h"

namespace gr::underlay::phy::lte {
namespace {

// The channel is interpolated if its correlation over 5 ms is at least this, as up to 30 Hz of
// Doppler: in the running mean, which must hold a few spans, and in the span itself.
constexpr double least_mean_coherence = 0.8, least_coherence = 0.7;
constexpr double coherence_memory = 0.9;
constexpr int least_spans = 3;
// The variance of a downlink subframe's share that noise does not explain. The first makes at least
// two looks necessary, and the second is that of Rayleigh fading.
constexpr double coherent_fading = 0.0625, incoherent_fading = 1;
// No radio gives an SINR of 45 dB.
constexpr double noiseless_sinr = 3e4;

// An uplink subframe's mean share is below this, and so many deviations below 1.
constexpr double most_uplink_share = 0.35, uplink_deviations = 5;
// The mean forgets what lies beyond a deviation of 0.05.
constexpr double most_map_weight = 400;
// Noise takes a sum of log-likelihood ratios this high once in 10^7 looks.
constexpr double map_alarm = 16;
// Taken off each ratio for downlink, so that interference which repeats does not add up.
constexpr double least_ratio = 1;

struct ShareSum {
    std::complex<double> sum;
    double squares = 0, expected = 0;

    template <typename Terms>
    void add(const Terms& terms, double more_expected) {
        sum += terms.sum();
        squares += terms.abs2().sum();
        expected += more_expected;
    }
    SubframeEvidence::Share share() const {
        return {sum / expected, squares / (2 * expected * expected)};
    }
};

double downlink_likelihood(const SubframeEvidence::Share& share) {
    constexpr double least_variance = 1e-3; // for a stream without noise
    return (share.value.real() - 0.5) / std::max(share.variance, least_variance);
}

} // namespace

void ChannelBridge::span(const Channels& before, const Channels& after, int ports,
                         double frequency) {
    d_ports = std::min(ports, main_ports);
    std::complex<double> correlation;
    double power = 0;
    for (int port = 0; port < d_ports; ++port) {
        d_before[port] = before[port];
        d_after[port] = after[port];
        correlation += before[port].smooth.dot(after[port].smooth) / (2.0 * comb_size);
        power += (before[port].signal + after[port].signal) / 2;
    }
    const auto taken_off =
        std::polar(1.0, 2 * M_PI * frequency * half_frame_samples / base_sample_rate);
    d_correlation = coherence_memory * d_correlation + correlation * taken_off;
    d_turn = std::arg(d_correlation * std::conj(taken_off));
    d_power = coherence_memory * d_power + power;
    d_spans = std::min(d_spans + 1, least_spans);
    d_coherent = d_spans == least_spans &&
                 std::abs(d_correlation) > least_mean_coherence * d_power &&
                 (correlation * std::polar(1.0, -d_turn)).real() > least_coherence * power;
}

bool ChannelBridge::is_noiseless() const {
    return d_after[0].signal > noiseless_sinr * d_after[0].noise;
}

std::optional<SubframeEvidence> ChannelBridge::measure(const CentralCrs& crs,
                                                       const SubframeCrs& values, int place,
                                                       int symbols) const {
    SubframeEvidence evidence;
    evidence.terms.setZero();
    const double along = static_cast<double>(place) / half_frame_subframes;
    ShareSum sum;
    for (int index = 0; index < symbols; ++index) {
        for (int port = 0; port < d_ports; ++port) {
            const Comb& comb = values[port][index];
            if (!d_coherent) {
                constexpr int pairs = comb_size - 1;
                sum.add((comb.tail<pairs>() * comb.head<pairs>().conjugate()).eval(),
                        pairs * (d_before[port].slope + d_after[port].slope).real() / 2);
                continue;
            }
            const auto places = Eigen::seqN(crs.comb_of(port, index), comb_size, 2);
            const Comb before = d_before[port].smooth(places) * std::polar(1.0, d_turn * along);
            const Comb after = d_after[port].smooth(places) * std::polar(1.0, d_turn * (along - 1));
            const Comb terms = comb * (before + after).conjugate() / 2;
            sum.add(terms, (after * before.conjugate()).sum().real());
            if (index == 0) {
                evidence.terms.segment<comb_size>(port * comb_size) = terms;
            }
        }
        if (!(sum.expected > 0)) {
            return std::nullopt;
        }
        if (index == 0) {
            evidence.first = sum.share();
            evidence.terms /= sum.expected;
        }
    }
    evidence.all = sum.share();
    const double decorrelation = 2 * std::max(1 - std::abs(d_correlation) / d_power, 0.0);
    evidence.fading = d_coherent ? std::max(coherent_fading, decorrelation) : incoherent_fading;
    return evidence;
}

// It takes the share's magnitude, so that an error of phase cannot hide a downlink subframe. The
// variance of interference that repeats in every frame does not fall with the number of looks.
bool SubframeMap::Record::shows_uplink(const SubframeEvidence& evidence, bool may_be_mbsfn) {
    const SubframeEvidence::Share& seen = may_be_mbsfn ? evidence.first : evidence.all;
    const double more = 1 / (seen.variance + evidence.fading);
    const double kept = weight > 0 ? std::min((most_map_weight - more) / weight, 1.0) : 0;
    weight = kept * weight + more;
    share = kept * share + more * seen.value;
    // Without a phase, all of the noise may repeat.
    const bool can_compare = last_terms && !last_terms->isZero(0) && !evidence.terms.isZero(0);
    repeated = kept * repeated + more * (can_compare  ? last_terms->dot(evidence.terms) / 2.0
                                         : last_terms ? evidence.first.variance
                                                      : 0.0);
    last_terms = evidence.terms;
    const double deviation = std::sqrt((1 + std::abs(repeated)) / weight);
    const double mean = std::abs(share) / weight;
    return mean < most_uplink_share && mean + uplink_deviations * deviation < 1;
}

void SubframeMap::add(int subframe, const SubframeEvidence& evidence, bool may_be_deaf) {
    Record& record = d_subframes[subframe];
    if (record.kind == Subframe::downlink) {
        if (!may_be_deaf) {
            const double ratio = (most_uplink_share - std::abs(evidence.first.value)) /
                                 (evidence.first.variance + evidence.fading);
            record.for_uplink = std::max(record.for_uplink + ratio, 0.0);
        }
        if (record.for_uplink > map_alarm) {
            decide(subframe, std::nullopt);
        }
        return;
    }
    const double ratio =
        std::max(downlink_likelihood(evidence.first), downlink_likelihood(evidence.all));
    record.for_downlink = std::max(record.for_downlink + ratio - least_ratio, 0.0);
    if (record.for_downlink > map_alarm) {
        decide(subframe, Subframe::downlink);
    } else if (!record.kind && !may_be_deaf && record.shows_uplink(evidence, subframe != 2)) {
        decide(subframe, Subframe::uplink);
    }
}

void SubframeMap::decide(int subframe, std::optional<Subframe> kind) {
    if (d_subframes[subframe].kind) {
        d_subframes.fill({});
    }
    d_subframes[subframe] = {};
    d_subframes[subframe].kind = kind;

    d_config.reset();
    d_illegal = true;
    for (int config = 0; config < uplink_configs; ++config) {
        bool fits = true, is_whole = true;
        for (int each = 0; each < subframes_per_frame; ++each) {
            if (each % half_frame_subframes >= 2) { // the others are never uplink
                const auto& decided = d_subframes[each].kind;
                is_whole &= decided.has_value();
                fits &= !decided || *decided == subframe_kind(config, each);
            }
        }
        d_illegal &= !fits;
        if (fits && is_whole) {
            d_config = config;
            d_first_config = d_first_config.value_or(config);
        }
    }
}

} // namespace gr::underlay::phy::lte
