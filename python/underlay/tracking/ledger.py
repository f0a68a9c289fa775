# SPDX-License-Identifier: GPL-3.0-or-later
"""The account of outages, which enforces the tracker's hard bound."""

from __future__ import annotations

REPAID_SHARE = 0.8
"""The share of the outage target that each slot takes off the debt."""
MAX_DEBT = 8.0
"""Above this debt, in outages, nobody transmits."""


class Ledger:
    """A leaky bucket of outages, opened after `slot`.

    The debt never falls below zero, so quiet spells earn nothing. It starts at `MAX_DEBT`, so that
    the start of a run gets no allowance either.
    """

    def __init__(self, slot: int) -> None:
        self.debt = MAX_DEBT
        self._slot = slot

    def record(self, slot: int, outage_target: float, chance: float = 0.0) -> None:
        """Close all slots up to `slot`, which was an outage with this `chance`."""
        if slot > self._slot:
            repaid = REPAID_SHARE * outage_target
            before = max(self.debt - (slot - self._slot - 1) * repaid, 0.0)
            self.debt = max(before + chance - repaid, 0.0)
            self._slot = slot

    def allows(self, overdue: int) -> bool:
        """Whether one may transmit while `overdue` slots wait longer than usual for a verdict."""
        return self.debt + max(overdue, 0) <= MAX_DEBT
