# SPDX-License-Identifier: GPL-3.0-or-later
"""Solves a problem under a plan: one method for each primary user."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence

from ..model.allocation import Allocation
from ..model.arguments import RealArray
from ..model.problem import Problem
from . import dual
from .constraint import Constraint
from .coupled import CoupledConstraint, cantelli_constraint, quantile_constraint, solve_coupled
from .terms import surrogate_constraint

Plan = tuple[str, ...]
UNDECIDED = ""  # in a plan, leaves that primary user out
# A local solve that ends below this share of the best rate would not catch up from a cold start.
_HOPELESS_SHARE = 0.97
# A bound within this of the best rate is a tie.
_TIE = 1e-5
ReferenceSolver = Callable[[Problem, Sequence[Constraint]], Allocation]


class Planner:
    """Solves one problem under any number of plans, which share its constraints and its time.

    `reference` is one of the paper's solvers, to use in place of the fast ones.
    """

    def __init__(
        self,
        problem: Problem,
        reference: ReferenceSolver | None,
        warm_start: Allocation | None,
        time_limit: float | None,
    ) -> None:
        self.problem = problem
        self.reference = reference
        self.warm_start = warm_start
        self._deadline = None if time_limit is None else time.perf_counter() + time_limit
        self._constraints: dict[tuple[int, str], Constraint | CoupledConstraint] = {}

    def time_left(self) -> float | None:
        """Seconds, or None without a limit."""
        return None if self._deadline is None else max(self._deadline - time.perf_counter(), 0.0)

    def constraint(self, index: int, method: str) -> Constraint | CoupledConstraint:
        """What a method demands for one primary user. The paper's solvers get no coupled ones."""
        if (index, method) not in self._constraints:
            primary, shape = self.problem.primaries[index], self.problem.shape
            constraint: Constraint | CoupledConstraint
            if method == "exact":
                constraint = quantile_constraint(primary, shape)
            elif method == "cantelli" and self.reference is None:
                constraint = cantelli_constraint(primary, shape)
            else:
                constraint = surrogate_constraint(primary, method, shape)
            self._constraints[index, method] = constraint
        return self._constraints[index, method]

    def load(self, index: int, method: str, power: RealArray) -> float:
        """The share of a primary user's limit that (K, N) powers take."""
        constraint = self.constraint(index, method)
        return constraint.level(power) / max(constraint.limit, sys.float_info.min)

    def solve(self, plan: Plan) -> Allocation:
        """The plan's best allocation."""
        return self._solve(plan, self.warm_start, 0.0)

    def challenge(self, plan: Plan, best: Allocation) -> Allocation:
        """The plan's best allocation; or any, once it is clear that it cannot beat `best`."""
        result = self._solve(plan, best, best.rate)
        if result.upper_bound is None:
            settled = result.rate < _HOPELESS_SHARE * best.rate
        else:
            settled = result.upper_bound <= best.rate * (1 + _TIE)
        if settled or self.reference or self.warm_start or self._deadline:
            return result
        # Where plans come close, never fall below what this one's method gives when it is asked.
        return max(self._solve(plan, None, best.rate), result, key=lambda each: each.rate)

    def _solve(self, plan: Plan, warm_start: Allocation | None, rate_to_beat: float) -> Allocation:
        constraints = [self.constraint(i, name) for i, name in enumerate(plan) if name != UNDECIDED]
        plain = [each for each in constraints if isinstance(each, Constraint)]
        if self.reference is not None:
            return self.reference(self.problem, plain)
        seconds = self.time_left()
        if len(plain) < len(constraints):
            return solve_coupled(self.problem, constraints, warm_start, seconds, rate_to_beat)
        return dual.solve(
            self.problem,
            plain,
            warm_start=warm_start,
            time_limit=seconds,
            rate_to_beat=rate_to_beat,
        )
