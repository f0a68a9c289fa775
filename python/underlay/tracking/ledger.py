# SPDX-License-Identifier: GPL-3.0-or-later
"""The account of outages, which enforces the tracker's hard bound."""

from __future__ import annotations

REPAID_SHARE = 0.8
"""The share of the outage target that each slot takes off the debt."""
MAX_DEBT = 8.0
"""Above this debt, in outages, nobody transmits."""
RESERVE = 12.0
"""How many slots without a verdict are excused before they count as outages."""
RESERVE_SHARE = 0.15
"""The share of the outage target that each slot puts back into that reserve."""


class Ledger:
    """A leaky bucket of outages.

    The debt never falls below zero, so quiet spells earn nothing. It starts at `MAX_DEBT`, so that
    the start of a run gets no allowance either.
    """

    def __init__(self) -> None:
        self.debt = MAX_DEBT
        self._reserve = RESERVE
        self._slot: int | None = None

    def record(self, slot: int, outage_target: float, chance: float | None = 0.0) -> None:
        """Close all slots up to `slot`, which was an outage with this `chance` (None: unknown)."""
        if self._slot is None:
            self._slot = slot
        if slot > self._slot + 1:
            self._repay((slot - self._slot - 1) * outage_target)
        if chance is None:
            excused = min(self._reserve, 1.0)
            self._reserve -= excused
            chance = 1 - excused
        self.debt += chance
        if slot > self._slot:
            self._repay(outage_target)
            self._slot = slot

    def allows(self, overdue: int) -> bool:
        """Whether one may transmit while `overdue` slots wait longer than usual for a verdict."""
        return self.debt + max(overdue, 0) <= MAX_DEBT

    def _repay(self, allowance: float) -> None:
        self.debt = max(self.debt - REPAID_SHARE * allowance, 0.0)
        self._reserve = min(self._reserve + RESERVE_SHARE * allowance, RESERVE)
