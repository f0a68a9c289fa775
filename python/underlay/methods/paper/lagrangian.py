# SPDX-License-Identifier: GPL-3.0-or-later
"""The dual function of the l1 and l-infinity problems, and its subgradient: eqs. (26)-(38)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arguments import RealArray
from ...model.problem import Problem
from ..constraint import Constraint

# Multipliers whose sum is below this share of the dual value no longer change it.
_NEGLIGIBLE_SHARE = 1e-6


class DualPoint(NamedTuple):
    """The dual function at one vector of multipliers.

    Attributes:
        value: in nats; no feasible allocation has a higher rate.
        subgradient: the slack of each constraint, as a share of its limit.
        profit: (K, N) the best value of eq. (28) for each user on each subcarrier.
        user: (N,) the assignment of eq. (33).
    """

    multipliers: RealArray
    value: float
    subgradient: RealArray
    profit: RealArray
    user: NDArray[np.int64]


def usable_caps(problem: Problem, constraints: Sequence[Constraint]) -> RealArray:
    """(K, N) caps on the powers; 0 where a power would gain nothing or break a limit of 0."""
    usable = problem.weights[:, None] * problem.gains > 0
    for constraint in constraints:
        if constraint.limit == 0:
            usable &= constraint.gamma + constraint.kappa * constraint.spread == 0
    return np.where(usable, problem.power_caps, 0.0)


class DualFunction:
    """Every constraint is divided by its limit, so multipliers are in nats whatever the units.

    The multipliers are mu, one per user, and then for each primary user either the one nu of an l1
    constraint or the N lambdas of an l-infinity one, whose sum is its nu.

    Attributes:
        size: the number of multipliers, the paper's V.
    """

    def __init__(self, problem: Problem, constraints: Sequence[Constraint]) -> None:
        users, subcarriers = problem.shape
        self._gains, self._weights = problem.gains, problem.weights[:, None]
        self._caps = usable_caps(problem, constraints)
        self._floor = 1 / np.where(self._caps > 0, problem.gains, 1.0)
        self._per_budget = 1 / np.where(problem.max_power > 0, problem.max_power, np.inf)
        self._columns = np.arange(subcarriers)
        self._terms: list[tuple[slice, RealArray, RealArray | None]] = []
        self.size = users
        for gamma, spread, kappa, norm, limit in constraints:
            if limit == 0:
                continue
            if norm == "l1" or kappa == 0 or not spread.any():
                count, linear, peak = 1, (gamma + kappa * spread) / limit, None
            elif norm == "linf":
                count, linear = subcarriers, gamma / limit
                peak = kappa * np.sqrt(subcarriers) * spread / limit
            else:
                raise ValueError(
                    "this solver needs a method that separates by subcarrier (l1 or l-infinity); "
                    "for l2 choose the solver auto, alternating or exhaustive"
                )
            self._terms.append((slice(self.size, self.size + count), linear, peak))
            self.size += count

    def __call__(self, multipliers: RealArray) -> DualPoint:
        """Maximise the Lagrangian, each subcarrier by itself."""
        users = len(self._weights)
        price = (multipliers[:users] * self._per_budget)[:, None]  # eq. (29)
        for part, linear, peak in self._terms:
            price = price + multipliers[part].sum() * linear
            if peak is not None:
                price = price + multipliers[part] * peak
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            level = self._weights / price - self._floor
            appeal = np.where(self._caps > 0, self._weights * self._gains / price, 0.0)
        power = np.fmin(np.maximum(level, 0.0), self._caps)  # eqs. (32) and (36)
        profit = self._weights * np.log1p(self._gains * power) - price * power
        # Eqs. (33) and (37). A subcarrier that nobody wants goes to who comes nearest.
        user = np.where(profit.any(axis=0), profit.argmax(axis=0), appeal.argmax(axis=0))
        chosen = (user, self._columns)
        held = power[chosen]

        slack = np.ones(self.size)  # eqs. (35) and (38)
        slack[:users] -= np.bincount(user, held, users) * self._per_budget
        for part, linear, peak in self._terms:
            slack[part] -= linear[chosen] @ held
            if peak is not None:
                slack[part] -= peak[chosen] * held
        value = float(profit[chosen].sum() + multipliers.sum())
        return DualPoint(multipliers, value, slack, profit, user)

    def start(self) -> DualPoint:
        """A point of the right order of magnitude, with all multipliers equal.

        The optimal multipliers sum to at most the value at any point, so this also bounds them.
        """
        best = self(np.zeros(self.size))
        total = best.value
        while total > 0:
            total /= 2
            point = self(np.full(self.size, total / self.size))
            if point.value < best.value:
                best = point
            elif point.subgradient.sum() <= 0 or total < _NEGLIGIBLE_SHARE * best.value:
                break
        return best
