# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink gains that a grant can count on."""

import math
from collections import deque

import numpy as np

from .._frame import Frame
from .reports import UplinkReport

_FAST_FADING_CAUTION = 3.0
_FIRST_DRIFT = 0.02  # mean squared change of amplitude, over the mean gain
_SMOOTHING = 0.03


class UplinkForecast:
    """Each user's last sounded gains, lowered by how far they usually move within the lead.

    The amplitude of a fading channel drifts by about as much in a fade as at a peak, so this takes
    most from the weak subcarriers, whose SNR is the least certain.
    """

    def __init__(self, frame: Frame, lead: int) -> None:
        self._amplitude = np.zeros((frame.users, frame.subcarriers))
        self._sounded_in = np.full(frame.users, np.iinfo(np.int64).min // 2)
        self._turn = math.ceil(frame.users / frame.sounding_symbols)
        self._past: deque[np.ndarray] = deque(maxlen=lead)
        self._drift = np.zeros(frame.users)

    def hear(self, report: UplinkReport) -> None:
        sounded = report.sounded
        self._sounded_in[sounded] = report.slot
        self._amplitude = np.where(sounded[:, None], np.sqrt(report.gains), self._amplitude)
        first = sounded & (self._drift == 0)
        if first.any():
            self._drift[first] = _FIRST_DRIFT * report.gains[first].mean(axis=1)
        if len(self._past) == self._past.maxlen:
            before = self._past[0]
            change = np.square(self._amplitude - before).mean(axis=1)
            self._drift += (sounded & before.any(axis=1)) * _SMOOTHING * (change - self._drift)
        self._past.append(self._amplitude)

    def fresh(self, now: int, max_age: int) -> np.ndarray:
        """(K,) who was heard at their last turn to sound, or at most `max_age` slots before."""
        return now - self._sounded_in < self._turn + max_age

    @property
    def gains(self) -> np.ndarray:
        """(K, N) as last sounded."""
        return np.square(self._amplitude)

    @property
    def cautious_gains(self) -> np.ndarray:
        # Where the drift is a large part of the amplitude, all of a block can fade at once.
        mean_gain = np.maximum(self.gains.mean(axis=1), self._drift)
        share = np.divide(self._drift, mean_gain, out=np.zeros_like(mean_gain), where=mean_gain > 0)
        allowance = ((1 + _FAST_FADING_CAUTION * share) * np.sqrt(self._drift))[:, None]
        return np.square(np.maximum(self._amplitude - allowance, 0.0))
