# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's queue, in which no packet waits for long however slow the link is."""

from collections import deque
from typing import Generic, TypeVar

Packet = TypeVar("Packet")

# What ofdma_tx adds to each packet, and includes in its queued bytes.
_FRAMING_BYTES = 6
# The transmitter holds this many slots' worth of bytes, so that a user whom the allocator serves
# only every few slots can still fill one.
_BACKLOG_SLOTS = 8
# It holds at least this many, from which an idle link gathers speed. They take 0.2 s at 20 kbit/s.
_LEAST_BACKLOG_BYTES = 512
# The slots over which the link's rate is averaged: more than pass between a status and its grant.
_MEMORY_SLOTS = 16


class PacketQueue(Generic[Packet]):
    """Holds packets back from ofdma_tx, whose own queue is limited in bytes and cannot drop.

    The transmitter gets what it sends in a few slots. Of the rest, a packet that has waited for
    `max_wait` seconds is dropped. That is the oldest one, so TCP learns of the loss soonest.
    """

    def __init__(self, max_wait: float) -> None:
        self.expired = 0
        self._max_wait = max_wait
        self._waiting: deque[tuple[float, int, Packet]] = deque()
        self._backlog = 0
        self._bytes_per_slot = 0.0

    def __len__(self) -> int:
        return len(self._waiting)

    def push(self, packet: Packet, length: int, arrival: float) -> None:
        self._waiting.append((arrival, length + _FRAMING_BYTES, packet))

    def release(self, backlog: int, now: float) -> list[Packet]:
        """Call it once a slot, with the transmitter's queued bytes. Returns what to add to them."""
        # A packet still on its way to the transmitter looks sent, but the next slot takes it back.
        sent = self._backlog - backlog
        self._bytes_per_slot += (sent - self._bytes_per_slot) / _MEMORY_SLOTS
        wanted = max(_BACKLOG_SLOTS * self._bytes_per_slot, _LEAST_BACKLOG_BYTES)
        released = []
        while self._waiting and backlog < wanted:
            _, size, packet = self._waiting.popleft()
            backlog += size
            released.append(packet)
        self._backlog = backlog
        while self._waiting and now - self._waiting[0][0] > self._max_wait:
            self._waiting.popleft()
            self.expired += 1
        return released
