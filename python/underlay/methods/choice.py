# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice that method auto makes: the guaranteed method of each PU that gives the most rate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from ..model.allocation import Allocation
from ..model.arguments import RealArray
from .constraint import Constraint
from .guarantee import applies
from .plan import Plan, Planner, has_covariance, is_certain

_MOST_PLANS = 32


def best_guaranteed(planner: Planner) -> Allocation:
    """Solves the plans that could be best. One that cannot win ends at its first bound."""
    primaries = planner.problem.primaries
    is_exact = [
        applies(primary, "exact") and (planner.reference is None or is_certain(primary.channel))
        for primary in primaries
    ]
    options = [["exact"] if exact else _surrogates(planner, i) for i, exact in enumerate(is_exact)]
    contest = _Contest(planner)
    for plan in _plans(options, contest):
        contest.enter(plan)
    bounds = [result.upper_bound for result in contest.results.values()]
    complete = not contest.cut_short

    # The exact constraint allows whatever a surrogate does, but its solver is a local one.
    approximated = [
        index
        for index, primary in enumerate(primaries)
        if is_exact[index] and not is_certain(primary.channel)
    ]
    if approximated and planner.time_left() != 0:
        plan, status = contest.plan, contest.best.status
        surrogates = {index: _surrogates(planner, index) for index in approximated}
        for rank in range(max(map(len, surrogates.values()))):
            chosen = {index: methods[rank % len(methods)] for index, methods in surrogates.items()}
            contest.enter(tuple(chosen.get(index, method) for index, method in enumerate(plan)))
        contest.best.status = status

    best = contest.best
    best.method = (
        "+".join(contest.plan) if len(set(contest.plan)) > 1 else (*contest.plan, "exact")[0]
    )
    proven = [bound for bound in bounds if bound is not None]
    best.upper_bound = max(best.rate, *proven) if complete and len(proven) == len(bounds) else None
    if not complete:
        best.status = "time_limit"
    return best


class _Contest:
    """The best of the plans entered so far."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self.results: dict[Plan, Allocation] = {}
        self.plan: Plan = ()
        self.cut_short = False

    @property
    def best(self) -> Allocation:
        return self.results[self.plan]

    def enter(self, plan: Plan) -> None:
        if not self.results:
            self.plan, self.results[plan] = plan, self._planner.solve(plan)
        elif self._planner.time_left() == 0:
            self.cut_short = True
        elif plan not in self.results:
            self.results[plan] = self._planner.challenge(plan, self.best)
            if self.results[plan].rate > self.best.rate * (1 + 1e-9):
                self.plan = plan


def _plans(options: list[list[str]], contest: _Contest) -> Iterator[Plan]:
    """Every plan if they are few. Else each method for all, then changes for one PU at a time."""
    if math.prod(map(len, options)) <= _MOST_PLANS:
        yield from itertools.product(*options)
        return
    for common in dict.fromkeys(itertools.chain(*options)):
        yield tuple(common if common in methods else methods[0] for methods in options)
    before = None
    while before != contest.plan:
        before = contest.plan
        for index, methods in enumerate(options):
            for method in methods:
                yield (*contest.plan[:index], method, *contest.plan[index + 1 :])


def _surrogates(planner: Planner, index: int) -> list[str]:
    """The guaranteed surrogates of a PU that no other one is known to beat, likeliest first.

    The l2 norm is below the other two. Cantelli's l1 form is never below the CVaR.
    """
    channel = planner.problem.primaries[index].channel
    if planner.reference is None and channel.is_independent:
        return ["bernstein-l2", "cantelli", "cvar"]
    cvar = _cost(planner.constraint(index, "cvar"))
    bernstein = _cost(planner.constraint(index, "bernstein-l1"))
    if (cvar <= bernstein).all():
        linear = ["cvar"]
    else:
        linear = ["bernstein-l1"] if (bernstein <= cvar).all() else ["cvar", "bernstein-l1"]
    return (
        [*linear, "cantelli"] if planner.reference is None and has_covariance(channel) else linear
    )


def _cost(constraint: Constraint) -> RealArray:
    return constraint.gamma + constraint.kappa * constraint.spread
