# SPDX-License-Identifier: GPL-3.0-or-later
"""How large each user's prediction error really is, against what its model claims."""

from __future__ import annotations

import numpy as np

from ..model.arguments import RealArray
from .snapshot import Snapshot

_RATES = np.array([[0.1], [0.02]])
_BLEND = np.array([0.85, 0.15])
_MOST_GROWTH = 50.0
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
        claimed = variance.sum(axis=1)
        rows = seen.usable & (claimed > 0)
        error = seen.amplitude - amplitude
        # Half of a circular error lies along the coefficient. A shrunken estimate moves little,
        # yet no forecast is better than the estimates that it comes from.
        squared = np.maximum(
            2 * np.einsum("kn,kn->k", error, error), seen.error_variance.sum(axis=1)
        )
        ratio = squared / np.where(rows, claimed, np.inf)
        # One jump must not be remembered for hundreds of slots; lasting change gets through fast.
        ceiling = np.where(self.count > 0, _MOST_GROWTH * self.scale, _RANGE[1])
        ratio = np.maximum(np.minimum(ratio, ceiling), _RANGE[0])
        self.count += rows
        rate = np.maximum(_RATES, 1 / (self.count + 0.05)) * rows
        self._means += rate * (ratio - self._means)
        self.scale = np.minimum(_BLEND @ self._means, _RANGE[1])
