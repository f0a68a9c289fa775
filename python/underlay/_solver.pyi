# SPDX-License-Identifier: GPL-3.0-or-later
"""The dual solver of lib/solver; use it through methods/dual.py."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .methods.constraint import Constraint
from .model.arguments import RealArray
from .model.problem import Problem

# user, power, rate, upper_bound, status, iterations, prices
Solution: TypeAlias = tuple[NDArray[np.int64], RealArray, float, float, str, int, RealArray]

optimal_gap: float

def level(constraint: Constraint, power: ArrayLike, /) -> float: ...
def solve(
    problem: Problem,
    constraints: Sequence[Constraint],
    user: ArrayLike | None,
    prices: ArrayLike | None,
    time_limit: float,
    effort: float,
    rate_to_beat: float,
    /,
) -> Solution: ...
def solve_powers(
    problem: Problem,
    constraints: Sequence[Constraint],
    user: ArrayLike,
    prices: ArrayLike | None,
    /,
) -> Solution: ...
