# SPDX-License-Identifier: GPL-3.0-or-later
"""From a dual point to a feasible allocation, a step on which the paper is silent."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...model.allocation import Allocation
from ...model.problem import Problem
from ..constraint import Constraint
from ..dual import OPTIMAL_GAP, solve_powers
from .lagrangian import DualPoint

# The 24 cheapest moves and their pairs make 300 candidates, so the solves allow one full round.
_MOST_MOVES, _MOST_SOLVES = 24, 400
# The ellipsoid method's tolerance: the bound is no better known than this.
_CLOSE_ENOUGH = 1e-4


def recover(
    problem: Problem, constraints: Sequence[Constraint], point: DualPoint, iterations: int
) -> Allocation:
    """Solve for the powers of the dual assignment, then improve it by moves and pairs of moves.

    An assignment falls short of the dual value by at least the profit that it forgoes, so only
    moves that forgo less than the present gap are worth a solve.
    """
    bound = point.value / math.log(2)
    regret = (point.profit.max(axis=0) - point.profit) / math.log(2)
    columns = np.arange(problem.shape[1])
    best_user = point.user
    best = solve_powers(problem, constraints, best_user)
    tried = {best_user.tobytes()}
    improved = True
    while improved and len(tried) < _MOST_SOLVES:
        improved = False
        is_move = np.arange(problem.shape[0])[:, None] != best_user
        # Moves of subcarriers that nobody wants are free, and the least likely to matter.
        order = np.lexsort((regret[is_move], point.profit[is_move] == 0))[:_MOST_MOVES]
        moves = np.argwhere(is_move)[order]
        for change in (*itertools.combinations(moves, 1), *itertools.combinations(moves, 2)):
            user = best_user.copy()
            for new_user, subcarrier in change:
                user[subcarrier] = new_user
            promise = bound - regret[user, columns].sum()
            if promise <= best.rate * (1 + _CLOSE_ENOUGH) or user.tobytes() in tried:
                continue
            tried.add(user.tobytes())
            candidate = solve_powers(problem, constraints, user)
            if candidate.rate > best.rate:
                best, best_user, improved = candidate, user, True
                break
    return concluded(best, bound, iterations)


def concluded(allocation: Allocation, bound: float | None, iterations: int) -> Allocation:
    """Replace what a solve of one assignment says of itself by what holds for the whole problem."""
    allocation.upper_bound = None if bound is None else max(bound, allocation.rate)
    is_optimal = bound is not None and allocation.rate >= (1 - OPTIMAL_GAP) * bound
    allocation.status = "optimal" if is_optimal else "feasible"
    allocation.iterations, allocation.prices = iterations, None
    return allocation
