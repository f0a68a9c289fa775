# SPDX-License-Identifier: GPL-3.0-or-later
"""Methods exact and cantelli, whose constraints couple the subcarriers through a correlation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _stats
from ..model.allocation import Allocation
from ..model.arguments import ComplexArray, RealArray, Shape, broadcast
from ..model.channels import BoundedGains, GaussianChannel
from ..model.forecast import ForecastChannel
from ..model.problem import PrimaryUser, Problem
from . import dual
from .bounded import cantelli_kappa
from .constraint import Constraint
from .terms import surrogate_constraint

# The quantile is taken this much further out: 10 times the error of the numerical inversion.
_OUTAGE_MARGIN = 1e-5
_NO_FACTOR = np.empty(0, np.complex128)


class CoupledConstraint(NamedTuple):
    """``interference.level(power) <= limit``, for an Interference of lib/stats."""

    interference: _stats.Interference
    limit: float

    def level(self, power: RealArray) -> float:
        """The left side for a (K, N) matrix of powers."""
        return self.interference.level(power)


def gaussian_law(
    channel: GaussianChannel, shape: Shape
) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """The estimate, error variance and factor of a channel with a known law, for lib/stats."""
    if channel.factor is not None:
        factor = broadcast("factor", channel.factor, (*shape, channel.factor.shape[-1]))
    elif channel.correlation is not None and channel.correlation.factor is not None:
        factor = channel.correlation.factor
    else:
        factor = _NO_FACTOR
    return (*channel.arrays(shape), factor)


def quantile_constraint(primary: PrimaryUser, shape: Shape) -> Constraint | CoupledConstraint:
    """The chance constraint itself, eq. (3), for a channel with a known law."""
    channel, outage = primary.channel, primary.outage * (1 - _OUTAGE_MARGIN)
    if type(channel) is ForecastChannel and not channel.is_certain:
        return CoupledConstraint(channel.forecast.quantile(outage), primary.max_interference)
    assert isinstance(channel, GaussianChannel)
    if channel.is_certain:
        return surrogate_constraint(primary, "naive", shape)
    interference = _stats.gaussian_quantile(*gaussian_law(channel, shape), outage)
    return CoupledConstraint(interference, primary.max_interference)


def cantelli_constraint(primary: PrimaryUser, shape: Shape) -> Constraint | CoupledConstraint:
    """Mean plus sqrt((1 - outage) / outage) standard deviations, with what covariance is known."""
    channel, kappa = primary.channel, cantelli_kappa(primary.outage)
    if isinstance(channel, GaussianChannel):
        if channel.has_known_law and not channel.is_independent:
            interference = _stats.gaussian_moments(*gaussian_law(channel, shape), kappa)
            return CoupledConstraint(interference, primary.max_interference)
    elif isinstance(channel, BoundedGains) and channel.variance is not None:
        factor = None if channel.correlation is None else channel.correlation.factor
        if factor is not None:
            deviation = np.sqrt(channel.gain_variance(shape))
            real_factor = factor.view(np.float64)  # that of the correlation's real part
            interference = _stats.moments(channel.mean_gain(shape), deviation, real_factor, kappa)
            return CoupledConstraint(interference, primary.max_interference)
    return surrogate_constraint(primary, "cantelli", shape)


def guaranteed_constraints(
    primary: PrimaryUser, shape: Shape
) -> list[Constraint | CoupledConstraint]:
    """The surrogates that each protect the primary user, less those that another always beats."""
    bernstein = "bernstein-l2" if primary.channel.is_independent else "bernstein-l1"
    return [
        surrogate_constraint(primary, "cvar", shape),
        surrogate_constraint(primary, bernstein, shape),
        cantelli_constraint(primary, shape),
    ]


def solve_coupled(
    problem: Problem,
    constraints: Sequence[Constraint | CoupledConstraint],
    warm_start: Allocation | None = None,
    time_limit: float | None = None,
    rate_to_beat: float = 0.0,
) -> Allocation:
    """As `dual.solve`, for constraints of both kinds. The bound is None where none is proven.

    The search ends early once its tangents, proven or not, promise no more than `rate_to_beat`.
    """
    fixed = [each for each in constraints if isinstance(each, Constraint)]
    coupled = [each for each in constraints if isinstance(each, CoupledConstraint)]
    seconds = math.inf if time_limit is None else time_limit
    solution = _stats.solve(problem, fixed, coupled, warm_start, seconds, rate_to_beat)
    allocation = dual.to_allocation(solution)
    if allocation.upper_bound == math.inf:
        allocation.upper_bound = None
    return allocation
