# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station's receiver tells the allocator. docs/messages.md defines the keys."""

from typing import NamedTuple

import numpy as np

from ..underlay_python import Frame
from .fields import Fields, read_slot, read_vector

# Gains are divided by the noise. The receiver keeps its mean within 1e6 of 1.
_LEAST_NOISE = 1e-30


class UplinkReport(NamedTuple):
    """What the receiver saw in one slot, with `open_blocks` as (M, 3).

    A report without a channel has one of no phase. One without the state of hybrid ARQ
    acknowledges everything.
    """

    slot: int
    sounded: np.ndarray
    gains: np.ndarray
    channel: np.ndarray
    noise: np.ndarray
    block_errors: np.ndarray
    settled: np.ndarray
    open_blocks: np.ndarray

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "UplinkReport":
        users, subcarriers = frame.users, frame.subcarriers
        slot, sounded = read_slot(fields), read_vector(fields, "sounded", "i", users) > 0
        gains = read_vector(fields, "gains", "f", users * subcarriers).reshape(users, subcarriers)
        if "channel" in fields:
            channel = read_vector(fields, "channel", "c", gains.size).reshape(gains.shape)
            noise = read_vector(fields, "noise", "f", subcarriers, least=_LEAST_NOISE)
        else:
            channel, noise = np.sqrt(gains), np.ones(subcarriers)
        errors = read_vector(fields, "block_errors", "i", users)
        return cls(slot, sounded, gains, channel, noise, errors, *_harq_state(fields, users))


def _harq_state(fields: Fields, users: int) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.zeros((0, 3), int)
    if "settled" not in fields:
        return np.zeros(users, int), blocks
    listed = fields.get("open_blocks")
    if not (isinstance(listed, np.ndarray) and listed.size == 0):
        values = read_vector(fields, "open_blocks", "i", None, least=-1)
        if values.size % 3 or not 0 <= values[::3].min() <= values[::3].max() < users:
            raise ValueError("'open_blocks' has no rows of a user, an age and information")
        blocks = values.reshape(-1, 3)
    return read_vector(fields, "settled", "i", users), blocks
