# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin on the interference limit, from recent forecast errors and the debt of outages."""

from __future__ import annotations

import bisect
import collections
import math

from .ledger import REPAID_SHARE

# The debt at which the margin is the plain quantile: room to save 3 outages and to absorb 5.
_NEUTRAL_DEBT = 3.0
# Each outage of debt makes the next one exp(-0.28) = 0.75 times as likely.
_CAUTION_PER_OUTAGE = 0.28
# The window holds about this many outages: enough for the quantile, and still quick to adapt.
_OUTAGES_REMEMBERED = 12
_WINDOW_RANGE = (100, 20_000)
# For a normal law, the way from the median to a quantile of a few percent is 4 tail scales.
_TAIL_SCALES_TO_MEDIAN = 4.0
# The tail scale of a standard normal law there. It is assumed while scores are few.
_NORMAL_TAIL_SCALE = 0.45
# The long-term spread is a mean over 100 slots. Without it, a measured channel that starts to move
# lost 1% of its rate to silence.
_USUAL_SPREAD_SMOOTHING = 0.01
# Assumed before the first forecast: that of a gain summed over four Rayleigh taps.
_FIRST_SPREAD = 0.5
# A forecast that claims no error would make scores infinite.
_LEAST_SPREAD = 1e-4
# The limit is at most doubled, which caps what a wrong margin can do. The other two keep
# logarithms finite.
_MOST_RELAXED, _MOST_TIGHTENED, _LEAST_RATIO = math.log(2.0), math.log(1e12), 1e-12
# Keeps a constant channel under its limit despite rounding.
_ROUNDING_SLACK = 1e-3


class Margin:
    """Conformal prediction on a sliding window, with feedback from the debt of outages.

    Each judged slot gives a score ``log(interference / forecast) / spread``. With q the quantile
    of recent scores that is exceeded at the rate at which the ledger is repaid, the limit is
    multiplied by ``exp(-spread * (q + tail * caution * (debt - neutral debt)))``. The tail scale
    is how far the quantile moves when its rate falls by a factor e.

    This is adaptive conformal inference (Gibbs and Candes, 2021): the debt is their running sum of
    misses less the target. It acts on the quantile itself, so it can go beyond the largest score.

    Attributes:
        spread: the relative standard deviation that the newest forecast claims. Scores are in
            this unit, so that those of a calm channel still apply when it starts to move.
    """

    def __init__(self) -> None:
        self.spread = self._usual_spread = 0.0
        self._recent: collections.deque[float] = collections.deque()
        self._sorted: list[float] = []

    def follow_spread(self, spread: float) -> None:
        """Take in the relative spread of the newest forecast."""
        self.spread = max(spread, _LEAST_SPREAD)
        self._usual_spread += (self.spread - self._usual_spread) * _USUAL_SPREAD_SMOOTHING

    def learn(self, ratio: float, spread: float, outage: float) -> None:
        """Take in a slot with `ratio` times the forecast interference, planned under `spread`."""
        score = math.log(max(ratio, _LEAST_RATIO)) / spread
        self._recent.append(score)
        bisect.insort(self._sorted, score)
        window = min(max(_OUTAGES_REMEMBERED / outage, _WINDOW_RANGE[0]), _WINDOW_RANGE[1])
        while len(self._recent) > window:
            del self._sorted[bisect.bisect_left(self._sorted, self._recent.popleft())]

    def factor(self, outage: float, debt: float) -> float:
        """The number by which to multiply the limit."""
        rate = REPAID_SHARE * outage
        count = len(self._sorted)
        quantile = self._exceeded_by(rate)
        tail = (quantile - self._exceeded_by((1 + rate) / 2)) / _TAIL_SCALES_TO_MEDIAN
        shortfall = math.log(max(1.0, 1 / (rate * (count + 1))))
        if shortfall:  # too few scores to show the quantile: extrapolate, and never relax
            quantile, tail = max(quantile, 0.0), max(tail, _NORMAL_TAIL_SCALE)
        score = quantile + tail * shortfall
        if count:  # forecast errors are correlated in time, so the next will be like the latest
            score = max(score, self._recent[-1])
        score += tail * _CAUTION_PER_OUTAGE * (debt - _NEUTRAL_DEBT)
        # A limit that was raised on a calm channel must not rise further when it starts to move.
        unit = (self.spread or _FIRST_SPREAD) if score > 0 else min(self.spread, self._usual_spread)
        log_margin = score * unit + _ROUNDING_SLACK
        return math.exp(-min(max(log_margin, -_MOST_RELAXED), _MOST_TIGHTENED))

    def _exceeded_by(self, share: float) -> float:
        count = len(self._sorted)
        return self._sorted[min(int((1 - share) * (count + 1)), count - 1)] if count else 0.0
