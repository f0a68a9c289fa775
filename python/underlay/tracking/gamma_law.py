# SPDX-License-Identifier: GPL-3.0-or-later
"""A quick two-moment law for the interference of one slot."""

from __future__ import annotations

import math

import numpy as np

from .. import _stats
from ..methods.coupled import gaussian_law
from ..model.arguments import RealArray
from ..model.channels import GaussianChannel


class GammaLaw:
    """The gamma law with this mean and standard deviation.

    It is evaluated by Wilson and Hilferty's approximation (1931): ``(I / mean) ** (1 / 3)`` is
    normal, with standard deviation ``s = spread / 3`` and mean ``1 - s ** 2``.

    Attributes:
        spread: the standard deviation over the mean.
    """

    __slots__ = ("deviation", "mean", "spread")

    def __init__(self, mean: float, deviation: float) -> None:
        self.mean, self.deviation = mean, deviation
        self.spread = deviation / mean if mean > 0 else 0.0

    @classmethod
    def expected(cls, channel: GaussianChannel, power: RealArray) -> GammaLaw:
        """What `channel` expects of the (K, N) `power`; unknown correlation is taken as full."""
        estimate, variance = channel.arrays(power.shape)
        mean = float(np.vdot(estimate, power * estimate).real + np.vdot(power, variance))
        if channel.has_known_law:
            plus_one_deviation = _stats.gaussian_moments(*gaussian_law(channel, power.shape), 1.0)
            return cls(mean, max(plus_one_deviation.level(power) - mean, 0.0))
        by_user = np.einsum("kn,kn->k", power, np.sqrt(channel.gain_variance(power.shape)))
        return cls(mean, math.sqrt(by_user @ by_user))

    def widened(self, spread: float) -> GammaLaw:
        """With a further, independent relative spread."""
        return GammaLaw(self.mean, math.hypot(self.deviation, spread * self.mean))

    def quantile(self, normal_score: float) -> float:
        """The value that is as likely to be exceeded as `normal_score` by a standard normal."""
        scale = self.spread / 3
        return self.mean * max(1 - scale**2 + scale * normal_score, 0.0) ** 3

    def chance_above(self, limit: float) -> float:
        """The probability of more interference than `limit`."""
        scale = self.spread / 3
        if scale == 0:
            return float(self.mean > limit)
        normal_score = ((limit / self.mean) ** (1 / 3) - 1 + scale**2) / scale
        return 0.5 * math.erfc(normal_score / math.sqrt(2))
