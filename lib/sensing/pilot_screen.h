// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/pilot_inspector.h"
#include "sensing/running_evidence.h"
#include "sensing/shared_pool.h"

namespace gr::underlay::phy {

/*!
 * \brief Refuses pilots that would give too low a gain: partial, clipped and shifted ones.
 * Those of a narrower layout count as shifted.
 *
 * A strict screen inspects all pilots, and gives up a few of the weakest to keep look-alikes out.
 * The other kind is for pilots that are expected in every slot. It refuses only what is beyond
 * doubt, and saves time by inspecting only now and then, or when something has changed.
 */
class PilotScreen {
public:
    enum class Verdict { sound, partial, clipped, shifted };

    /// \param clip_level a real or imaginary part that is known to be clipped.
    PilotScreen(const Frame& frame, const Pilots& pilots, bool strict, double clip_level);

    /// \param reception if it is strong and has only a short gap, it is corrected for that, and
    /// sound. \param usual_noise that of the sound pilots so far, on the scale of a Reception.
    Verdict judge(Reception& reception, double usual_noise);

    /// Notes a search that found nothing. What is found next may be a chance match.
    void note_miss() { d_missed = true; }

private:
    bool may_be_a_rival(double lead);
    bool leads_enough(double lead, double gap_evidence);
    bool needs_inspection(const Reception& reception, double power, double usual_noise) const;
    bool is_clipped(const Reception& reception, double power,
                    const PilotInspector::Findings& findings, bool partial);
    bool is_squeezed(double power, double evidence);
    bool is_partial(const PilotInspector::Findings& findings, bool weak, bool noisier) const;

    Frame d_frame;
    bool d_strict;
    double d_clip_level;
    std::shared_ptr<SharedPool<PilotInspector>> d_inspectors;
    float d_highest_peak = 0;
    int d_uninspected = 0;
    /// How many more pilots are inspected in any case.
    int d_doubted;
    bool d_missed = false;
    /// What the leads of the latest pilots over their rivals count for the next.
    double d_credit;
    /// The power of the last pilots that were clipped beyond doubt, and how many more remember it.
    double d_clipped_power = 0;
    int d_clipping_remembered = 0;
    RunningEvidence d_empty_edges, d_squeeze;
    /// The power of the latest pilots that counted in d_squeeze.
    double d_squeezed_power = 0;
};

} // namespace gr::underlay::phy
