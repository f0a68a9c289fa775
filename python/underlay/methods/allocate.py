# SPDX-License-Identifier: GPL-3.0-or-later
"""The one entry point to every method and solver."""

from __future__ import annotations

import difflib
import importlib
import math

from ..model import arguments
from ..model.allocation import Allocation
from ..model.problem import Problem
from . import choice
from .guarantee import applies, is_guaranteed
from .plan import Planner, ReferenceSolver

METHODS: tuple[str, ...] = (
    "auto",
    "exact",
    "cvar",
    "cantelli",
    "bernstein-l1",
    "bernstein-linf",
    "bernstein-l2",
    "gaussian-l1",
    "gaussian-linf",
    "gaussian-l2",
    "naive",
)
SOLVERS = ("auto", "ellipsoid", "subgradient", "alternating", "exhaustive")


def allocate(
    problem: Problem,
    method: str = "auto",
    solver: str = "auto",
    *,
    warm_start: Allocation | None = None,
    time_limit: float | None = None,
) -> Allocation:
    """Gives each subcarrier a user and a power. The result always meets the method's constraints.

    Args:
        problem: the users, their limits and the primary users.
        method: how the chance constraints are enforced; one of `METHODS`. ``"auto"`` gives the
            highest rate that is guaranteed for what is known of each primary user.
        solver: ``"auto"``, the fast one, or one of the paper's in `SOLVERS`.
        warm_start: the allocation of a similar problem, such as the previous slot's. It saves
            time, and is ignored if its sizes do not fit.
        time_limit: seconds after which the best allocation so far is returned. One pass over the
            problem is always made. Without a limit, the result is deterministic.

    The paper's solvers ignore `warm_start` and `time_limit`.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    _require_choice("method", method, METHODS)
    _require_choice("solver", solver, SOLVERS)
    if not (warm_start is None or isinstance(warm_start, Allocation)):
        raise ValueError(f"warm_start must be an Allocation, not {type(warm_start).__name__}")
    if time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf):
        time_limit = None
    else:
        time_limit = arguments.nonnegative_number("time_limit", time_limit)
    if method == "exact":
        _require_exact(problem, solver)

    reference = None
    if solver != "auto":
        reference = importlib.import_module(f".paper.{solver}", __package__).solve
    return allocate_unchecked(problem, method, reference, warm_start, time_limit)


def allocate_unchecked(
    problem: Problem,
    method: str,
    reference: ReferenceSolver | None,
    warm_start: Allocation | None,
    time_limit: float | None,
) -> Allocation:
    """`allocate`, for arguments that have been checked before."""
    planner = Planner(problem, reference, warm_start, time_limit)
    if method in ("auto", "exact"):
        allocation = choice.best_guaranteed(planner)
    else:
        allocation = planner.solve((method,) * len(problem.primaries))
    if method != "auto":
        allocation.method = method
    allocation.guaranteed = all(is_guaranteed(primary, method) for primary in problem.primaries)
    return allocation


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        nearest = difflib.get_close_matches(str(value).lower(), choices, n=1)
        hint = f"; did you mean {nearest[0]}?" if nearest else ""
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}{hint}")


def _require_exact(problem: Problem, solver: str) -> None:
    if solver != "auto":
        raise ValueError(f"solver {solver} needs one of the surrogates, not method exact")
    if problem.primaries and not any(applies(primary, "exact") for primary in problem.primaries):
        raise ValueError(
            "method exact needs Rayleigh or estimated gains with a known correlation: "
            "give the channel a correlation, or use method auto or cvar"
        )
