// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/link_reports.h"
#include "scheduling/bit_loader.h"
#include "scheduling/grant.h"
#include "scheduling/harq.h"
#include "scheduling/outer_loop.h"

namespace gr::underlay::scheduling {

/// From a user's allocated SNR to its modulations, references and blocks: the users' hybrid ARQ,
/// and the outer loops that correct their forecast SNR.
class LinkAdaptation {
public:
    LinkAdaptation(const Frame& frame, BitLoader loader, int lead, int grant_slots, int max_delay);

    void hear(const message::UplinkReport& report);

    /// Who has a block to go on with.
    Users waiting() const;

    /// By which to divide a user's gains.
    double margin(int user) const;

    /// The factor on a user's weight, for the grant of `slots`.
    double urgency(int user, Slots slots) const;

    /// A grant that holds nothing but acknowledgements.
    Grant silence(Slots slots) const;

    /// Chooses the bits, references and transmissions of a `grant` that has its users and combs.
    /// \param snr of each subcarrier, above 0 where it has a user.
    void plan(Grant& grant, const std::vector<double>& snr,
              const std::vector<double>& queued_bytes);

private:
    struct User {
        Harq harq;
        OuterLoop outer_loop;
    };

    int references(const User& user, bool is_weak) const;

    Frame d_frame;
    BitLoader d_loader;
    int d_lead, d_max_delay, d_usual_references;
    std::vector<User> d_users;
    std::vector<Harq::Received> d_known; ///< working space
};

} // namespace gr::underlay::scheduling
