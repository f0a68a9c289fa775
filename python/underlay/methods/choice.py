# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice that method auto makes: the guaranteed method of each PU that gives the most rate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from ..model.allocation import Allocation
from ..model.arguments import RealArray
from ..model.channels import Channel, GaussianChannel
from . import dual
from .constraint import Constraint
from .guarantee import applies
from .plan import UNDECIDED, Plan, Planner

# Up to two PUs with three options each, solving every plan is cheaper than bounding them.
_FEW_PLANS = 9
# Bounds the time with many PUs. Past it, the best plan so far is returned without an upper bound.
_MOST_BRANCHES = 200
# A later plan must win by more than rounding, so that ties go to the likeliest method.
_LEAST_GAIN = 1e-9


def best_guaranteed(planner: Planner) -> Allocation:
    """Solves the plans that could be best. One that cannot win ends at its first bound."""
    primaries = planner.problem.primaries
    # The exact constraint allows whatever a surrogate does, but its solver stops near a local
    # optimum. A loop that starts from its last allocation has no time for the rare difference.
    is_warm = planner.warm_start is not None
    if is_warm and not planner.reference and all(p.channel.has_known_law for p in primaries):
        best = planner.solve(("exact",) * len(primaries))
        best.method = "exact"
        return best

    options = [_options(planner, index) for index in range(len(primaries))]
    contest = _Contest(planner, options)
    contest.search(tuple(names[0] if len(names) == 1 else UNDECIDED for names in options))
    bound, timed_out = contest.bound, contest.timed_out
    if not is_warm and planner.time_left() != 0:
        for plan in _without_exact(planner, contest.plan):
            contest.enter(plan)

    best, plan = contest.best, contest.plan or ("exact",)
    best.method = "+".join(plan) if len(set(plan)) > 1 else plan[0]
    best.upper_bound = None if bound == math.inf else max(bound, best.rate)
    if best.rate >= bound * (1 - dual.OPTIMAL_GAP):
        best.status = "optimal"
    else:
        best.status = "time_limit" if timed_out else "feasible"
    return best


class _Contest:
    """Branch and bound over the options of each primary user. `plan` is the best so far."""

    def __init__(self, planner: Planner, options: list[list[str]]) -> None:
        self._planner, self._options = planner, options
        self._results: dict[Plan, Allocation] = {}
        self._branches = 0
        self.plan: Plan = ()
        self.bound = 0.0
        self.timed_out = False

    @property
    def best(self) -> Allocation:
        return self._results[self.plan]

    def enter(self, plan: Plan) -> None:
        """Tries a plan in which everything is decided."""
        if plan in self._results or (self._results and self._out_of_time()):
            return
        if self._results:
            result = self._results[plan] = self._planner.challenge(plan, self.best)
            if result.rate > self.best.rate * (1 + _LEAST_GAIN):
                self.plan = plan
        else:
            result = self._results[plan] = self._planner.solve(plan)
            self.plan = plan
        self._cover(result)

    def search(self, plan: Plan) -> None:
        """Tries all that follow from a partial plan. Leaving the undecided PUs out bounds them."""
        undecided = {i: self._options[i] for i, method in enumerate(plan) if method == UNDECIDED}
        if math.prod(map(len, undecided.values())) <= _FEW_PLANS:
            for methods in itertools.product(*undecided.values()):
                self.enter(_changed(plan, dict(zip(undecided, methods, strict=True))))
            return
        if not self._results:
            for uniform in _alike(plan, undecided):
                self.enter(uniform)
        self._branches += 1
        if self._branches > _MOST_BRANCHES or self._out_of_time():
            self.bound = math.inf
            return
        relaxed = self._planner.solve(plan)
        if relaxed.rate <= self.best.rate:
            self._cover(relaxed)
            return
        power = relaxed.power_matrix(self._planner.problem.shape[0])
        loads = {
            index: sorted((self._planner.load(index, method, power), method) for method in methods)
            for index, methods in undecided.items()
        }
        tightest = max(loads, key=lambda index: loads[index][0])
        if loads[tightest][0][0] <= 1:
            self._cover(relaxed)
            self.enter(_changed(plan, {index: each[0][1] for index, each in loads.items()}))
        else:
            for _, method in loads[tightest]:
                self.search(_changed(plan, {tightest: method}))

    def _cover(self, result: Allocation) -> None:
        self.bound = math.inf if result.upper_bound is None else max(self.bound, result.upper_bound)
        self.timed_out |= result.status == "time_limit"

    def _out_of_time(self) -> bool:
        if self._planner.time_left() != 0:
            return False
        self.timed_out, self.bound = True, math.inf
        return True


def _changed(plan: Plan, methods: dict[int, str]) -> Plan:
    return tuple(methods.get(index, method) for index, method in enumerate(plan))


def _alike(plan: Plan, options: dict[int, list[str]]) -> Iterator[Plan]:
    """For each method, the plan that gives it to all of these PUs that have it as an option."""
    for method in dict.fromkeys(itertools.chain(*options.values())):
        chosen = {index: method if method in own else own[0] for index, own in options.items()}
        yield _changed(plan, chosen)


def _without_exact(planner: Planner, plan: Plan) -> Iterator[Plan]:
    """The plan with each of the surrogates in place of the exact constraints."""
    rivals = {
        index: _surrogates(planner, index)
        for index, method in enumerate(plan)
        if method == "exact" and not _is_certain(planner.problem.primaries[index].channel)
    }
    return _alike(plan, rivals)


def _options(planner: Planner, index: int) -> list[str]:
    primary = planner.problem.primaries[index]
    if applies(primary, "exact") and (planner.reference is None or _is_certain(primary.channel)):
        return ["exact"]
    return _surrogates(planner, index)


def _surrogates(planner: Planner, index: int) -> list[str]:
    """The guaranteed surrogates of a PU that no other one is known to beat, likeliest first.

    The l2 norm is below the other two. Cantelli's l1 form is never below the CVaR. The paper's
    solvers get the linear surrogates only.
    """
    channel, fast = planner.problem.primaries[index].channel, planner.reference is None
    if fast and channel.is_independent:
        return ["bernstein-l2", "cantelli", "cvar"]
    cvar, bernstein = _cost(planner, index, "cvar"), _cost(planner, index, "bernstein-l1")
    if (cvar <= bernstein).all():
        linear = ["cvar"]
    else:
        linear = ["bernstein-l1"] if (bernstein <= cvar).all() else ["cvar", "bernstein-l1"]
    return [*linear, "cantelli"] if fast and _has_covariance(channel) else linear


def _cost(planner: Planner, index: int, method: str) -> RealArray:
    constraint = planner.constraint(index, method)
    assert isinstance(constraint, Constraint)
    return constraint.gamma + constraint.kappa * constraint.spread


def _is_certain(channel: Channel) -> bool:
    """Whether the gains are known, so that every method states the same constraint."""
    return isinstance(channel, GaussianChannel) and channel.is_certain


def _has_covariance(channel: Channel) -> bool:
    """Whether the subcarriers are known to be correlated, and how."""
    known = channel.has_known_law or channel.correlation is not None
    return known and not channel.is_independent
