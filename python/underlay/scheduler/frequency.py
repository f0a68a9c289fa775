# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency offset at which each user hears a PU's pilots."""

import numpy as np

from .reports import Sighting

# A memory of 50 slots: it averages the estimator's noise, and still follows a warming oscillator.
_FORGETTING = 0.98


class FrequencyOffsets:
    """An exponential mean of the reported offsets, weighted by the energy of the pilots.

    An oscillator that is too high hears the pilots too low by as much as it sends too high, so
    the offset heard is also the shift that puts a user's carrier on that of the PU.

    Attributes:
        heard: (K,) in Hz.
    """

    def __init__(self, users: int) -> None:
        self.heard = np.zeros(users)
        self._weight = np.zeros(users)

    def update(self, user: int, sighting: Sighting) -> None:
        weight = float(np.vdot(sighting.estimate, sighting.estimate).real)
        total = self._weight[user] = _FORGETTING * self._weight[user] + weight
        if total > 0:
            self.heard[user] += weight / total * (sighting.frequency_offset - self.heard[user])
