# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast solver of lib/solver, for any mix of l1, l2 and l-infinity constraints.

Its results satisfy every cap, budget and constraint, with a margin for rounding.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _solver
from ..model.allocation import Allocation
from ..model.problem import Problem
from .constraint import Constraint

OPTIMAL_GAP: float = _solver.optimal_gap

# glibc returns freed memory to the system once it exceeds twice the largest block freed so far.
# Faulting it back in for every solve would take longer than the solve, so free one large block.
np.empty(16 << 20, np.uint8)


def solve(
    problem: Problem,
    constraints: Sequence[Constraint],
    *,
    warm_start: Allocation | None = None,
    time_limit: float | None = None,
    effort: float = 1.0,
    rate_to_beat: float = 0.0,
) -> Allocation:
    """Chooses users and powers under `constraints`, which stand in for `problem.primaries`.

    `effort` scales the work spent on closing the gap; with 0 the dual solution is only rounded.
    Once the upper bound is at most `rate_to_beat` the solve ends, perhaps with nothing allocated.
    """
    user, prices = (None, None) if warm_start is None else (warm_start.user, warm_start.prices)
    seconds = math.inf if time_limit is None else time_limit
    return to_allocation(
        _solver.solve(problem, constraints, user, prices, seconds, effort, rate_to_beat)
    )


def solve_powers(
    problem: Problem,
    constraints: Sequence[Constraint],
    user: ArrayLike,
    prices: ArrayLike | None = None,
) -> Allocation:
    """The best powers when subcarrier n belongs to `user[n]`; `upper_bound` is for that assignment.

    `prices`, from the allocation of a similar problem, only save time.
    """
    return to_allocation(_solver.solve_powers(problem, constraints, user, prices))


def to_allocation(solution: _solver.Solution) -> Allocation:
    """From the fields of a C++ Solution."""
    user, power, rate, upper_bound, status, iterations, prices = solution
    return Allocation(user, power, rate, upper_bound, status, iterations=iterations, prices=prices)
