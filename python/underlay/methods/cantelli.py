# SPDX-License-Identifier: GPL-3.0-or-later
"""Method cantelli: a bound that holds for every law with the same mean and covariance."""

from collections.abc import Sequence

from ..model.allocation import Allocation
from ..model.problem import Problem
from .constraint import Constraint
from .coupled import cantelli_constraint, solve_coupled


def solve(
    problem: Problem,
    fixed: Sequence[Constraint] = (),
    *,
    warm_start: Allocation | None = None,
    time_limit: float | None = None,
    rate_to_beat: float = 0.0,
) -> Allocation:
    """Holds each primary user to Cantelli's bound, and obeys the `fixed` constraints."""
    constraints = [cantelli_constraint(primary, problem.shape) for primary in problem.primaries]
    return solve_coupled(problem, [*fixed, *constraints], warm_start, time_limit, rate_to_beat)
