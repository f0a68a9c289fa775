# SPDX-License-Identifier: GPL-3.0-or-later
"""The coefficients of each family of surrogates for a chance constraint."""

import functools
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .. import _stats
from ..model.arguments import RealArray, Shape
from ..model.channels import BoundedGains, GaussianChannel
from ..model.problem import PrimaryUser
from .bernstein import bernstein_terms
from .bounded import cantelli_kappa, worst_cvar
from .constraint import Constraint


class Terms(NamedTuple):
    """Of the constraint ``gamma . p + kappa * norm(spread * p) <= max_interference``."""

    gamma: RealArray
    spread: RealArray
    kappa: float


def surrogate_terms(primary: PrimaryUser, family: str, shape: Shape) -> Terms:
    """The (K, N) terms of `family`: bernstein, gaussian, cantelli, cvar or naive."""
    channel, outage = primary.channel, primary.outage
    if family == "bernstein":
        return Terms(*bernstein_terms(channel, outage, primary.delta, shape))
    if family in ("gaussian", "cantelli"):
        # Above a target of 1/2 the normal quantile is negative, and the constraint would not be
        # convex. The mean alone is the nearest one that is.
        normal_quantile = max(-NormalDist().inv_cdf(outage), 0.0)
        kappa = normal_quantile if family == "gaussian" else cantelli_kappa(outage)
        return Terms(channel.mean_gain(shape), np.sqrt(channel.gain_variance(shape)), kappa)
    if family == "cvar":
        return Terms(_cvar(primary, shape), _no_spread(shape), 0.0)
    if family == "naive":
        return Terms(_best_guess(primary, shape), _no_spread(shape), 0.0)
    raise ValueError(f"family must be bernstein, gaussian, cantelli, cvar or naive, not {family!r}")


def surrogate_constraint(primary: PrimaryUser, method: str, shape: Shape) -> Constraint:
    """The constraint of any method but exact and auto.

    For cantelli it uses independence, but no other knowledge of the correlation.
    """
    family, _, norm = method.partition("-")
    if family == "cantelli" and primary.channel.is_independent:
        norm = "l2"
    terms = surrogate_terms(primary, family, shape)
    return Constraint(*terms, norm or "l1", primary.max_interference)


@functools.lru_cache(maxsize=4)
def _no_spread(shape: Shape) -> RealArray:
    zeros = np.zeros(shape)
    zeros.setflags(write=False)
    return zeros


def _cvar(primary: PrimaryUser, shape: Shape) -> RealArray:
    channel = primary.channel
    if isinstance(channel, BoundedGains):
        return worst_cvar(channel, primary.outage, shape)
    assert isinstance(channel, GaussianChannel)
    if channel.is_certain:
        return channel.estimated_gain(shape)
    return _stats.cvar(*channel.arrays(shape), primary.outage)[0]


def _best_guess(primary: PrimaryUser, shape: Shape) -> RealArray:
    """The estimate taken as true, or the mean where there is no estimate."""
    channel = primary.channel
    if isinstance(channel, GaussianChannel) and channel.estimate.any():
        return channel.estimated_gain(shape)
    return channel.mean_gain(shape)
