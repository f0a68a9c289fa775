# SPDX-License-Identifier: GPL-3.0-or-later
"""What reports of earlier slots say about the channel in a later one."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..model.bounds import BernsteinBounds
from ..model.channels import EstimatedChannel
from .reports import Sighting

_FIRST_ZERO_OF_J0 = 2.4048


def time_correlation(doppler: float, seconds: float) -> float:
    """Jakes' J0(2 pi doppler seconds); beyond its first zero an estimate counts for nothing."""
    phase = 2 * math.pi * doppler * seconds
    return float(special.j0(phase)) if phase < _FIRST_ZERO_OF_J0 else 0.0


def aged_channel(
    sightings: Sequence[Sighting | None], correlations: Sequence[float], subcarriers: int
) -> EstimatedChannel:
    """The first-order Gauss-Markov forecast; zeros for users never seen.

    With the time correlation rho, the estimate h becomes ``rho h`` and its error covariance E
    becomes ``rho^2 E + (1 - rho^2) R``, where R is the channel's own covariance.
    """
    modes = max((seen.error_power.size for seen in sightings if seen), default=1)
    estimate = np.zeros((len(sightings), subcarriers), complex)
    factor = np.zeros((len(sightings), subcarriers, modes), complex)
    for user, (seen, rho) in enumerate(zip(sightings, correlations, strict=True)):
        if seen:
            estimate[user] = rho * seen.estimate
            power = rho**2 * seen.error_power + (1 - rho**2) * seen.channel_power
            factor[user, :, : power.size] = seen.basis * np.sqrt(power)
    channel = EstimatedChannel.from_factor(estimate, factor)
    return _with_reported_bounds(channel, sightings) if min(correlations) == 1 else channel


def _with_reported_bounds(
    channel: EstimatedChannel, sightings: Sequence[Sighting | None]
) -> EstimatedChannel:
    """Bounds in reports describe the channel as it was, so they serve only if it does not age."""
    rows = [seen.bounds for seen in sightings if seen and seen.bounds]
    if len(rows) < len(sightings) or len({(row.outage, row.delta) for row in rows}) > 1:
        return channel
    low, high, mu, sigma = np.stack([(r.low, r.high, r.mu, r.sigma) for r in rows], axis=1)
    return channel.with_bounds(BernsteinBounds(low, high, mu, sigma, rows[0].outage, rows[0].delta))
