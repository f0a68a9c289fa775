# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the outage target of one primary user on channels that follow no model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._tracking import LONGEST_SPAN, ErrorScale, Forecaster, Hindsight, Snapshot
from ..model import arguments
from ..model.arguments import ComplexArray, RealArray, Shape
from ..model.channels import EstimatedChannel
from .account import Account, Plan
from .gamma_law import GammaLaw
from .ledger import Ledger

# The forecaster's error is a guess until this many of its forecasts have been checked.
_WARM_UP = 2
# Bounds the memory of a caller who predicts and never observes.
_MOST_FORECASTS = 4096
# Differences of slots must fit 64 bits.
_LAST_SLOT = 2**62


class _SharedAccount(Account):
    """For callers who cannot silence a single user: all debt is common.

    Attributes:
        models: the power of each open slot that was planned on a model, with that model.
    """

    def __init__(self, outage: float, seen: Snapshot, between: bool) -> None:
        users, subcarriers = seen.gain.shape
        hindsight = Hindsight(users, subcarriers, between, True)
        super().__init__(outage, hindsight, Ledger(seen.slot))
        self.models: dict[int, tuple[RealArray, EstimatedChannel]] = {}

    def review(self, now: int, deadline: int) -> None:
        super().review(now, deadline)
        self.models = {slot: kept for slot, kept in self.models.items() if slot in self._open}

    def _write_off(self, slot: int, plan: Plan, found: GammaLaw, unheard: list[int]) -> None:
        chance = 1.0
        if slot in self.models:
            committed, model = self.models[slot]
            power = np.zeros(committed.shape)
            power[unheard] = committed[unheard]
            rest = GammaLaw.expected(model, power)
            total = GammaLaw(found.mean + rest.mean, math.hypot(found.deviation, rest.deviation))
            chance = total.widened(plan.power_spread).chance_above(plan.max_interference)
        self._charge(slot, plan, chance)


