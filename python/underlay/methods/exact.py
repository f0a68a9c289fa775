# SPDX-License-Identifier: GPL-3.0-or-later
"""Method exact: allocation against the chance constraint itself, eq. (3)."""

from collections.abc import Sequence

from ..model.allocation import Allocation
from ..model.problem import Problem
from .constraint import Constraint
from .coupled import cantelli_constraint, quantile_constraint, solve_coupled


def solve(
    problem: Problem,
    fixed: Sequence[Constraint] = (),
    *,
    warm_start: Allocation | None = None,
    time_limit: float | None = None,
    rate_to_beat: float = 0.0,
) -> Allocation:
    """Keeps each primary user's outage at most its target, and obeys the `fixed` constraints.

    A primary user whose gains have no known law is held to Cantelli's bound. `rate_to_beat` is
    ignored: the quantile is not convex, so no bound could end the search early.
    """
    constraints = [
        (quantile_constraint if primary.channel.has_known_law else cantelli_constraint)(
            primary, problem.shape
        )
        for primary in problem.primaries
    ]
    return solve_coupled(problem, [*fixed, *constraints], warm_start, time_limit, 0.0)
