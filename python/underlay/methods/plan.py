# SPDX-License-Identifier: GPL-3.0-or-later
"""Solves a problem under a plan: one method for each primary user."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence

from ..model.allocation import Allocation
from ..model.arguments import RealArray
from ..model.channels import Channel, GaussianChannel
from ..model.problem import Problem
from . import cantelli, dual, exact
from .constraint import Constraint
from .coupled import cantelli_constraint
from .terms import surrogate_constraint

Plan = tuple[str, ...]
UNDECIDED = ""  # in a plan, leaves that primary user out
ReferenceSolver = Callable[[Problem, Sequence[Constraint]], Allocation]


def is_certain(channel: Channel) -> bool:
    """Whether the gains are known, so that every method states the same constraint."""
    return isinstance(channel, GaussianChannel) and channel.is_certain


def has_covariance(channel: Channel) -> bool:
    """Whether the subcarriers are known to be correlated, and how."""
    known = channel.has_known_law or channel.correlation is not None
    return known and not channel.is_independent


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
        self._constraints: dict[tuple[int, str], Constraint] = {}

    def time_left(self) -> float | None:
        """Seconds, or None without a limit."""
        return None if self._deadline is None else max(self._deadline - time.perf_counter(), 0.0)

    def constraint(self, index: int, method: str) -> Constraint:
        """The surrogate constraint of one primary user."""
        if (index, method) not in self._constraints:
            primary = self.problem.primaries[index]
            self._constraints[index, method] = surrogate_constraint(
                primary, "naive" if method == "exact" else method, self.problem.shape
            )
        return self._constraints[index, method]

    def is_surrogate(self, index: int, method: str) -> bool:
        """Whether the method's constraint is a `Constraint`, or else needs a solver of its own."""
        channel = self.problem.primaries[index].channel
        if method == "exact":
            return is_certain(channel)
        return method != "cantelli" or self.reference is not None or not has_covariance(channel)

    def load(self, index: int, method: str, power: RealArray) -> float:
        """The share of a PU's limit that (K, N) powers take, under any method but exact."""
        primary = self.problem.primaries[index]
        if self.is_surrogate(index, method):
            level = self.constraint(index, method).level(power)
        else:
            level = cantelli_constraint(primary, self.problem.shape).level(power)
        return level / max(primary.max_interference, sys.float_info.min)

    def solve(self, plan: Plan) -> Allocation:
        """The plan's best allocation."""
        return self._solve(plan, self.warm_start, 0.0)

    def challenge(self, plan: Plan, best: Allocation) -> Allocation:
        """The plan's best allocation; or any, once it is clear that it cannot beat `best`."""
        result = self._solve(plan, best, best.rate)
        if result.upper_bound is None:
            settled = result.rate < 0.97 * best.rate
        else:
            settled = result.upper_bound <= best.rate * (1 + 1e-5)
        if settled or self.reference or self.warm_start or self._deadline:
            return result
        # Where plans come close, never fall below what this one's method gives when it is asked.
        return max(self._solve(plan, None, best.rate), result, key=lambda each: each.rate)

    def _solve(self, plan: Plan, warm_start: Allocation | None, rate_to_beat: float) -> Allocation:
        fixed, others = [], {}
        for index, method in enumerate(plan):
            if method == UNDECIDED:
                continue
            if self.is_surrogate(index, method):
                fixed.append(self.constraint(index, method))
            else:
                others[index] = method
        if self.reference is not None:
            return self.reference(self.problem, fixed)
        problem = self.problem
        solve: Callable[..., Allocation] = dual.solve
        if others:
            problem = problem.with_primaries(problem.primaries[index] for index in others)
            solve = exact.solve if "exact" in others.values() else cantelli.solve
        return solve(
            problem,
            fixed,
            warm_start=warm_start,
            time_limit=self.time_left(),
            rate_to_beat=rate_to_beat,
        )
