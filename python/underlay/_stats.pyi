# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions of lib/stats, whose headers describe them."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ._solver import Solution
from .methods.constraint import Constraint
from .model.allocation import Allocation
from .model.arguments import RealArray
from .model.problem import Problem

class Interference:
    def level(self, power: ArrayLike, /) -> float: ...

def marcum_q(a: ArrayLike, b: ArrayLike, /) -> RealArray: ...
def marcum_q_inverse(a: ArrayLike, q: ArrayLike, /) -> RealArray: ...
def one_sided_sigma(room: ArrayLike, variance: ArrayLike, /) -> RealArray: ...
def bernstein_bounds(
    estimate: ArrayLike, error_variance: ArrayLike, subcarriers: int, excluded: float, /
) -> RealArray: ...
def bernstein_terms(
    estimate: ArrayLike, error_variance: ArrayLike, subcarriers: int, excluded: float, /
) -> RealArray: ...
def cvar(estimate: ArrayLike, error_variance: ArrayLike, outage: float, /) -> RealArray: ...
def gaussian_quantile(
    estimate: ArrayLike, error_variance: ArrayLike, factor: ArrayLike, outage: float, /
) -> Interference: ...
def gaussian_moments(
    estimate: ArrayLike, error_variance: ArrayLike, factor: ArrayLike, kappa: float, /
) -> Interference: ...
def moments(
    mean: ArrayLike, deviation: ArrayLike, factor: ArrayLike, kappa: float, /
) -> Interference: ...
def outage(
    estimate: ArrayLike,
    error_variance: ArrayLike,
    factor: ArrayLike,
    power: ArrayLike,
    limit: float,
    /,
) -> float: ...
def solve(
    problem: Problem,
    fixed: Sequence[Constraint],
    coupled: Sequence[tuple[Interference, float]],
    warm_start: Allocation | None,
    time_limit: float,
    rate_to_beat: float,
    /,
) -> Solution: ...
