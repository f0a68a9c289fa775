// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scheduling/slot_news.h"
#include "scheduling/sounding.h"
#include "scheduling/terms.h"
#include "tracking/forecaster.h"

namespace gr::underlay::scheduling {

/// What the base station knows of each user's uplink: its channel, and the data in its queue.
class Uplinks {
public:
    explicit Uplinks(const Frame& frame);

    /// Without `follow_queues`, every queue counts as endless.
    void hear(const SlotNews& news, bool follow_queues);

    /// Who was heard at their last turn to sound, or at most `max_age` slots before.
    Users fresh(std::int64_t now, int max_age) const;

    /// Who has data to send.
    Users backlogged() const;

    /// Whether any user's radio leaks its carrier within the band.
    bool leaks() const;

    /// Writes the SNR per unit of power that has the same mean rate as the channel in `slots`.
    void forecast(Slots slots, double* gains);

    /// The matrix of the gains as last sounded, and each user's mean of them.
    const std::vector<double>& sounded_gains() const { return d_sounded_gains; }
    const std::vector<double>& mean_gains() const { return d_mean_gains; }
    const std::vector<double>& queued_bytes() const { return d_queued; }
    /// The power that each user's radio leaks at its carrier while it sends.
    const std::vector<double>& carrier_leakage() const { return d_carrier_leakage; }
    const CombChoice& combs() const { return d_combs; }

private:
    void observe(const message::UplinkReport& report);

    std::size_t d_subcarriers;
    int d_turn;              ///< slots between two soundings of a user
    double d_payload_middle; ///< after the sounding, in slots
    tracking::Forecaster d_forecaster;
    CombChoice d_combs;
    std::vector<double> d_sounded_gains, d_mean_gains, d_noise, d_queued, d_carrier_leakage;
    std::vector<std::int64_t> d_sounded_in, d_status_slot;
    std::vector<std::complex<double>> d_channel; ///< working space
    std::vector<double> d_error;
};

} // namespace gr::underlay::scheduling
