# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station's receiver tells the allocator. docs/messages.md defines the keys."""

from typing import NamedTuple

import numpy as np

from ..underlay_python import Frame
from .fields import Fields, read_slot, read_vector


class UplinkReport(NamedTuple):
    """What the base station's receiver saw in one slot."""

    slot: int
    sounded: np.ndarray
    gains: np.ndarray
    blocks: np.ndarray
    block_errors: np.ndarray

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "UplinkReport":
        users, subcarriers = frame.users, frame.subcarriers
        return cls(
            read_slot(fields),
            read_vector(fields, "sounded", "i", users) > 0,
            read_vector(fields, "gains", "f", users * subcarriers).reshape(users, subcarriers),
            read_vector(fields, "blocks", "i", users),
            read_vector(fields, "block_errors", "i", users),
        )
