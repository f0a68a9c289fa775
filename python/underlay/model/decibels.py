# SPDX-License-Identifier: GPL-3.0-or-later
"""Watts and dBm."""

import math

DBM_OF_ONE_WATT = 30


def to_dbm(watts: float) -> float:
    return 10 * math.log10(watts) + DBM_OF_ONE_WATT


def to_watts(dbm: float) -> float:
    return 10 ** ((dbm - DBM_OF_ONE_WATT) / 10)
