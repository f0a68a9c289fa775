# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink gains that a grant can count on."""

import math
import sys
from collections import deque

import numpy as np

from ..underlay_python import Frame
from .uplink_report import UplinkReport

# Further standard deviations when the gains change wholly within the lead.
_FAST_FADING_CAUTION = 3.0
# The drift, over the mean gain, before one has been measured: that of 5 Hz at the default lead.
_FIRST_DRIFT = 0.02
# The drift is a mean over about 30 slots, which is less than a fade at walking speed.
_SMOOTHING = 0.03


class UplinkForecast:
    """Each user's last sounded gains, lowered by how far they usually move within the lead.

    With d the mean squared change of amplitude over the lead (the drift), each amplitude is
    lowered by ``(1 + caution * d / mean gain) * sqrt(d)``.

    The amplitude of a fading channel drifts by about as much in a fade as at a peak, so this takes
    most from the weak subcarriers, whose SNR is the least certain.

    Attributes:
        gains, cautious_gains: (K, N) as last sounded, and as lowered.
    """

    def __init__(self, frame: Frame, lead: int) -> None:
        self.gains = np.zeros((frame.users, frame.subcarriers))
        self.cautious_gains = np.zeros_like(self.gains)
        self._average = np.full(frame.subcarriers, 1 / frame.subcarriers)
        self._sounded_in = np.full(frame.users, np.iinfo(np.int64).min // 2)
        self._turn = math.ceil(frame.users / frame.sounding_symbols)
        self._past: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=lead)
        self._drift = np.zeros(frame.users)

    def hear(self, report: UplinkReport) -> None:
        sounded = report.sounded
        self._sounded_in[sounded] = report.slot
        self.gains[sounded] = report.gains[sounded]
        amplitude, mean_gain = np.sqrt(self.gains), self.gains.dot(self._average)
        self._drift += (self._drift == 0) * _FIRST_DRIFT * mean_gain
        if len(self._past) == self._past.maxlen:
            before, known = self._past[0]
            change = np.square(amplitude - before).dot(self._average)
            self._drift += (sounded & known) * _SMOOTHING * (change - self._drift)
        self._past.append((amplitude, mean_gain > 0))

        # Where the drift is a large part of the amplitude, all of a block can fade at once.
        share = self._drift / (np.maximum(mean_gain, self._drift) + sys.float_info.min)
        allowance = (1 + _FAST_FADING_CAUTION * share) * np.sqrt(self._drift)
        self.cautious_gains = np.square(np.maximum(amplitude - allowance[:, None], 0.0))

    def fresh(self, now: int, max_age: int) -> np.ndarray:
        """(K,) who was heard at their last turn to sound, or at most `max_age` slots before."""
        return now - self._sounded_in < self._turn + max_age
