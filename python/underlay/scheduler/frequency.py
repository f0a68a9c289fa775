# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's frequency correction, from the offset at which it hears a PU's pilots."""

import numpy as np

from .reports import Sighting

_FORGETTING = 0.98


class FrequencyCorrection:
    """A running mean of the reported offsets, weighted by the strength of the pilots.

    An oscillator that is too high hears the pilots too low by as much as it sends too high, so
    the offset heard is the shift to apply.
    """

    def __init__(self, users: int) -> None:
        self.shift = np.zeros(users)
        self._weight = np.zeros(users)

    def update(self, user: int, sighting: Sighting) -> None:
        weight = float(np.vdot(sighting.estimate, sighting.estimate).real)
        total = self._weight[user] = _FORGETTING * self._weight[user] + weight
        if total > 0:
            self.shift[user] += weight / total * (sighting.frequency_offset - self.shift[user])
