# SPDX-License-Identifier: GPL-3.0-or-later
"""How large each user's prediction error really is, against what its model claims."""

from __future__ import annotations

import numpy as np

from ..model.arguments import RealArray
from .snapshot import Snapshot

_RATES = np.array([[0.2], [0.03]])
_BLEND = np.array([0.55, 0.45])
_MOST_GROWTH = 30.0
_RANGE = (1e-8, 1e12)


class ErrorScale:
    """A running mean of squared amplitude errors over the claimed variance, one per user.

    Amplitudes need no common phase between snapshots, which measured channels rarely have.

    Attributes:
        scale: (K,) the factor on the model's error variance.
        count: (K,) how many errors it rests on.
    """

    def __init__(self, users: int) -> None:
        self.scale = np.ones(users)
        self.count = np.zeros(users)
        self._means = np.ones((len(_RATES), users))

    def learn(self, amplitude: RealArray, variance: RealArray, seen: Snapshot) -> None:
        """Compare a forecast of `amplitude`, with a claimed error `variance`, with what came."""
        rows = seen.usable & variance.any(axis=1)
        # Power goes where the channel is weak, so the errors there weigh most.
        gain = amplitude**2 + variance
        weight = 1 / np.where(gain > 0, gain, np.inf)
        # Half of a circular error lies along the coefficient. A shrunken estimate moves little,
        # yet no forecast is better than the estimates that it comes from.
        errors = np.array([2 * (seen.amplitude - amplitude) ** 2, seen.error_variance, variance])
        made, least, claimed = (errors * weight).sum(axis=2)
        ratio = np.maximum(made, least) / np.where(rows, claimed, np.inf)
        # One jump must not be remembered for hundreds of slots; lasting change gets through fast.
        ceiling = np.where(self.count > 0, _MOST_GROWTH * self.scale, _RANGE[1])
        ratio = np.maximum(np.minimum(ratio, ceiling), _RANGE[0])
        self.count += rows
        rate = np.maximum(_RATES, 1 / (self.count + 0.01)) * rows
        self._means += rate * (ratio - self._means)
        self.scale = np.minimum(_BLEND @ self._means, _RANGE[1])
