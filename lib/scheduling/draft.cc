// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling/draft.h"

#include "scheduling/uplinks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::underlay::scheduling {
namespace {

// 25 dB. The error of the sounded gains is then too small to change a modulation.
constexpr double ample_sounding_snr = 300;
// Leaking carriers may take so much of a limit. The rest covers their forecast's error, and the
// data.
constexpr double most_leaked_share = 0.5;

} // namespace

Draft::Draft(const Frame& frame, SnrRange range, Uplinks& uplinks, LinkAdaptation& link)
    : d_frame(frame), d_subcarriers(frame.subcarriers()), d_range(range), d_uplinks(uplinks),
      d_link(link), d_leakage(frame), d_budgets(frame.users()), d_most_sounding(frame.users()),
      d_grant(link.silence({})), d_gains(frame.users() * d_subcarriers),
      d_radiated(d_gains.size()) {}

void Draft::limit_power(std::vector<double> budgets, std::vector<double> caps) {
    require_fit(budgets.size() == d_budgets.size() &&
                (caps.empty() || caps.size() == d_gains.size()));
    d_budgets = std::move(budgets);
    d_caps = std::move(caps);
    const int fewest_sounded = d_frame.subcarriers() / widest_comb(d_frame);
    for (std::size_t user = 0; user < d_budgets.size(); ++user) {
        double energy = d_budgets[user];
        if (!d_caps.empty()) {
            const double* own = &d_caps[user * d_subcarriers];
            energy = std::min(energy, fewest_sounded * *std::min_element(own, own + d_subcarriers));
        }
        d_most_sounding[user] = energy / d_frame.subcarriers();
    }
}

void Draft::begin(Slots slots, std::vector<double> shift) {
    require_fit(shift.size() == d_budgets.size());
    d_grant = d_link.silence(slots);
    d_grant.frequency_offset = std::move(shift);
    d_radiated_in.reset();
}

Users Draft::admit(const Users& allowed, const std::vector<Primary>& primaries) const {
    std::vector<std::pair<double, int>> shares;
    for (const int user : allowed) {
        double share = 0;
        for (const auto& [gains, limit] : primaries) {
            share = std::max(share, leaked(user, gains) / limit);
        }
        shares.emplace_back(share, user);
    }
    std::sort(shares.begin(), shares.end());
    Users admitted;
    double taken = 0;
    for (const auto& [share, user] : shares) {
        taken += share;
        if (taken <= most_leaked_share) {
            admitted.insert(user);
        }
    }
    return admitted;
}

// The carrier lies between the two middle subcarriers.
double Draft::leaked(int user, const double* gains) const {
    const double* above = gains + user * d_subcarriers + d_subcarriers / 2;
    return d_uplinks.carrier_leakage().at(user) * (above[-1] + above[0]) / 2;
}

std::vector<double> Draft::sound(const Users& allowed, const Users& fresh, double share,
                                 const std::vector<Primary>& primaries) {
    const double symbols = d_frame.uplink_symbols();
    for (const int user : allowed) {
        double power = d_most_sounding.at(user);
        for (const auto& [gains, limit] : primaries) {
            const double* own = gains + user * d_subcarriers;
            const double cost = std::accumulate(own, own + d_subcarriers, 0.0);
            power = std::min(power, share * symbols / d_frame.sounding_symbols() * limit / cost);
        }
        if (fresh.count(user) > 0) {
            power = std::min(power, ample_sounding_snr / d_uplinks.mean_gains()[user]);
        }
        d_grant.sounding_power[user] = power;
    }
    const Slots slots = d_grant.slots;
    for (std::int64_t slot = slots.first; slot <= slots.last; ++slot) {
        d_grant.sounding_comb[slot - slots.first] =
            d_uplinks.combs().comb(slot, d_grant.sounding_power);
    }
    const int payload = cover(slots);
    std::vector<double> left;
    left.reserve(primaries.size());
    for (const auto& [gains, limit] : primaries) {
        double spent = std::inner_product(d_radiated.begin(), d_radiated.end(), gains, 0.0);
        for (const int user : allowed) {
            spent += symbols * leaked(user, gains);
        }
        left.push_back(std::max(limit * symbols - spent, 0.0) / payload);
    }
    return left;
}

void Draft::offer(const Users& competing, const double* weights, const Offer& offer) {
    d_uplinks.forecast(d_grant.slots, d_gains.data());
    const double per_gap = 1 / d_range.gap;
    for (int user = 0; user < d_frame.users(); ++user) {
        const double factor = competing.count(user) > 0 ? 1 / d_link.margin(user) : 0;
        double sum = 0;
        for (std::size_t n = 0, i = user * d_subcarriers; n < d_subcarriers; ++n, ++i) {
            d_gains[i] *= factor;
            offer.gains[i] = d_gains[i] * per_gap;
            offer.caps[i] = cap(i);
            sum += d_gains[i];
        }
        if (!std::isfinite(sum)) {
            throw std::invalid_argument("the forecast of an uplink is not finite");
        }
        offer.weights[user] = weights[user] * d_link.urgency(user, d_grant.slots);
    }
}

