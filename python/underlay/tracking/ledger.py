# SPDX-License-Identifier: GPL-3.0-or-later
"""The debt of outages, which enforces the tracker's hard bound. docs/protection.md proves it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

REPAID_SHARE = 0.8
"""The share of the outage target that each slot takes off the debt. The rest absorbs the
allowance of a run's start."""
MAX_DEBT = 8.0
"""Above this common debt, in outages, nobody transmits. It rides out the usual runs of outages
in slow fading; a larger one would allow longer bursts."""
TOLERATED_SLOTS = 2
"""A user goes on while this many of its slots await a late report: as many as one report covers."""

# Of each repayment. More brings a silenced user back sooner, and costs the others more rate.
_UNJUDGED_SHARE = 0.5
# Reports that are merely late cancel a charge within this many slots; repaying it would be waste.
_GRACE_SLOTS = 16
# A user who left a slot unjudged for good is kept out of the reserve for this many slots. Without
# that memory, many such users would take turns at filling it, and stop those who are always heard.
_PROBATION_SLOTS = 1000


@dataclass
class _Charge:
    amount: float
    users: list[int]


class Ledger:
    """A leaky bucket of outages, opened after `slot`.

    The common debt follows ``debt = max(debt + chance - REPAID_SHARE * target, 0)``. It never
    falls below zero, so slots without outages cannot be saved up. It starts at `MAX_DEBT`, so the
    start of a run has no allowance either.

    A slot without a verdict is a whole outage, owed by the users whose estimates it lacks. Those
    debts are repaid out of the same share of the target.

    Args:
        reserve: how far such debts may take the total beyond `MAX_DEBT` before all are silent.
    """

    def __init__(self, slot: int, reserve: int = 0) -> None:
        self.debt = MAX_DEBT
        self._slot, self._reserve = slot, reserve
        self._unjudged: dict[int, _Charge] = {}
        self._last_unjudged: dict[int, int] = {}

    @property
    def common_share(self) -> float:
        """The share of each repayment that is left for the common debt."""
        return 1 - _UNJUDGED_SHARE if self._unjudged and self._due() else 1.0

    def record(self, slot: int, outage_target: float, chance: float = 0.0) -> None:
        """Close all slots up to `slot`, and add its `chance` of having been an outage."""
        repaid = REPAID_SHARE * outage_target
        elapsed, self._slot = slot - self._slot, max(slot, self._slot)
        if elapsed > 1:
            self._repay((elapsed - 1) * repaid)
        self.debt += chance
        if elapsed > 0:
            self._repay(repaid)

    def blame(self, slot: int, amount: float, users: list[int]) -> None:
        """Charge `amount` of an outage in `slot` to the users who left it without a verdict."""
        self._unjudged[slot] = _Charge(amount, users)

    def release(self, slot: int) -> float:
        """Cancel the charge for `slot`; returns the part of it that had not been repaid."""
        charge = self._unjudged.pop(slot, None)
        return charge.amount if charge else 0.0

    def allows(self, overdue: int = 0) -> bool:
        """Whether anyone may transmit while `overdue` slots wait too long for their verdict."""
        return self.debt + max(overdue, 0) <= MAX_DEBT

    def distrusted(self, users: set[int]) -> set[int]:
        """Those of `users` whose unjudged slots are too many, and cannot be afforded."""
        if not self._unjudged:
            return set()
        total = self.debt + sum(charge.amount for charge in self._unjudged.values())
        if total <= MAX_DEBT:
            return set()
        if total > MAX_DEBT + self._reserve:
            return users
        owed: dict[int, float] = defaultdict(float)
        for charge in self._unjudged.values():
            for user in charge.users:
                owed[user] += charge.amount
        since = self._slot - _PROBATION_SLOTS
        on_probation = {user for user, slot in self._last_unjudged.items() if slot > since}
        return {user for user in users if owed[user] > TOLERATED_SLOTS or user in on_probation}

    def _due(self) -> list[int]:
        return [slot for slot in self._unjudged if slot <= self._slot - _GRACE_SLOTS]

    def _repay(self, amount: float) -> None:
        if self._unjudged:
            amount = self._repay_unjudged(amount)
        self.debt = max(self.debt - amount, 0.0)

    def _repay_unjudged(self, amount: float) -> float:
        """Returns what is left of `amount`."""
        offered = max(_UNJUDGED_SHARE * amount, amount - self.debt)
        due = self._due()
        self._last_unjudged |= {user: slot for slot in due for user in self._unjudged[slot].users}
        for slot in due:
            charge = self._unjudged[slot]
            paid = min(charge.amount, offered)
            charge.amount, offered, amount = charge.amount - paid, offered - paid, amount - paid
            if charge.amount > 0:
                break
            del self._unjudged[slot]
        return amount
