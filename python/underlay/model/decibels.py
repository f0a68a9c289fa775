# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear powers, dB and dBm."""

import numpy as np
from numpy.typing import ArrayLike

DBM_OF_ONE_WATT = 30


def to_decibels(power: ArrayLike) -> np.ndarray:
    return np.asarray(10 * np.log10(power))


def from_decibels(level: float) -> float:
    return float(10 ** (level / 10))


def to_dbm(watts: float) -> float:
    return float(to_decibels(watts)) + DBM_OF_ONE_WATT


def to_watts(dbm: float) -> float:
    return from_decibels(dbm - DBM_OF_ONE_WATT)
