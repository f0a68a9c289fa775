# SPDX-License-Identifier: GPL-3.0-or-later
"""Worst cases over the families of bounded laws of Fig. 9.

Each gain is scaled from its support to zeta in [-1, 1], eq. (8).
"""

import math
from collections.abc import Iterator

import numpy as np

from .. import _stats
from ..model.arguments import RealArray, Shape, broadcast
from ..model.bounds import BernsteinBounds, bernstein_kappa
from ..model.channels import BoundedGains


def cantelli_kappa(outage: float) -> float:
    """The standard deviations above its mean that any law exceeds with at most this probability."""
    return math.sqrt((1 - outage) / outage)


def family_bounds(channel: BoundedGains, outage: float, shape: Shape) -> BernsteinBounds:
    """mu+ and sigma of eq. (6). If several facts each give a pair, the cheapest pair is taken."""
    low, high = broadcast("low", channel.low, shape), broadcast("high", channel.high, shape)
    mus, sigmas = (
        np.array([np.broadcast_to(value, shape) for value in values], float)
        for values in zip(*_pairs(channel, (high - low) / 2), strict=True)
    )
    # With independence, the spreads of N equal subcarriers add up to sqrt(N) of them.
    weight = bernstein_kappa(outage, 0) / math.sqrt(shape[-1] if channel.is_independent else 1)
    best = np.argmin(mus + weight * sigmas, axis=0)
    return BernsteinBounds(low, high, np.choose(best, mus), np.choose(best, sigmas), outage, 1.0)


def _pairs(
    channel: BoundedGains, alpha: RealArray
) -> Iterator[tuple[RealArray | float, RealArray | float]]:
    """The (mu+, sigma) that follow from each thing that is known."""
    alpha = np.where(alpha > 0, alpha, np.inf)
    mu_minus, mu_plus = (
        np.clip((mean - (channel.low + channel.high) / 2) / alpha, -1, 1)
        for mean in (channel.mean_low, channel.mean_high)
    )
    if channel.unimodal:
        yield (0.0, math.sqrt(1 / 3)) if channel.symmetric else (0.5, math.sqrt(1 / 12))
    elif channel.symmetric:
        yield 0.0, 1.0
    elif not channel.has_stated_mean:
        yield 1.0, 0.0
    if channel.has_stated_mean:
        # The extremal laws sit on -1 and 1, with the greatest mean for y > 0 and the least below.
        above = _one_sided_sigma(1 - mu_plus, 1 - mu_plus**2)
        below = _one_sided_sigma(1 + mu_minus, 1 - mu_minus**2)
        yield mu_plus, np.maximum(above, below)
    if channel.variance is not None:
        # Eqs. (43) and (44), with the most room that any allowed mean leaves on either side.
        room = np.maximum(1 - mu_minus, 1 + mu_plus)
        yield mu_plus, _one_sided_sigma(room, channel.variance / alpha**2)


def _one_sided_sigma(room: RealArray, variance: RealArray) -> RealArray:
    return _stats.one_sided_sigma(room, variance).reshape(room.shape)


def worst_cvar(channel: BoundedGains, outage: float, shape: Shape) -> RealArray:
    """A bound on the conditional value at risk of each gain, for every law of the family."""
    mean, deviation = channel.mean_gain(shape), np.sqrt(channel.gain_variance(shape))
    width = channel.high - channel.low
    top = channel.high
    if channel.unimodal:
        # The extremal law is uniform: on the whole support if symmetric, else on its upper half.
        top = top - width * outage / (2 if channel.symmetric else 4)
    markov = channel.low + (mean - channel.low) / outage
    return np.minimum(np.minimum(top, markov), mean + cantelli_kappa(outage) * deviation)
