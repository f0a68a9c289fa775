# SPDX-License-Identifier: GPL-3.0-or-later
"""Counters that a station and its gateway share, so that they outlive the gateway."""

import mmap
import os

_WIDTH = 8
NAMES = (
    "packets_in",
    "packets_forwarded",
    "dropped_empty",
    "dropped_too_long",
    "dropped_overflow",
    "dropped_not_ip",
    "dropped_unreachable",
    "dropped_no_listener",
)


class Counters:
    """A row of NAMES for each user, in the file `descriptor`. Only the gateway writes."""

    def __init__(self, descriptor: int) -> None:
        self._values = memoryview(mmap.mmap(descriptor, 0)).cast("q")

    @staticmethod
    def create(users: int) -> int:
        """The descriptor of a file in memory, with every counter at 0."""
        descriptor = os.memfd_create("underlay-traffic")
        os.ftruncate(descriptor, users * len(NAMES) * _WIDTH)
        return descriptor

    def add(self, user: int, name: str, count: int = 1) -> None:
        self._values[user * len(NAMES) + NAMES.index(name)] += count

    def read(self, user: int, *names: str) -> dict[str, int]:
        return {name: self._values[user * len(NAMES) + NAMES.index(name)] for name in names}
