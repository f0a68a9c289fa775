# SPDX-License-Identifier: GPL-3.0-or-later
"""Proportional-fair weights."""

import numpy as np

_MEMORY = 100  # grants


class ProportionalFair:
    """Divides each weight by the rate that its user got lately while it had data to send."""

    def __init__(self, users: int) -> None:
        self._mean_rate = np.ones(users)

    def weights(self, base: np.ndarray) -> np.ndarray:
        rate = np.maximum(self._mean_rate, 1e-3 * self._mean_rate.max() + 1e-12)
        return base * rate.mean() / rate

    def update(self, rate: np.ndarray, competing: np.ndarray) -> None:
        self._mean_rate += competing * (rate - self._mean_rate) / _MEMORY
