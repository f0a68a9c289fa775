# SPDX-License-Identifier: GPL-3.0-or-later
"""The constants that the Bernstein approximation needs of a channel."""

import math
from dataclasses import dataclass

from .arguments import RealArray


def bernstein_kappa(outage: float, excluded: float) -> float:
    """sqrt(2 log(1 / eps')), with eq. (14)'s eps' for `excluded` = 1 - delta."""
    return math.sqrt(2 * math.log((1 - excluded) / (outage - excluded)))


@dataclass(frozen=True, eq=False)
class BernsteinBounds:
    """Support, mu and sigma of each gain, as arrays with one entry per user and subcarrier.

    Attributes:
        low, high: the support [a, b].
        mu, sigma: mu+ and sigma of eq. (6), for the gain scaled from its support to [-1, 1].
        outage: the target that the bounds were made for.
        delta: the probability that all N gains lie in their supports, eq. (13); 1 if nothing
            was truncated.
    """

    low: RealArray
    high: RealArray
    mu: RealArray
    sigma: RealArray
    outage: float
    delta: float

    @property
    def support(self) -> tuple[RealArray, RealArray]:
        """(low, high)."""
        return self.low, self.high

    @property
    def gamma(self) -> RealArray:
        """The paper's gamma = beta + mu alpha: the bound on each gain's mean."""
        return self.low + (1 + self.mu) * (self.high - self.low) / 2

    @property
    def spread(self) -> RealArray:
        """sigma alpha: the sub-Gaussian scale of each gain."""
        return self.sigma * (self.high - self.low) / 2

    @property
    def kappa(self) -> float:
        """sqrt(2 log(1 / eps')), the factor on the norm in eqs. (9)-(11)."""
        return bernstein_kappa(self.outage, 1 - self.delta)
