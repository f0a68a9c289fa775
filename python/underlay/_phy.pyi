# SPDX-License-Identifier: GPL-3.0-or-later
"""The clipping level of lib/frame/samples.h, and LTE's layout from lib/sensing/lte."""

CLIPPING_LEVEL: float

SUBCARRIER_SPACING: float
BASE_SAMPLE_RATE: float
BLOCK_SUBCARRIERS: int
CELL_WIDTHS: tuple[int, ...]
CELL_IDS: int
MAX_PORTS: int
SUBFRAMES_PER_FRAME: int
UPLINK_CONFIGS: int

def switch_period(uplink_config: int, /) -> int:
    """Subframes from one switch to the uplink to the next."""

def uplink_subframes(uplink_config: int, /) -> set[int]:
    """Their numbers within a frame."""
