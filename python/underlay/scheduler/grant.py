# SPDX-License-Identifier: GPL-3.0-or-later
"""What the allocator tells both ends of the link."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..underlay_python import _LONGEST_PACKET_DELAY, Frame

GRANT_VERSION = 2
TRANSMISSION_COLUMNS = 7
NO_TRANSMISSIONS = np.zeros((0, TRANSMISSION_COLUMNS), np.int64)


@dataclass(frozen=True)
class Grant:
    """The fields of a grant message; see docs/messages.md."""

    first_slot: int
    last_slot: int
    user: np.ndarray
    power: np.ndarray
    bits: np.ndarray
    sounding_power: np.ndarray
    frequency_offset: np.ndarray
    references: np.ndarray
    sounding_comb: np.ndarray
    acknowledged: np.ndarray
    transmissions: np.ndarray
    max_delay: int

    @classmethod
    def silent(
        cls, frame: Frame, slots: range, max_delay: int, acknowledged: np.ndarray | None = None
    ) -> "Grant":
        """By default it acknowledges nothing."""
        users, subcarriers = frame.users, frame.subcarriers
        nothing = np.full(users, _LONGEST_PACKET_DELAY + 1)
        return cls(
            slots[0],
            slots[-1],
            user=np.full(subcarriers, -1),
            power=np.zeros(subcarriers),
            bits=np.zeros(subcarriers, int),
            sounding_power=np.zeros(users),
            frequency_offset=np.zeros(users),
            references=np.full(users, 2),
            sounding_comb=np.ones(len(slots), int),
            acknowledged=nothing if acknowledged is None else acknowledged,
            transmissions=NO_TRANSMISSIONS,
            max_delay=max_delay,
        )

    def fields(self) -> dict[str, Any]:
        """With `code_rate`, which only readers that were written for version 1 look for."""
        unused = np.zeros(self.references.size, int)
        return {"version": GRANT_VERSION, "code_rate": unused, **vars(self)}
