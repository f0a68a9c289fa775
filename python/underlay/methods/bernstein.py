# SPDX-License-Identifier: GPL-3.0-or-later
"""Bernstein bounds, eqs. (13)-(23) and (42)-(44), for every kind of knowledge."""

from .. import _stats
from ..model import arguments
from ..model.arguments import RealArray, Shape
from ..model.bounds import BernsteinBounds, bernstein_kappa
from ..model.channels import BoundedGains, Channel, ChannelWithDelta, GaussianChannel
from .bounded import family_bounds


def bernstein_bounds(
    channel: Channel, outage: float, delta: float | None = None, *, shape: Shape | None = None
) -> BernsteinBounds:
    """The support, mu and sigma of each gain.

    Rayleigh and estimated gains are truncated so that all N lie in their supports with the
    probability `delta`. Known and bounded gains need no truncation, and ignore `delta`.

    Args:
        channel: what is known of the gains.
        outage: the target, between 0 and 1.
        delta: between 1 - outage and 1; by default 1 - outage / 2.
        shape: (K, N), needed only if the channel's arrays leave N open.
    """
    if not isinstance(channel, Channel):
        raise ValueError(f"channel must describe what is known of the gains, not {type(channel)}")
    outage = arguments.probability("outage", outage)
    delta = arguments.truncation_delta(delta, outage)
    shape = channel.shape if shape is None else tuple(arguments.count("shape", n) for n in shape)
    if not shape:
        raise ValueError("shape = (K, N) is needed for a channel that holds only scalars")
    channel.check_shape(shape)
    if isinstance(channel, BoundedGains):
        return family_bounds(channel, outage, shape)
    assert isinstance(channel, GaussianChannel)
    excluded = _excluded(outage, delta)
    low, high, mu, sigma = _stats.bernstein_bounds(*channel.arrays(shape), shape[-1], excluded)
    if channel.is_certain:
        low = high = channel.estimated_gain(shape)
    return BernsteinBounds(low, high, mu, sigma, outage, 1 - excluded)


def bernstein_terms(
    channel: Channel, outage: float, delta: float | None, shape: Shape
) -> tuple[RealArray, RealArray, float]:
    """gamma, spread and kappa of eqs. (9)-(11), for arguments that have been checked."""
    if not isinstance(channel, GaussianChannel):
        bounds = bernstein_bounds(channel, outage, delta, shape=shape)
        return bounds.gamma, bounds.spread, bounds.kappa
    given = channel.bounds
    if delta is None and given is not None and isinstance(channel, ChannelWithDelta):
        delta = given.delta
    excluded = _excluded(outage, delta)
    if (
        given is not None
        and given.low.shape == shape
        and abs(1 - given.delta - excluded) <= 1e-9 * excluded
    ):
        return given.gamma, given.spread, bernstein_kappa(outage, excluded)
    terms = _stats.bernstein_terms(*channel.arrays(shape), shape[-1], excluded)
    return terms[0], terms[1], bernstein_kappa(outage, excluded)


def _excluded(outage: float, delta: float | None) -> float:
    return outage / 2 if delta is None else 1 - delta
