# SPDX-License-Identifier: GPL-3.0-or-later
"""What the allocator tells both ends of the link."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..underlay_python import Frame
from .fields import MESSAGE_VERSION
from .leakage import leakage_matrix


@dataclass(frozen=True)
class Grant:
    """The fields of a grant message; see docs/messages.md."""

    first_slot: int
    last_slot: int
    user: np.ndarray
    power: np.ndarray
    bits: np.ndarray
    code_rate: np.ndarray
    sounding_power: np.ndarray
    frequency_offset: np.ndarray

    @classmethod
    def silent(cls, frame: Frame, first_slot: int, last_slot: int) -> "Grant":
        users, subcarriers = frame.users, frame.subcarriers
        return cls(
            first_slot,
            last_slot,
            user=np.full(subcarriers, -1),
            power=np.zeros(subcarriers),
            bits=np.zeros(subcarriers, int),
            code_rate=np.zeros(users, int),
            sounding_power=np.zeros(users),
            frequency_offset=np.zeros(users),
        )

    def fields(self) -> dict[str, Any]:
        return {"version": MESSAGE_VERSION, **vars(self)}


def sounding_symbols(frame: Frame, slot: int) -> np.ndarray:
    """1 for each user whose turn it is to sound in a slot, else 0."""
    return _sounding_turns(frame)[slot % frame.users]


@functools.lru_cache(maxsize=4)
def _sounding_turns(frame: Frame) -> np.ndarray:
    turns = np.zeros((frame.users, frame.users))
    for slot in range(frame.users):
        turns[slot, [frame.sounding_user(slot, i) for i in range(frame.sounding_symbols)]] = 1
    return turns


def mean_power(frame: Frame, payload: np.ndarray, sounding: np.ndarray) -> np.ndarray:
    """(K, N) power over the uplink part, sidelobes included, of payload and (K,) sounding."""
    granted = (frame.payload_symbols * payload + sounding[:, None]) / frame.uplink_symbols
    return granted @ leakage_matrix(frame)
