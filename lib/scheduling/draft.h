// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/leakage.h"
#include "scheduling/link_adaptation.h"

namespace gr::underlay::scheduling {

class Uplinks;

/// A grant in the making. Each grant takes the steps below, in their order.
class Draft {
public:
    /// What the modem makes of an SNR: about log2(1 + snr / gap) bits, from `least` to `most`.
    struct SnrRange {
        double gap, least, most;
    };
    /// The matrix of the mean gains to a PU, and its limit.
    struct Primary {
        const double* mean_gain;
        double limit;
    };
    /// Where to write an allocation problem: the matrices of gains and caps, and the weights.
    struct Offer {
        double *gains, *caps, *weights;
    };

    Draft(const Frame& frame, SnrRange range, Uplinks& uplinks, LinkAdaptation& link);

    /// Sets each user's budget, and a matrix of caps, which may be empty. They hold until changed.
    void limit_power(std::vector<double> budgets, std::vector<double> caps);

    /// \param shift the Hz by which each user is to move its carrier.
    void begin(Slots slots, std::vector<double> shift);

    /// Those of the `allowed` users whose leaking carriers fit into half of each limit, weakest
    /// first.
    Users admit(const Users& allowed, const std::vector<Primary>& primaries) const;

    /// Has the `allowed` users sound, with at most `share` of each PU's limit. Those who are
    /// `fresh` get no more than they need. Returns the limits that are left for a payload symbol.
    std::vector<double> sound(const Users& allowed, const Users& fresh, double share,
                              const std::vector<Primary>& primaries);

    /// Writes the problem of the rate that the modem delivers to the `competing` users.
    void offer(const Users& competing, const double* weights, const Offer& offer);

    /// Takes each subcarrier's user, or -1, and power. They are lowered to the caps and budgets,
    /// and what could carry nothing is dropped.
    void assign(const std::int64_t* user, const double* power);

    /// Multiplies the payload by `factor`, within the caps and budgets. The sounding is only
    /// lowered.
    void scale(double factor);

    /// Writes the matrix of the mean power that a PU meets over the uplink part, sidelobes
    /// and leaking carriers included. Without a `slot`, it is at least that of every slot. Returns
    /// whether there is any. \param heard the Hz at which each user hears the PU's carrier; empty
    /// if nobody does.
    bool radiate(std::optional<std::int64_t> slot, const std::vector<double>& heard, double* power);

    /// Each user's bits in a symbol, as the problem counts them.
    std::vector<double> rates() const;

    /// Plans the users' blocks.
    Grant finish();

    const Frame& frame() const { return d_frame; }

private:
    double cap(std::size_t index) const;
    double leaked(int user, const double* gains) const;
    void keep_to_budgets(double least_snr);
    /// Writes the sounding of `slots` into d_radiated, and returns their most payload symbols.
    int cover(Slots slots);
    std::vector<double> bits_with(const std::vector<double>& gains, double gap) const;

    Frame d_frame;
    std::size_t d_subcarriers;
    SnrRange d_range;
    Uplinks& d_uplinks;
    LinkAdaptation& d_link;
    Leakage d_leakage;
    std::vector<double> d_budgets, d_caps;
    std::vector<double> d_most_sounding; ///< that the budgets and caps allow each user
    Grant d_grant;
    std::vector<double> d_gains; ///< forecast, less the outer loop's margin; 0 if not competing
    std::vector<double> d_radiated;
    std::optional<Slots> d_radiated_in; ///< the slots that d_radiated holds
};

} // namespace gr::underlay::scheduling
