# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's benchmark, Sec. IV-C: assignment and powers in turn."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.allocation import Allocation
from ...model.problem import Problem
from ..constraint import Constraint
from ..dual import solve_powers
from .lagrangian import usable_caps
from .recovery import concluded

# The rounds need not converge; an assignment usually repeats within a few.
_MOST_ROUNDS = 50


def solve(problem: Problem, constraints: Sequence[Constraint]) -> Allocation:
    """Alternate until an assignment repeats, and return the best round.

    The assignment step ignores the constraints, so the rate can fall from one round to the next.
    """
    usable = usable_caps(problem, constraints) > 0
    weights = problem.weights[:, None]
    budgets = problem.max_power[usable.any(axis=1)]
    start = budgets.min() / problem.shape[1] if budgets.size else 0.0
    power = np.minimum(start, problem.power_caps.max(axis=0))
    rounds: dict[bytes, Allocation] = {}
    while len(rounds) < _MOST_ROUNDS:
        # Where the power is 0 all rates tie, and their slopes decide.
        merit = weights * np.where(power > 0, np.log1p(problem.gains * power), problem.gains)
        user = np.where(usable, merit, -1.0).argmax(axis=0)
        if user.tobytes() in rounds:
            break
        rounds[user.tobytes()] = allocation = solve_powers(problem, constraints, user)
        power = allocation.power
    return concluded(max(rounds.values(), key=lambda found: found.rate), None, len(rounds))
