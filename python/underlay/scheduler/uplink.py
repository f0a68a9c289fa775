# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink gains that a grant can count on."""

import math

import numpy as np

from .._tracking import Forecaster
from ..underlay_python import Frame
from .uplink_report import UplinkReport

# The mean of log(gain) decides the rate. For an error alone it is that of exp(-Euler's constant) =
# 0.56 of the error's variance.
_ERROR_WORTH = 0.56


class UplinkForecast:
    """Each user's channel in a granted slot, forecast from its soundings.

    Attributes:
        sounded_gains: (K, N) as last sounded.
    """

    def __init__(self, frame: Frame) -> None:
        self.sounded_gains = np.zeros((frame.users, frame.subcarriers))
        self._forecaster = Forecaster(frame.users, frame.subcarriers)
        self._noise = np.ones(frame.subcarriers)
        self._sounded_in = np.full(frame.users, np.iinfo(np.int64).min // 2)
        self._turn = math.ceil(frame.users / frame.sounding_symbols)
        self._payload_middle = frame.uplink_length / 2 / frame.slot_length

    def hear(self, report: UplinkReport) -> None:
        sounded = report.sounded[:, None]
        if not sounded.any():
            return
        np.copyto(self._sounded_in, report.slot, where=report.sounded)
        np.copyto(self.sounded_gains, report.gains, where=sounded)
        self._noise = report.noise
        channel = report.channel.astype(complex) * sounded  # the forecaster passes over zeros
        error = np.maximum(report.gains * report.noise - (channel.real**2 + channel.imag**2), 0.0)
        self._forecaster.observe(report.slot, channel, error)

    def gains(self, slots: range) -> np.ndarray:
        """(K, N) SNR per unit of power that has the same mean rate as the channel in `slots`."""
        channel, error = self._forecaster.forecast(slots[len(slots) // 2], self._payload_middle)
        return (channel.real**2 + channel.imag**2 + _ERROR_WORTH * error) / self._noise

    def fresh(self, now: int, max_age: int) -> np.ndarray:
        """(K,) who was heard at their last turn to sound, or at most `max_age` slots before."""
        return now - self._sounded_in < self._turn + max_age