class Tracker:
    """Learns the prediction error from a stream of estimates, and a margin from hindsight.

    In every slot, call `observe` with the newest estimates, allocate for a later slot with
    `predict` and `limit`, and `commit` the result. If nothing is radiated whenever `limit` returns
    0, then on any sequence of channels, at most

        0.8 * outage * W + 8 + D

    of any W consecutive slots are outages, and at most `0.8 * outage * W + D` of the first W. D is
    the lag from an estimate to the slot that it serves; `between_estimates` adds 1, or 3 near a
    missing estimate. A noisy estimate counts for the probability of an outage. A slot whose
    estimates never come counts as an outage, or, if it was planned on a `model`, for the
    probability that the model gives.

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
        self._latest: Snapshot | None = None
        self.outage = outage
        self.outages, self.unjudged = 0.0, 0
        self._between = bool(between_estimates)
        self._power_spread = arguments.nonnegative_number("power_spread", power_spread)
        self._has_forecast = False
        self._forecasts: dict[int, tuple[ComplexArray, RealArray]] = {}
        self._channel: EstimatedChannel | None = None
        self._is_modelled = False
        self._shape: Shape = ()
        self._lag: int | None = None

    @property
    def outage(self) -> float:
        """The outage target."""
        return self._outage

    @outage.setter
    def outage(self, value: float) -> None:
        self._outage = arguments.probability("outage", value)
        if self._latest is not None:
            self._account.outage = self._outage

    @property
    def heard(self) -> NDArray[np.bool_]:
        """(K,) who is in the newest snapshot. The others' slots may go without a verdict."""
        return np.array(self._observed().usable)

    def observe(self, slot: int, estimate: ArrayLike, error_variance: ArrayLike = 0.0) -> None:
        """Learn from the estimates of `slot`, and judge the commits that they cover.

        Args:
            slot: later than the one before; gaps are allowed.
            estimate: (K, N) complex coefficients or real gains. NaN marks a user as not heard.
                A row of zeros counts as a lost estimate.
            error_variance: of the coefficients, given the estimate.
        """
        values = _coefficients(estimate)
        variance = np.asarray(error_variance)
        if variance.dtype.kind not in "iuf":
            raise ValueError(f"error_variance must be real numbers, not {variance.dtype}")
        variance = arguments.broadcast("error_variance", variance, values.shape)
        seen = Snapshot(_slot_number(slot), values, variance)
        if self._latest is None:
            self._shape = values.shape
            self._error = ErrorScale(len(values))
            self._forecaster = Forecaster(*values.shape)
            self._account: _SharedAccount = _SharedAccount(self._outage, seen, self._between)
        elif slot <= self._latest.slot:
            raise ValueError(f"slot must rise, but {slot} follows {self._latest.slot}")
        elif values.shape != self._shape:
            raise ValueError(f"estimate has shape {values.shape}, but had {self._shape} before")
        self._latest = seen
        self._forecaster.observe(seen.slot, values, variance)
        if (forecast := self._forecasts.get(seen.slot)) is not None:
            self._error.learn(*forecast, seen)
        self._forecasts = {slot: kept for slot, kept in self._forecasts.items() if slot > seen.slot}
        account = self._account
        outages, unjudged = account.outages, account.unjudged
        account.hindsight.hear(seen)
        account.review(seen.slot, seen.slot - LONGEST_SPAN * self._between)
        self.outages += account.outages - outages
        self.unjudged += account.unjudged - unjudged

    def predict(self, slot: int, model: EstimatedChannel | None = None) -> EstimatedChannel:
        """What is known of the channel in `slot`, for `PrimaryUser`.

        A `model` keeps its estimate and the shape of its covariance; each user's error is scaled
        to the size that it has really had. Without one, the tracker makes its own forecast.
        Call it in silent slots too.
        """
        self._require_ahead(slot)
        if model is None:
            channel = self._forecast(slot)
        elif isinstance(model, EstimatedChannel):
            arguments.require_fit("model", model.shape, self._shape)
            self._forecasts[slot] = model.arrays(self._shape)
            channel = model.with_error_scale(self._error.scale)
        else:
            raise ValueError(f"model must be an EstimatedChannel, not {type(model).__name__}")
        if len(self._forecasts) > _MOST_FORECASTS:
            del self._forecasts[slot]
        self._channel, self._is_modelled = channel, model is not None
        return channel

    def limit(self, max_interference: float) -> float:
        """The limit to allocate against: at most twice the true one; 0 means stay silent."""
        max_interference = arguments.nonnegative_number("max_interference", max_interference)
        if self._latest is None:
            return 0.0
        if self._has_forecast and self._forecaster.checked < _WARM_UP:
            return 0.0
        usual = (self._lag or 1) + (LONGEST_SPAN if self._between else 0)
        account = self._account
        if not account.ledger.allows(overdue=len(account.open_slots) + 1 - usual):
            return 0.0
        return max_interference * account.factor()

    def commit(self, slot: int, power: ArrayLike, max_interference: float) -> None:
        """Record the (K, N) mean `power` that will be radiated in `slot`, and its true limit."""
        lag = self._require_ahead(slot)
        power = arguments.nonnegative_array("power", power)
        if power.shape != self._shape:
            raise ValueError(f"power must have shape {self._shape}, not {power.shape}")
        max_interference = arguments.nonnegative_number("max_interference", max_interference)
        if slot in self._account.open_slots:
            raise ValueError(f"slot {slot} has been committed already")
        self._lag = min(lag, self._lag or lag)
        if power.item(power.argmax()) == 0:
            return
        expected = None if self._channel is None else GammaLaw.expected(self._channel, power)
        plan = Plan(max_interference, self._power_spread)
        self._account.commit(slot, power, plan, self._account.factor(), expected)
        if self._is_modelled and self._channel is not None:
            self._account.models[slot] = power, self._channel

    def _observed(self) -> Snapshot:
        if self._latest is None:
            raise ValueError("observe an estimate first")
        return self._latest

    def _require_ahead(self, slot: int) -> int:
        lag = _slot_number(slot) - self._observed().slot
        if lag < 1:
            raise ValueError(f"slot must be after {slot - lag}, the last one observed, not {slot}")
        return lag

    def _forecast(self, slot: int) -> EstimatedChannel:
        """Each user's errors are taken as fully correlated and in phase, the worst case."""
        self._has_forecast = True
        estimate, variance = self._forecaster.forecast(slot, 0.5 * self._between, self._between)
        amplitude = np.abs(estimate)
        # Nothing is known of a user who was never heard: assume the strongest channel seen.
        gain = (amplitude**2 + variance).mean(axis=1)
        variance[gain == 0] = gain.max() or 1.0
        return EstimatedChannel.from_factor(amplitude, np.sqrt(variance)[:, :, None])


def _slot_number(slot: int) -> int:
    if type(slot) is not int or slot < 0:
        slot = arguments.count("slot", slot, 0)
    if slot > _LAST_SLOT:
        raise ValueError(f"slot must be at most 2**62, but is {slot}")
    return slot


def _coefficients(estimate: ArrayLike) -> NDArray[Any]:
    values = np.asarray(estimate)
    if values.ndim != 2 or values.dtype.kind not in "iufc" or not values.size:
        raise ValueError(
            "estimate must be numbers of shape (users, subcarriers), "
            f"not {values.dtype} of shape {values.shape}"
        )
    if values.dtype.kind == "c":
        return values
    if (values < 0).any():
        raise ValueError("estimate must not be negative: real values are gains")
    return np.asarray(np.sqrt(values, dtype=float))
