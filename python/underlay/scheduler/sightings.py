# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's newest sighting of one PU, and how late its reports are."""

import numpy as np

from .bound import TOLERATED_DELAY
from .reports import ChannelReport, Sighting

# A delay is remembered for this many slots, so that jitter does not look like loss.
_DELAY_MEMORY = 16
# Repeats are recognised among the reports of this many slots.
_REMEMBERED_SLOTS = 256
_NEVER = -(2**62)


class Sightings:
    """Takes reports in any order.

    Attributes:
        newest: each user's sighting, or None.
        seen_in: (K,) the slot of that sighting.
        delay: (K,) the most slots by which a report came after its uplink report, lately.
    """

    def __init__(self, users: int) -> None:
        self.newest: list[Sighting | None] = [None] * users
        self.seen_in = np.full(users, _NEVER)
        self.delay = np.zeros(users, np.int64)
        self._reported_in = np.full(users, _NEVER)
        self._delayed_in = [_NEVER] * users
        self._known: dict[int, set[int]] = {}
        self._answered: int | None = None

    def hear(self, reports: list[ChannelReport], now: int) -> list[ChannelReport]:
        """Takes the reports that have come by slot `now`; returns those that are no repeats."""
        # Slots that the allocator skipped are not the reports' fault.
        due = now if self._answered is None else self._answered + 1
        self._answered = now
        news = [report for report in reports if self._is_new(report)]
        for user, _, slot, sighting in news:
            delay = max(due - slot, 0)
            if delay >= self.delay[user] or now - self._delayed_in[user] > _DELAY_MEMORY:
                self.delay[user], self._delayed_in[user] = delay, now
            self._reported_in[user] = max(slot, self._reported_in[user])
            if sighting and slot > self.seen_in[user]:
                self.newest[user], self.seen_in[user] = sighting, slot
        return news

    def young(self, now: int, max_age: int) -> np.ndarray:
        """(K,) who may go on. Time that a report spends on its way is not age, within reason."""
        covered = np.maximum(now - np.minimum(self.delay, TOLERATED_DELAY), self._reported_in)
        return covered - self.seen_in <= max_age

    def _is_new(self, report: ChannelReport) -> bool:
        users = self._known.setdefault(report.slot, set())
        if len(self._known) > _REMEMBERED_SLOTS:
            del self._known[next(iter(self._known))]
        is_new = report.user not in users
        users.add(report.user)
        return is_new
