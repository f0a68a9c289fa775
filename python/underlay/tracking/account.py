# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges committed slots in hindsight, and keeps the debt and the margin that follow from that."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

from .._tracking import Hindsight
from ..model.arguments import RealArray
from .gamma_law import GammaLaw
from .ledger import Ledger
from .margin import Margin

_NORMAL = statistics.NormalDist()
# Its multiples, modulo 1, are the most evenly spread of all such sequences.
_GOLDEN = (math.sqrt(5) - 1) / 2
# A slot whose expected quantile is within this factor of its limit was held back by that limit,
# and is scored against the limit. That is how the margin comes to loosen a cautious method.
_NEARLY_BINDING = 1.25
# Slots kept on file for late reports. One grant's life with the longest lead is half of this.
_MOST_ON_FILE = 256
# So many scores show the quantile for a target of 5%.
_PROBED_SLOTS = 25


@dataclass(slots=True)
class Plan:
    """A committed slot.

    Attributes:
        power_spread: the relative standard deviation of the power that is radiated.
        coherence: the deviation that the estimates' errors cause, over that if they add in phase.
        forecast: the interference that the margin applied to; 0 if the margin did not apply.
        spread: the relative spread that was claimed for it.
        enforced: whether its verdict goes into the ledger.
        chance: of an outage, once the slot has been judged.
        charged: the part of one outage that the ledger has counted for it.
    """

    max_interference: float
    power_spread: float
    coherence: float = 1.0
    forecast: float = 0.0
    spread: float = 0.0
    enforced: bool = True
    chance: float | None = None
    charged: float = 0.0


class Account:
    """One primary user's outages, as the estimates show them. Arguments are not checked.

    Give estimates to `hindsight`, call `review`, allocate against `factor` times the limit for the
    users whom `ledger` allows, and `commit` the result.

    Attributes:
        outage: the target.
        caution: a further factor on the limit. While it is below 1, the margin only tightens.
        outages: the sum of the judged slots' chances of an outage.
        judged, unjudged: the slots that have a verdict, and those that lack one in due time.
    """

    def __init__(self, outage: float, hindsight: Hindsight, ledger: Ledger) -> None:
        self.outage, self.caution = outage, 1.0
        self.hindsight, self.ledger = hindsight, ledger
        self.outages, self.judged, self.unjudged = 0.0, 0, 0
        self._margin = Margin()
        self._open: dict[int, Plan] = {}
        self._on_file: dict[int, Plan] = {}
        self._draw = 0.5
        self._probed_until = 0

    @property
    def open_slots(self) -> set[int]:
        """Those that have been committed and not yet reviewed."""
        return set(self._open)

    def factor(self) -> float:
        """The number by which to multiply the limit."""
        ledger = self.ledger
        outage = self.outage * ledger.common_share
        margin = self._margin.factor(outage, ledger.debt)
        if self.judged < self._probed_until:
            margin = max(margin, Margin().factor(outage, ledger.debt))
        return margin if self.caution == 1 else self.caution * min(margin, 1.0)

    def probe(self) -> None:
        """For the next slots that are judged, the margin is no tighter than at a run's start.

        It learns only from slots that are sent, so one that lets none be sent would stay as it is.
        """
        self._probed_until = self.judged + _PROBED_SLOTS

    def commit(
        self, slot: int, power: RealArray, plan: Plan, factor: float, expected: GammaLaw | None
    ) -> None:
        """Note the (K, N) `power` of `slot`, planned on this `factor` and what was `expected`."""
        forecast = plan.max_interference * factor
        spread = self._margin.spread
        if expected is not None:
            expected = expected.widened(plan.power_spread)
            self._margin.follow_spread(expected.spread)
            # A slot far below its limit shows how good the forecast was, not how safe the limit is.
            quantile = expected.quantile(-_NORMAL.inv_cdf(self.outage))
            if forecast > _NEARLY_BINDING * quantile or self.caution < 1:
                forecast = quantile
        else:
            self._margin.follow_spread(1.0)
        plan.forecast, plan.spread = forecast, spread or self._margin.spread
        self._open[slot] = plan
        self.hindsight.open(slot, power)

    def watch(self, slot: int, power: RealArray, plan: Plan) -> None:
        """As `commit`, for a slot that is only to be counted."""
        plan.enforced = False
        self._open[slot] = plan
        self.hindsight.open(slot, power)

    def lower_limit(self, first_slot: int, max_interference: float) -> None:
        """Judge the slots from `first_slot` on by this limit, if they were planned for a higher."""
        for slot, plan in self._open.items():
            if slot >= first_slot and max_interference < plan.max_interference:
                plan.max_interference = max_interference

    def review(self, now: int, deadline: int) -> None:
        """Take the verdicts that are ready in slot `now`; slots up to `deadline` wait no longer."""
        for slot, mean, variance, unheard, is_final in self.hindsight.review(deadline):
            plan = self._open.pop(slot, None)
            if plan is None:
                plan = self._on_file.pop(slot)
            else:
                self.unjudged += 1
            if not is_final:
                self._on_file[slot] = plan
            found = GammaLaw(mean, plan.coherence * math.sqrt(variance))
            if not unheard:
                self._settle(slot, plan, found.widened(plan.power_spread))
            elif plan.chance is None:
                self._write_off(slot, plan, found, unheard)
        while len(self._on_file) > _MOST_ON_FILE:
            del self._on_file[oldest := min(self._on_file)]
            self.hindsight.discard(oldest)
        self.ledger.record(min([now + 1, *self._open]) - 1, self.outage)

    def _settle(self, slot: int, plan: Plan, found: GammaLaw) -> None:
        if plan.chance is None:
            self.unjudged -= 1
            self.judged += found.mean > 0  # otherwise nobody sent after all
            if plan.forecast > 0 and found.mean > 0:
                # An evenly spread draw stands for the true value, so that noise widens the scores.
                self._draw = (self._draw + _GOLDEN) % 1.0 or 0.5
                value = found.quantile(_NORMAL.inv_cdf(self._draw))
                self._margin.learn(value / plan.forecast, plan.spread, self.outage)
        chance = found.chance_above(plan.max_interference)
        self.outages += chance - (plan.chance or 0.0)
        plan.chance = chance
        self._charge(slot, plan, chance)

    def _write_off(self, slot: int, plan: Plan, found: GammaLaw, unheard: list[int]) -> None:
        """The slot counts as one outage: for all, as far as the others' share `found` shows it."""
        chance = found.widened(plan.power_spread).chance_above(plan.max_interference)
        self._charge(slot, plan, chance)
        if plan.enforced:
            self.ledger.blame(slot, 1 - plan.charged, unheard)
            plan.charged = 1.0

    def _charge(self, slot: int, plan: Plan, chance: float) -> None:
        """What has been repaid is never given back, or late reports could fund a burst."""
        if plan.enforced:
            plan.charged -= self.ledger.release(slot)
            self.ledger.record(slot, self.outage, max(chance - plan.charged, 0.0))
            plan.charged = max(plan.charged, chance)
