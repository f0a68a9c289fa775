# SPDX-License-Identifier: GPL-3.0-or-later
"""The projected subgradient method on the dual, eq. (30)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.allocation import Allocation
from ...model.problem import Problem
from ..constraint import Constraint
from .lagrangian import DualFunction, DualPoint
from .recovery import recover

# Of the dual value, which bounds the distance to the optimum: a stage can cross that 15 times.
_FIRST_STEP_SHARE = 0.1


def solve(problem: Problem, constraints: Sequence[Constraint]) -> Allocation:
    """The subgradient method, followed by the recovery of a feasible allocation."""
    return recover(problem, constraints, *minimise(DualFunction(problem, constraints)))


def minimise(dual: DualFunction, stages: int = 14, steps: int = 150) -> tuple[DualPoint, int]:
    """The best dual point found, and the steps taken.

    Each stage takes `steps` steps of one length from the best point so far, and the next stage
    halves that length. The method cannot tell how near it has come, so it has no tolerance.
    """
    best = dual.start()
    length = _FIRST_STEP_SHARE * best.value
    taken = 0
    for _ in range(stages):
        point = best
        for _ in range(steps):
            # A slack constraint whose multiplier is 0 already has no say in the direction.
            at_rest = (point.multipliers == 0) & (point.subgradient > 0)
            direction = np.where(at_rest, 0.0, point.subgradient)
            size = np.linalg.norm(direction)
            if size == 0:
                return point, taken
            point = dual(np.maximum(point.multipliers - length / size * direction, 0.0))
            taken += 1
            if point.value < best.value:
                best = point
        length /= 2
    return best, taken
