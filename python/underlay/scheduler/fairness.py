# SPDX-License-Identifier: GPL-3.0-or-later
"""Proportional-fair weights."""

import numpy as np

# Grants. Several fades at walking speed, so that each user can wait for its peaks.
_MEMORY = 100
# No weight is raised to more than 1,000 times the lowest; the second term avoids 0 / 0.
_LEAST_RATE_SHARE, _LEAST_RATE = 1e-3, 1e-12


class ProportionalFair:
    """The proportional-fair scheduler (Viswanath, Tse and Laroia, 2002): ``weight / mean rate``.

    The mean is an exponential one, over the grants in which the user had data to send. In the long
    run this maximises the weighted sum of the logarithms of the rates.
    """

    def __init__(self, users: int) -> None:
        self._mean_rate = np.ones(users)

    def weights(self, base: np.ndarray) -> np.ndarray:
        rate = np.maximum(self._mean_rate, _LEAST_RATE_SHARE * self._mean_rate.max() + _LEAST_RATE)
        return base * rate.mean() / rate

    def update(self, rates: list[float], competing: set[int]) -> None:
        for user in competing:
            self._mean_rate[user] += (rates[user] - self._mean_rate[user]) / _MEMORY
