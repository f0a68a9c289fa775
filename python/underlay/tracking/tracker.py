# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the outage target of one primary user on channels that follow no model."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import arguments
from ..model.channels import EstimatedChannel
from .error_scale import ErrorScale
from .hindsight import AtEstimates, BetweenEstimates, Case
from .interference import Interference
from .ledger import Ledger
from .margin import Margin
from .predictor import Forecast, Predictor
from .snapshot import Snapshot

_NORMAL = statistics.NormalDist()
_GOLDEN = (math.sqrt(5) - 1) / 2
_NEARLY_BINDING = 1.25
_WARM_UP = 2
_MOST_FORECASTS = 4096


class _Plan(NamedTuple):
    case: Case
    max_interference: float
    forecast: float
    spread: float


class Tracker:
    """Learns the prediction error from a stream of estimates, and a margin from hindsight.

    In every slot, call `observe` with the newest estimates, allocate for a later slot with
    `predict` and `limit`, and `commit` the result. If nothing is radiated whenever `limit` returns
    0, then on any sequence of channels, at most

        0.8 * outage * W + 8 + D

    of any W consecutive slots are outages, and at most `0.8 * outage * W + D` of the first W. D is
    the lag from an estimate to the slot that it serves, plus 1 with `between_estimates`. A noisy
    estimate counts for the probability of an outage. Slots whose estimates are missing are counted
    as outages, and add at most `0.15 * outage * W + 12` to both bounds.

    Args:
        outage: the target. It can be set again at any time.
        between_estimates: an estimate describes the start of its slot, not the slot as a whole,
            so judge each slot by its own estimate and the next.
        power_spread: the relative standard deviation of a slot's radiated power about the
            committed mean.

    Attributes:
        outages: the outages seen in hindsight so far; each noisy slot adds its probability.
        unjudged: how many slots were used and got no verdict, for lack of estimates.
    """

    def __init__(
        self, outage: float, *, between_estimates: bool = False, power_spread: float = 0.0
    ) -> None:
        self.outage = outage
        self.outages, self.unjudged = 0.0, 0
        self._between = bool(between_estimates)
        self._power_spread = arguments.nonnegative_number("power_spread", power_spread)
        self._ledger, self._margin = Ledger(), Margin()
        self._latest: Snapshot | None = None
        self._predictor: Predictor | None = None
        self._forecasts: dict[int, Forecast] = {}
        self._channel: EstimatedChannel | None = None
        self._plans: dict[int, _Plan] = {}
        self._lag: int | None = None
        self._draw = 0.5

    @property
    def outage(self) -> float:
        """The outage target."""
        return self._outage

    @outage.setter
    def outage(self, value: float) -> None:
        self._outage = arguments.probability("outage", value)
        self._normal_score = -_NORMAL.inv_cdf(self._outage)

    @property
    def heard(self) -> NDArray[np.bool_]:
        """(K,) who is in the newest snapshot. The others' slots may go without a verdict."""
        return self._observed().usable

    def observe(self, slot: int, estimate: ArrayLike, error_variance: ArrayLike = 0.0) -> None:
        """Learn from the estimates of `slot`, and judge the commits that they cover.

        Args:
            slot: later than the one before; gaps are allowed.
            estimate: (K, N) complex coefficients or real gains. NaN marks a user as not heard.
            error_variance: of the coefficients, given the estimate.
        """
        seen = Snapshot(arguments.count("slot", slot, 0), estimate, error_variance)
        if self._latest is None:
            self._error = ErrorScale(len(seen.heard))
            self._hindsight = BetweenEstimates(seen) if self._between else AtEstimates()
        elif seen.slot <= self._latest.slot:
            raise ValueError(f"slot must rise, but {slot} follows {self._latest.slot}")
        elif seen.gain.shape != self._latest.gain.shape:
            raise ValueError(
                f"estimate has shape {seen.gain.shape}, but had {self._latest.gain.shape} before"
            )
        self._latest = seen
        forecast = self._forecasts.get(seen.slot)
        self._forecasts = {s: f for s, f in self._forecasts.items() if s > seen.slot}
        if forecast is not None:
            self._error.learn(forecast.amplitude, forecast.variance, seen)
        if self._predictor is not None:
            if forecast is not None:
                self._predictor.learn(forecast, seen, self._error.scale)
            self._predictor.advance(seen)
        self._judge(seen)

    def predict(self, slot: int, model: EstimatedChannel | None = None) -> EstimatedChannel:
        """What is known of the channel in `slot`, for `PrimaryUser`.

        A `model` keeps its estimate and the shape of its covariance; each user's error is scaled
        to the size that it has really had. Without one, the tracker's own predictor is used.
        """
        latest = self._observed()
        self._require_ahead(slot)
        shape = latest.gain.shape
        if model is None:
            if self._predictor is None:
                self._predictor = Predictor(shape)
                self._predictor.advance(latest)
            forecast = self._predictor.forecast()
            deviation = np.sqrt(forecast.variance * self._error.scale[:, None])
            channel = EstimatedChannel.from_factor(forecast.amplitude, deviation[:, :, None])
        elif isinstance(model, EstimatedChannel):
            arguments.require_fit("model", model.shape, shape)
            variance = arguments.broadcast("model", model.error_variance, shape)
            forecast = Forecast(np.abs(model.estimate), variance)
            channel = model.with_error_scale(self._error.scale)
        else:
            raise ValueError(f"model must be an EstimatedChannel, not {type(model).__name__}")
        if len(self._forecasts) < _MOST_FORECASTS:
            self._forecasts[slot] = forecast
        self._channel = channel
        return channel

    def limit(self, max_interference: float) -> float:
        """The limit to allocate against, with the margin applied; 0 means stay silent."""
        max_interference = arguments.nonnegative_number("max_interference", max_interference)
        if self._latest is None:
            return 0.0
        if self._predictor is not None and self._error.count.max() < _WARM_UP:
            return 0.0
        usual = (self._lag or 1) + self._hindsight.delay
        if not self._ledger.allows(overdue=len(self._plans) + 1 - usual):
            return 0.0
        return max_interference * self._margin.factor(self._outage, self._ledger.debt)

    def commit(self, slot: int, power: ArrayLike, max_interference: float) -> None:
        """Record the (K, N) mean `power` that will be radiated in `slot`, and its true limit."""
        latest = self._observed()
        lag = self._require_ahead(slot)
        power = arguments.nonnegative_array("power", power)
        if power.shape != latest.gain.shape:
            raise ValueError(f"power must have shape {latest.gain.shape}, not {power.shape}")
        max_interference = arguments.nonnegative_number("max_interference", max_interference)
        if slot in self._plans:
            raise ValueError(f"slot {slot} has been committed already")
        self._lag = min(lag, self._lag or lag)
        if not power.any():
            return
        forecast = max_interference * self._margin.factor(self._outage, self._ledger.debt)
        spread = self._margin.spread
        if self._channel is not None:
            expected = Interference.expected(self._channel, power).widened(self._power_spread)
            self._margin.follow_spread(expected.spread)
            # A slot far below its limit shows how good the forecast was, not how safe the limit is.
            quantile = expected.quantile(self._normal_score)
            if forecast > _NEARLY_BINDING * quantile:
                forecast = quantile
        else:
            self._margin.follow_spread(1.0)
        self._plans[slot] = _Plan(
            Case(slot, power), max_interference, forecast, spread or self._margin.spread
        )

    def _observed(self) -> Snapshot:
        if self._latest is None:
            raise ValueError("observe an estimate first")
        return self._latest

    def _require_ahead(self, slot: int) -> int:
        lag = arguments.count("slot", slot, 0) - self._observed().slot
        if lag < 1:
            raise ValueError(f"slot must be after {slot - lag}, the last one observed, not {slot}")
        return lag

    def _judge(self, seen: Snapshot) -> None:
        last = seen.slot - self._hindsight.delay
        due = [self._plans[slot] for slot in sorted(self._plans) if slot <= last]
        self._hindsight.examine([plan.case for plan in due], seen)
        for plan in due:
            if not plan.case.closed:
                return
            del self._plans[plan.case.slot]
            self._ledger.record(plan.case.slot, self._outage, self._settle(plan))
        self._ledger.record(last, self._outage)

    def _settle(self, plan: _Plan) -> float | None:
        """Learn from a closed case; returns the chance that it was an outage, if known."""
        verdict = plan.case.verdict()
        if verdict is None:
            self.unjudged += 1
            return None
        verdict = verdict.widened(self._power_spread)
        if plan.forecast > 0 and verdict.mean > 0:
            # An evenly spread draw stands for the true value, so that noise widens the scores.
            self._draw = (self._draw + _GOLDEN) % 1.0 or 0.5
            value = verdict.quantile(_NORMAL.inv_cdf(self._draw))
            self._margin.learn(value / plan.forecast, plan.spread, self._outage)
        chance = verdict.chance_above(plan.max_interference)
        self.outages += chance
        return chance
