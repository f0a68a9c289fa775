# SPDX-License-Identifier: GPL-3.0-or-later
"""Grants, which lib/scheduling makes; docs/messages.md defines their fields."""

import numpy as np

from .._scheduling import Grant
from ..underlay_python import _LONGEST_PACKET_DELAY, Frame

TRANSMISSION_COLUMNS = 7
NO_TRANSMISSIONS = np.zeros((0, TRANSMISSION_COLUMNS), np.int64)


def silent_grant(frame: Frame, slots: range, max_delay: int) -> Grant:
    """One that sends nothing, and acknowledges nothing."""
    return Grant(frame, slots, max_delay, _LONGEST_PACKET_DELAY + 1)
