# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator's bound on outages, and what a long lag means for the start of a run."""

import math
from typing import NamedTuple

from .._scheduling import TOLERATED_DELAY
from ..tracking.ledger import REPAID_SHARE, TOLERATED_SLOTS

# The exposure of the default settings, for which the margin's own start is cautious enough.
_SHORT_EXPOSURE = 6
# What the default settings need at a target of 1%.
_USUAL_RUN = 7000
# Room for a mean gain that was learned in a fade, and for a forecast that nothing has yet checked.
_MOST_CAUTION_DB = 10.0


class Bound(NamedTuple):
    """Of the first W slots, at most ``REPAID_SHARE * outage * W + allowance`` are outages."""

    outage: float
    lead: int
    grant_slots: int
    max_report_age: int

    @property
    def patience(self) -> int:
        """The slots for which a late report is awaited before its slot counts as unjudged."""
        return max(self.max_report_age, TOLERATED_DELAY)

    @property
    def exposure(self) -> int:
        """The most slots that can have been granted and still be without a verdict."""
        return self.lead + self.grant_slots + self.patience

    @property
    def reserve(self) -> int:
        """The unjudged slots that one user can leave behind. They must not stop the others."""
        return self.exposure + TOLERATED_SLOTS

    @property
    def allowance(self) -> int:
        return self.exposure + self.reserve

    @property
    def slots_needed(self) -> int:
        """The length from which a run is sure to be within its target."""
        return math.ceil(round(self.allowance / ((1 - REPAID_SHARE) * self.outage), 6))

    @property
    def is_slow(self) -> bool:
        return self.slots_needed > _USUAL_RUN

    def caution(self, judged: int) -> float:
        """The factor on the limit after `judged` slots.

        One bad forecast can turn a whole exposure into outages. The limit is lowered, in dB, by
        the share of those that the target of the run so far could not yet absorb.
        """
        exposure = self.exposure
        uncovered = exposure - _SHORT_EXPOSURE - self.outage * judged
        return 10 ** (-_MOST_CAUTION_DB / 10 * uncovered / exposure) if uncovered > 0 else 1.0
