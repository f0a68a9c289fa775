# SPDX-License-Identifier: GPL-3.0-or-later
"""The global optimum, by solving for the powers of every assignment."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...model.allocation import Allocation
from ...model.problem import Problem
from ..constraint import Constraint
from ..dual import solve_powers
from .lagrangian import usable_caps
from .recovery import concluded

# Each takes a solve of its powers; this many take some seconds.
MOST_ASSIGNMENTS = 100_000


def solve(problem: Problem, constraints: Sequence[Constraint]) -> Allocation:
    """Try all K^N assignments; more than `MOST_ASSIGNMENTS` are refused with a ValueError."""
    usable = usable_caps(problem, constraints) > 0
    choices = [np.flatnonzero(column).tolist() or [0] for column in usable.T]
    count = math.prod(len(users) for users in choices)
    if count > MOST_ASSIGNMENTS:
        raise ValueError(
            f"solver exhaustive would have to try about 10^{math.log10(count):.0f} assignments of "
            f"{problem.shape[0]} users to {problem.shape[1]} subcarriers, and stops at "
            f"{MOST_ASSIGNMENTS:,}; choose the solver auto"
        )
    best, bound = None, 0.0
    for user in itertools.product(*choices):
        found = solve_powers(problem, constraints, np.array(user))
        bound = max(bound, math.inf if found.upper_bound is None else found.upper_bound)
        if best is None or found.rate > best.rate:
            best = found
    assert best is not None
    return concluded(best, bound if math.isfinite(bound) else None, count)
