# SPDX-License-Identifier: GPL-3.0-or-later
"""One random draw of the network that the studies share."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ..model.arguments import ComplexArray, RealArray
from ..model.channels import Channel, EstimatedChannel, KnownGains, RayleighGains
from ..model.correlation import Correlation
from ..model.problem import PrimaryUser, Problem
from .fading import TAPS, rayleigh, uplink_gains

_PATH_LOSS_EXPONENT = 2.0


class Network:
    """Users at `distances` from one primary user; at distance 1 the mean gain is 1.

    The interference limit is N / 8 and each budget N / 2. An error is the share of a channel's
    mean gain that its estimate misses: 1 means no estimate.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        weights: Sequence[float],
        subcarriers: int,
        distances: Sequence[float] = (1.0,),
        *,
        independent: bool = False,
    ) -> None:
        shape = (len(weights), subcarriers)
        self._weights, self._distances = weights, distances
        self._uplink = uplink_gains(rng, shape)
        self._seen, self._unseen = rayleigh(rng, (2, *shape), subcarriers if independent else TAPS)
        self._correlation = (
            Correlation.independent(subcarriers)
            if independent
            else Correlation.taps(subcarriers, TAPS)
        )

    def at(self, distances: Sequence[float]) -> Network:
        """The same fading at other distances."""
        network = copy.copy(self)
        network._distances = distances
        return network

    def channel(self, error: float) -> Channel:
        """What the users know after an MMSE estimate with this error."""
        if error == 1:
            return RayleighGains(self._path_gain, self._correlation)
        return EstimatedChannel(self._estimate(error), error * self._path_gain, self._correlation)

    def known(self, error: float = 0.5) -> KnownGains:
        """The true gains behind the estimate of `channel(error)`."""
        truth = self._estimate(error) + np.sqrt(error * self._path_gain) * self._unseen
        return KnownGains(np.abs(truth) ** 2)

    def problem(self, channel: Channel, outage: float, delta: float | None = None) -> Problem:
        """The allocation problem with this knowledge of the channel."""
        subcarriers = self._uplink.shape[1]
        primary = PrimaryUser(channel, subcarriers / 8, outage, delta)
        return Problem(self._uplink, subcarriers / 2, [primary], self._weights)

    @property
    def _path_gain(self) -> RealArray:
        return np.array(self._distances, float)[:, None] ** -_PATH_LOSS_EXPONENT

    def _estimate(self, error: float) -> ComplexArray:
        return np.asarray(np.sqrt((1 - error) * self._path_gain) * self._seen)