void Draft::assign(const std::int64_t* user, const double* power) {
    for (std::size_t n = 0; n < d_subcarriers; ++n) {
        if (user[n] < -1 || user[n] >= d_frame.users() || !std::isfinite(power[n]) ||
            power[n] < 0) {
            throw std::invalid_argument(
                "the allocation has a user or a power that is out of range");
        }
        d_grant.user[n] = static_cast<std::int32_t>(user[n]);
        d_grant.power[n] = user[n] < 0 ? 0 : power[n];
    }
    keep_to_budgets(d_range.least);
}

void Draft::scale(double factor) {
    for (double& power : d_grant.power) {
        power *= factor;
    }
    for (double& power : d_grant.sounding_power) {
        power *= std::min(factor, 1.0);
    }
    keep_to_budgets(0);
}

bool Draft::radiate(std::optional<std::int64_t> slot, const std::vector<double>& heard,
                    double* power) {
    const Slots slots = slot ? Slots{*slot, *slot} : d_grant.slots;
    require_fit((heard.empty() || heard.size() == d_budgets.size()) &&
                slots.first >= d_grant.slots.first && slots.last <= d_grant.slots.last);
    if (!d_radiated_in || d_radiated_in->first != slots.first ||
        d_radiated_in->last != slots.last) {
        const int symbols = cover(slots);
        for (std::size_t n = 0; n < d_subcarriers; ++n) {
            if (const int user = d_grant.user[n]; user >= 0) {
                d_radiated[user * d_subcarriers + n] += symbols * d_grant.power[n];
            }
        }
        const double per_symbol = 1.0 / d_frame.uplink_symbols();
        for (double& energy : d_radiated) {
            energy *= per_symbol;
        }
        for (std::size_t user = 0; user < d_budgets.size(); ++user) {
            double* row = &d_radiated[user * d_subcarriers];
            d_leakage.spread(row);
            const double carrier = d_uplinks.carrier_leakage()[user];
            if (carrier > 0 && *std::max_element(row, row + d_subcarriers) > 0) {
                row[d_subcarriers / 2 - 1] += carrier / 2;
                row[d_subcarriers / 2] += carrier / 2;
            }
        }
        d_radiated_in = slots;
    }
    for (std::size_t user = 0; user < d_budgets.size(); ++user) {
        const double offset = heard.empty() ? 0 : d_grant.frequency_offset[user] - heard[user];
        detune(d_frame, &d_radiated[user * d_subcarriers], offset, power + user * d_subcarriers);
    }
    return std::any_of(d_radiated.begin(), d_radiated.end(), [](double each) { return each != 0; });
}

std::vector<double> Draft::rates() const {
    return bits_with(d_gains, d_range.gap);
}

Grant Draft::finish() {
    std::vector<double> snr(d_subcarriers);
    for (std::size_t n = 0; n < d_subcarriers; ++n) {
        if (const int user = d_grant.user[n]; user >= 0) {
            snr[n] = d_gains[user * d_subcarriers + n] * d_grant.power[n];
        }
    }
    Grant grant = d_grant;
    grant.shannon_bits = bits_with(d_uplinks.sounded_gains(), 1);
    d_link.plan(grant, snr, d_uplinks.queued_bytes());
    return grant;
}

// No power goes beyond what the highest modulation needs.
double Draft::cap(std::size_t index) const {
    const double useful = d_gains[index] > 0 ? d_range.most / d_gains[index] : 0;
    return d_caps.empty() ? useful : std::min(useful, d_caps[index]);
}

void Draft::keep_to_budgets(double least_snr) {
    constexpr double below_rounding = 1 - 1e-12; // keeps a sum under its budget
    std::vector<double> spent(d_budgets.size());
    for (std::size_t n = 0; n < d_subcarriers; ++n) {
        if (const int user = d_grant.user[n]; user >= 0) {
            double& power = d_grant.power[n];
            power = std::min({power, d_budgets[user], cap(user * d_subcarriers + n)});
            spent[user] += power;
        }
    }
    for (std::size_t n = 0; n < d_subcarriers; ++n) {
        if (const int user = d_grant.user[n]; user >= 0) {
            double& power = d_grant.power[n];
            if (spent[user] > d_budgets[user]) {
                power *= d_budgets[user] / spent[user] * below_rounding;
            }
            if (const double snr = power * d_gains[user * d_subcarriers + n];
                !(snr >= least_snr && snr > 0)) {
                power = 0;
                d_grant.user[n] = -1;
            }
        }
    }
    d_radiated_in.reset();
}

int Draft::cover(Slots slots) {
    d_radiated_in.reset();
    std::fill(d_radiated.begin(), d_radiated.end(), 0.0);
    int symbols = 0;
    for (std::int64_t slot = slots.first; slot <= slots.last; ++slot) {
        const int comb = d_grant.sounding_comb[slot - d_grant.slots.first];
        cover_sounding(d_frame, slot, comb, d_grant.sounding_power.data(), d_radiated.data());
        symbols = std::max(symbols, payload_symbols(d_frame, comb));
    }
    return symbols;
}

std::vector<double> Draft::bits_with(const std::vector<double>& gains, double gap) const {
    std::vector<double> bits(d_budgets.size());
    for (std::size_t n = 0; n < d_subcarriers; ++n) {
        if (const int user = d_grant.user[n]; user >= 0) {
            bits[user] += std::log2(1 + gains[user * d_subcarriers + n] * d_grant.power[n] / gap);
        }
    }
    return bits;
}

} // namespace gr::underlay::scheduling
