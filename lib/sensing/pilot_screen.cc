// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_screen.h"

#include "sensing/coarse_steps.h"
#include "sensing/flat_top.h"
#include "sensing/sensing_kernels.h"

#include <algorithm>
#include <utility>

namespace gr::underlay::phy {
namespace {

/// The findings at which pilots are refused.
struct ScreenLimits {
    double gap_evidence, change_evidence, clipping_surprise;
};
/// In Gaussian noise, sound pilots reach these about once in 10^7 inspections.
constexpr ScreenLimits lenient_limits{6, 5.7, 20};
/// Weak pilots reach the first two about once in 1,000. Strong ones do not, since they stay within
/// the drift that PilotInspector allows.
constexpr ScreenLimits strict_limits{4, 3.3, 16};

const ScreenLimits& limits_for(bool strict) {
    return strict ? strict_limits : lenient_limits;
}

/// A training field that is not the pilots repeats so poorly that it seems to have an SNR
/// under 1.5. Above twice that, pilots with a gap are mostly whole, and are corrected and not
/// refused.
constexpr double most_lookalike_snr = 3;
// Below it evidence is scarce, and a strict screen asks which is more likely. These two shares are
// 0 and 1 for sound pilots, and 1 and 0 for a lone symbol.
constexpr double most_change_share = 0.2, least_repeating_share = 0.5;
/// A signal that repeats and only resembles the pilots spreads over all delays, and has about twice
/// this share at far ones. Such are a short training field, and pilots at an offset beyond reach.
constexpr double most_far_share = 0.13;
/// The weights are those of a logistic regression between simulated 802.11 preambles at an SNR of
/// 0 dB, and HT training fields of 1 to 4 streams. Its medians for them are 1.3 and under 0.3.
double wholeness(const PilotInspector::Findings& findings) {
    constexpr double edge_weight = 0.6, change_weight = 3.6;
    return findings.rest_share + edge_weight * findings.edge_share -
           change_weight * findings.change_share;
}
/// More is asked if the noise seems to have grown by half, as it does for a training field.
constexpr double least_wholeness = 0.9, least_wholeness_if_noisier = 1.25, noisier_factor = 1.5;

// Leads are those of PilotRivals. The figures are from 38,000 matches with 802.11 preambles at
// their most deceptive shifts, and 11,000 with sound ones, on up to 12 taps at an SNR of -2 to 30
// dB.
/// No shifted match had this lead. Sound pilots have about 8 at -2 dB, so a strict screen lets the
/// leads of the pilots before make up the rest.
constexpr double sure_lead = 12;
/// The first pilots of a stream need this lead, which one of those shifted matches had.
constexpr double least_first_lead = 7;
/// Only a lead beyond this earns credit. A still channel can give shifted pilots as much each time.
constexpr double chance_lead = 3;
/// No sound match trailed by this much, and most shifted ones did. A lenient screen refuses these.
constexpr double clear_rival_lead = 6;
/// After such a match there is a neighbour on the air, and a strict screen asks for a sure lead
/// until this is made up for. That takes 20 pilots, since the detector misses most shifted ones.
constexpr double lead_owed_for_rival = 180;

/// After clipping, so many pilots of at least half that power are refused on weak evidence, which
/// one sound reception in ten has. An overdriven receiver is likely to stay so.
constexpr int clipping_memory = 16;
constexpr double weak_clipping_surprise = 3;

/// Sound pilots pass these thresholds about once in 10^5 inspections of a strict screen, and once
/// in 10^7 of a lenient one. A limiter that takes 1 dB from weak pilots gives twice the allowance.
/// The head start costs one sound stream in about 1,000 a few of its first pilots.
constexpr RunningEvidence::Limits strict_squeeze{0.8, 7, 3.5, 11},
    lenient_squeeze{0.8, 10, 6.5, 14};
/// Weaker pilots count again after some dozens of them.
constexpr double squeezed_power_decay = 0.97;
/// For empty edges, with a head start for the same reason. The allowance keeps a still channel with
/// a faded edge from adding up, and the ceiling lets narrower pilots stay refused while their own
/// edge fades.
constexpr RunningEvidence::Limits strict_edges{3, 12, 7, 24}, lenient_edges{3, 20, 12, 32};

/// A lenient screen inspects at least one in so many pilots.
constexpr int routine_inspection_period = 256;
/// It inspects so many in a row at the start, and after findings near a limit.
constexpr int inspections_in_doubt = 4;
/// Sound pilots reach these about once in 1,000 inspections.
constexpr double doubtful_gap_evidence = 4, doubtful_clipping_surprise = 8;
/// It inspects if the noise, on the subcarriers or beside them, rose by so many standard
/// deviations, and by this share of the pilots' power. Less than that costs under 0.1 dB.
constexpr double noise_rise_deviations = 4, least_noise_rise = 1e-4;
/// It inspects below this SNR, where the noise would hide a rise.
constexpr double least_trusted_snr = 2;

bool noise_rose(double noise, int freedom, double power, double usual_noise) {
    return freedom > 0 &&
           noise > least_noise_rise * power +
                       usual_noise * (1 + noise_rise_deviations / std::sqrt(freedom));
}

} // namespace

PilotScreen::PilotScreen(const Frame& frame, const Pilots& pilots, bool strict, double clip_level)
    : d_frame(frame), d_strict(strict), d_clip_level(clip_level),
      d_inspectors(SharedPool<PilotInspector>::join(sharing_key(pilots.values(), frame.fft_size(),
                                                                frame.cyclic_prefix(),
                                                                frame.pilot_symbols()),
                                                    frame, pilots)),
      d_doubted(inspections_in_doubt), d_credit(sure_lead - least_first_lead),
      d_empty_edges(strict ? strict_edges : lenient_edges),
      d_squeeze(strict ? strict_squeeze : lenient_squeeze) {}

PilotScreen::Verdict PilotScreen::judge(Reception& reception, double usual_noise) {
    if (reception.peak >= d_clip_level) {
        return Verdict::clipped;
    }
    const int subcarriers = d_frame.subcarriers();
    const double power =
        sensing_kernels::energy(reception.spectrum.data(), subcarriers) / subcarriers;
    // Pilots that have moved fill the bins beyond one edge.
    const int guards = (d_frame.fft_size() - 1 - subcarriers) * d_frame.pilot_symbols();
    const bool with_rivals = std::exchange(d_missed, false) || d_strict || d_doubted > 0 ||
                             noise_rose(reception.guard_power, guards, power, usual_noise);
    if (!with_rivals && !needs_inspection(reception, power, usual_noise)) {
        ++d_uninspected;
        return Verdict::sound;
    }
    d_uninspected = 0;
    d_highest_peak = std::max(d_highest_peak, reception.peak);
    const PilotInspector::Findings findings =
        d_inspectors->borrow()->inspect(reception, with_rivals);
    if ((findings.lead && may_be_a_rival(*findings.lead)) ||
        d_empty_edges.add(findings.edge_emptiness)) {
        d_doubted = inspections_in_doubt;
        return Verdict::shifted;
    }
    const bool weak = power < most_lookalike_snr * reception.noise;
    const bool partial = is_partial(
        findings, weak, usual_noise > 0 && reception.noise > noisier_factor * usual_noise);
    const bool clipped = is_clipped(reception, power, findings, partial);
    const bool doubtful = partial || clipped || findings.gap_evidence > doubtful_gap_evidence ||
                          findings.clipping_surprise > doubtful_clipping_surprise;
    d_doubted = doubtful ? inspections_in_doubt : std::max(d_doubted - 1, 0);
    if (clipped) {
        return Verdict::clipped;
    }
    if (partial) {
        return Verdict::partial;
    }
    if (d_strict && findings.lead && !leads_enough(*findings.lead, findings.gap_evidence)) {
        return Verdict::shifted;
    }
    if (!weak && findings.gap_evidence > limits_for(d_strict).gap_evidence) {
        for (gr_complex& value : reception.spectrum) {
            value *= static_cast<float>(findings.gap_loss);
        }
        reception.noise *= findings.gap_loss * findings.gap_loss;
    }
    return Verdict::sound;
}

// A rival explains what would otherwise be counted as a gap or as clipping.
bool PilotScreen::may_be_a_rival(double lead) {
    if (lead > (d_credit < 0 ? sure_lead : 0)) {
        return false;
    }
    const bool clearly = lead < -clear_rival_lead;
    d_credit = clearly ? -lead_owed_for_rival
                       : std::max(d_credit + lead - chance_lead, -lead_owed_for_rival);
    return d_strict || clearly;
}

bool PilotScreen::leads_enough(double lead, double gap_evidence) {
    // A rival that matches at another timing leaves a gap, and fits less well than at its own.
    const double firm_lead = gap_evidence > doubtful_gap_evidence ? lead - sure_lead : lead;
    const bool leads = firm_lead > 0 && firm_lead + std::max(d_credit, 0.0) > sure_lead;
    d_credit = std::clamp(d_credit + std::min(firm_lead, sure_lead) - chance_lead,
                          -lead_owed_for_rival, sure_lead);
    return leads;
}

bool PilotScreen::needs_inspection(const Reception& reception, double power,
                                   double usual_noise) const {
    // Samples at a rail are always the highest so far.
    return d_uninspected + 1 >= routine_inspection_period || reception.peak >= d_highest_peak ||
           d_squeeze.is_pending() || d_empty_edges.is_pending() ||
           power < least_trusted_snr * reception.noise ||
           noise_rose(reception.noise, d_frame.subcarriers() * (d_frame.pilot_symbols() - 1), power,
                      usual_noise);
}

bool PilotScreen::is_clipped(const Reception& reception, double power,
                             const PilotInspector::Findings& findings, bool partial) {
    if (const Rounding rounding = rounding_of(reception.samples, d_frame.pilot_length());
        rounding != Rounding::other) {
        return !partial && rounding == Rounding::swallowed;
    }
    const double surprise = partial ? 0 : findings.clipping_surprise;
    // In a gap the mean is small and the differences are large, as if the rest were limited.
    const bool whole = !partial && findings.gap_evidence < doubtful_gap_evidence;
    const bool squeezed = whole && is_squeezed(power, findings.squeeze_evidence);
    if (surprise > limits_for(d_strict).clipping_surprise ||
        has_flat_top(reception.samples, d_frame.pilot_length(), d_frame.fft_size(),
                     reception.noise * d_frame.fft_size())) {
        d_clipped_power = power;
        d_clipping_remembered = clipping_memory;
        return true;
    }
    if (d_clipping_remembered == 0) {
        return squeezed;
    }
    --d_clipping_remembered;
    return squeezed || (power > d_clipped_power / 2 && surprise > weak_clipping_surprise);
}

// Far weaker pilots, as of another station, neither share the blame nor clear the strong ones.
bool PilotScreen::is_squeezed(double power, double evidence) {
    if (d_squeeze.is_pending() && power < d_squeezed_power / 2) {
        d_squeezed_power *= squeezed_power_decay;
        return false;
    }
    d_squeezed_power = power;
    return d_squeeze.add(evidence);
}

bool PilotScreen::is_partial(const PilotInspector::Findings& findings, bool weak,
                             bool noisier) const {
    const ScreenLimits& limits = limits_for(d_strict);
    if (findings.change_evidence > limits.change_evidence ||
        (weak && findings.gap_evidence > limits.gap_evidence)) {
        return true;
    }
    if (!weak) {
        return d_strict && findings.far_share > most_far_share;
    }
    return d_strict &&
           (findings.change_share > most_change_share ||
            findings.repeating_share < least_repeating_share ||
            wholeness(findings) < (noisier ? least_wholeness_if_noisier : least_wholeness));
}

} // namespace gr::underlay::phy
