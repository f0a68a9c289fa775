// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/grant.h"

#include <map>
#include <memory>
#include <optional>

namespace gr::underlay::phy {

/*!
 * The grants of coming slots, in bounded memory.
 *
 * Of two grants for one slot, the one that begins later wins. In lockstep, though, a grant is
 * final for every slot up to its last, and earlier slots without a grant stay silent. The outcome
 * then depends on the order of the grants alone, not on when they arrive.
 */
class GrantStore {
public:
    /// How many slots ahead a grant may lie. It bounds the memory, far above any usual lead.
    static constexpr std::int64_t horizon = 4096;
    enum class Outcome { stored, late, too_early };

    explicit GrantStore(bool lockstep) : d_lockstep(lockstep) {}

    /// \p grant must be valid.
    Outcome add(const std::shared_ptr<const Grant>& grant);
    /// Keeps only the grants from \p slot to the horizon. Until the first call any slot will do.
    void advance(std::int64_t slot);

    /// Null for a silent slot.
    std::shared_ptr<const Grant> find(std::int64_t slot) const;
    /// The first slot that has a grant.
    std::optional<std::int64_t> first() const;
    /// Whether there is a grant for \p slot or a later one.
    bool reaches(std::int64_t slot) const;

private:
    bool d_lockstep;
    std::optional<std::int64_t> d_now;
    std::map<std::int64_t, std::shared_ptr<const Grant>> d_grants;
};

} // namespace gr::underlay::phy
