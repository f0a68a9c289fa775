# SPDX-License-Identifier: GPL-3.0-or-later
"""How a radio is set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """All that a calibration depends on. `device` holds UHD's arguments; Hz and dB otherwise.

    A radio without a `tx_gain` cannot transmit. Without an `lo_offset`, it takes its model's.
    """

    device: str
    antenna: str
    frequency: float
    sample_rate: float
    rx_gain: float
    tx_gain: float | None
    lo_offset: float | None = None
