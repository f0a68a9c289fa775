# SPDX-License-Identifier: GPL-3.0-or-later
"""The true outage of an allocation."""

import numpy as np

from .. import _stats
from ..model import arguments
from ..model.allocation import Allocation
from ..model.arguments import RealArray
from ..model.channels import GaussianChannel
from ..model.problem import PrimaryUser, Problem
from .coupled import gaussian_law


def outage_probability(problem: Problem, allocation: Allocation) -> RealArray:
    """For each primary user, the probability that its interference exceeds `max_interference`.

    The allocation may come from any method. The result is computed by numerical inversion, to
    about 1e-6 relative however small it is. Known gains give 0 or 1.

    Raises:
        ValueError: if a primary user's gains have no single law, and so no single outage: they
            are only bounded, or their correlation is unknown.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if not (hasattr(allocation, "user") and hasattr(allocation, "power")):
        raise ValueError(f"allocation must be an Allocation, not {type(allocation).__name__}")
    arguments.nonnegative_array("allocation.power", allocation.power)
    try:
        checked = Allocation.from_powers(problem, allocation.user, allocation.power)
    except ValueError as error:
        raise ValueError(f"allocation does not fit the problem: {error}") from None
    power = checked.power_matrix(problem.shape[0])
    return np.array([_outage(i, primary, power) for i, primary in enumerate(problem.primaries)])


def _outage(index: int, primary: PrimaryUser, power: RealArray) -> float:
    channel = primary.channel
    if not isinstance(channel, GaussianChannel):
        raise ValueError(
            f"the channel of primaries[{index}] only bounds the gains, so their law and its "
            "outage are not known"
        )
    if not channel.has_known_law:
        raise ValueError(
            f"the outage of primaries[{index}] depends on the correlation between subcarriers, "
            "and its channel has correlation=None (unknown); give one, such as Correlation.taps"
        )
    if channel.is_certain:
        return float((channel.mean_gain(power.shape) * power).sum() > primary.max_interference)
    return float(
        _stats.outage(*gaussian_law(channel, power.shape), power, primary.max_interference)
    )
