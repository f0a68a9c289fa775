# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's Algorithm 1: the ellipsoid method on the dual."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.allocation import Allocation
from ...model.problem import Problem
from ..constraint import Constraint
from .lagrangian import DualFunction, DualPoint
from .recovery import recover

# The steps that 100 multipliers need, and the arithmetic of about a minute.
_MOST_ITERATIONS, _MOST_OPERATIONS = 200_000, 2e10
# The work of the dual function for one user on one subcarrier, in the same unit.
_OPERATIONS_PER_PAIR = 20
# The optimal multipliers sum to at most the dual value, so they lie within sqrt(2) times it of
# the start.
_FIRST_RADIUS = 1.5


def solve(problem: Problem, constraints: Sequence[Constraint]) -> Allocation:
    """Algorithm 1, followed by the recovery of a feasible allocation."""
    return recover(problem, constraints, *minimise(DualFunction(problem, constraints)))


def minimise(dual: DualFunction, tolerance: float = 1e-4) -> tuple[DualPoint, int]:
    """The best dual point, within `tolerance` (relative) of the least, and the steps taken.

    V multipliers need some 20 V^2 steps. The steps are capped, which cuts the search short above
    V = 100; the point then still bounds the rate, but loosely.
    """
    size = dual.size
    best = dual.start()
    centre = best.multipliers
    # The ellipsoid is centre + axes @ (unit ball). The paper's Sigma is axes @ axes.T, which
    # rounding would soon make indefinite if it were updated itself.
    axes = _FIRST_RADIUS * best.value * np.eye(size)
    across = size / math.sqrt(size**2 - 1) if size > 1 else 0.0
    along = size / (size + 1)
    per_step = size**2 + _OPERATIONS_PER_PAIR * best.profit.size
    most = min(_MOST_ITERATIONS, int(_MOST_OPERATIONS / per_step))
    steps = 0
    while steps < most and best.value > 0:
        steps += 1
        negative = centre < 0
        if negative.any():
            cut = -negative.astype(float)
        else:
            point = dual(centre)
            cut = point.subgradient
            if point.value < best.value:
                best = point
        direction = cut @ axes
        width = float(np.linalg.norm(direction))
        if width == 0 or (not negative.any() and width < tolerance * best.value):
            break
        direction /= width
        step = axes @ direction
        centre = centre - step / (size + 1)
        axes = across * axes + np.outer((along - across) * step, direction)
    return best, steps
