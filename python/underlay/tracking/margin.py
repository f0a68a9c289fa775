# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin on the interference limit, from recent misses and the debt of outages."""

from __future__ import annotations

import bisect
import collections
import math

from .ledger import REPAID_SHARE

_NEUTRAL_DEBT = 3.0
_CAUTION_PER_OUTAGE = 0.28
_OUTAGES_REMEMBERED = 12
_MEMORY_RANGE = (100, 20_000)
_MOST_RELAXED = math.log(2.0)
_MOST_TIGHTENED = math.log(1e12)
_LEAST_SPREAD = 1e-4
_USUAL_RATE = 0.01
_FURTHEST_RETREAT = 6.0
_ROUNDING_SLACK = 1e-3


class Margin:
    """Adaptive conformal inference on the scores log(interference / its forecast) / spread.

    The margin is the quantile of recent scores that gives the outage rate at which the ledger is
    repaid. Each outage of debt makes the next one less likely by a fixed factor.

    Attributes:
        spread: the relative spread that the forecasts have claimed lately. Scores are in this
            unit, so that those of a calm channel still apply when it starts to move.
    """

    def __init__(self) -> None:
        self.spread = self._usual_spread = 0.0
        self._recent: collections.deque[float] = collections.deque()
        self._sorted: list[float] = []

    def follow_spread(self, spread: float) -> None:
        """Take in the relative spread of the newest forecast."""
        spread = max(spread, _LEAST_SPREAD)
        self.spread += (spread - self.spread) * (0.3 if self.spread else 1.0)
        self._usual_spread += (spread - self._usual_spread) * _USUAL_RATE

    def learn(self, ratio: float, spread: float, outage: float) -> None:
        """Take in a slot with `ratio` times the forecast interference, planned under `spread`."""
        score = math.log(max(ratio, 1e-12)) / spread
        self._recent.append(score)
        bisect.insort(self._sorted, score)
        memory = min(max(_OUTAGES_REMEMBERED / outage, _MEMORY_RANGE[0]), _MEMORY_RANGE[1])
        while len(self._recent) > memory:
            del self._sorted[bisect.bisect_left(self._sorted, self._recent.popleft())]

    def factor(self, outage: float, debt: float) -> float:
        """The number by which to multiply the limit."""
        rate = REPAID_SHARE * outage
        count = len(self._sorted)
        edge = self._exceeded_by(rate)
        # How far the score moves when the rate falls by a factor e; near enough for a normal law.
        tail = (edge - self._exceeded_by((1 + rate) / 2)) / 4
        shortfall = math.log(max(1.0, 1 / (rate * (count + 1))))
        if shortfall:  # too few scores to show the quantile: extrapolate, and never relax
            edge, tail = max(edge, 0.0), max(tail, 0.45)
        score = edge + tail * shortfall
        if count:  # misses come in runs, so stay clear of the latest one, within reason
            score = max(score, min(self._recent[-1] + tail / 2, edge + _FURTHEST_RETREAT * tail))
        # Near no debt the ledger's allowance goes to waste, so the margin yields faster there.
        excess = debt - _NEUTRAL_DEBT + 2 * min(debt - _NEUTRAL_DEBT / 2, 0.0)
        score += tail * _CAUTION_PER_OUTAGE * excess
        # Leniency that was earned on a calm channel must not grow when it starts to move.
        unit = (self.spread or 0.5) if score > 0 else min(self.spread, self._usual_spread)
        log_margin = score * unit + _ROUNDING_SLACK
        return math.exp(-min(max(log_margin, -_MOST_RELAXED), _MOST_TIGHTENED))

    def _exceeded_by(self, share: float) -> float:
        count = len(self._sorted)
        return self._sorted[min(int((1 - share) * (count + 1)), count - 1)] if count else 0.0
