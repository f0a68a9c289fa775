# SPDX-License-Identifier: GPL-3.0-or-later
"""A deterministic stand-in for one chance constraint, and the last check of feasibility."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.arguments import RealArray
from ..model.problem import Problem

_ROUNDING_MARGIN = 1 - 1e-12


class Constraint(NamedTuple):
    """``gamma . p + kappa * norm(spread * p) <= limit``, eqs. (9)-(11) and (39)-(41).

    `gamma` and `spread` are (K, N) and `kappa` is not negative. `norm` is ``"l1"``, ``"l2"``
    or ``"linf"``, which stands for sqrt(N) times the maximum.
    """

    gamma: RealArray
    spread: RealArray
    kappa: float
    norm: str
    limit: float

    def level(self, power: RealArray) -> float:
        """The left side for a (K, N) matrix of powers. Users on one subcarrier add up."""
        deviation = (self.spread * power).sum(axis=0)
        peak = float(deviation.max())
        if self.norm == "l1" or peak == 0:
            size = deviation.sum()
        elif self.norm == "l2":
            size = peak * np.linalg.norm(deviation / peak)
        else:
            size = peak * np.sqrt(deviation.size)
        return float((self.gamma * power).sum() + self.kappa * size)


def make_feasible(
    problem: Problem, constraints: Sequence[Constraint], power: RealArray
) -> RealArray:
    """Lowers a (K, N) matrix of powers until every cap, budget and constraint holds."""
    power = np.clip(np.nan_to_num(power, posinf=0.0), 0.0, problem.power_caps)
    spent = power.sum(axis=1)
    over = spent > problem.max_power
    power[over] *= (problem.max_power[over] / spent[over] * _ROUNDING_MARGIN)[:, None]
    for constraint in constraints:
        level = constraint.level(power)
        if level > constraint.limit:
            power *= constraint.limit / level * _ROUNDING_MARGIN
    return power
