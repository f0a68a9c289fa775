# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's newest sighting of one PU, and how late its reports are."""

import numpy as np

from .bound import TOLERATED_DELAY
from .frequency import FrequencyOffsets
from .reports import ChannelReport, Reading, Sighting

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
        frequency: the offsets at which the users hear this PU.
    """

    def __init__(self, users: int) -> None:
        self.newest: list[Sighting | None] = [None] * users
        self.seen_in = np.full(users, _NEVER)
        self.delay = np.zeros(users, np.int64)
        self.frequency = FrequencyOffsets(users)
        self._reported_in = np.full(users, _NEVER)
        self._delayed_in = [_NEVER] * users
        self._known: dict[int, set[int]] = {}
        self._answered: int | None = None

    def hear(self, reports: list[ChannelReport], now: int) -> list[Reading]:
        """Takes the reports that have come by slot `now`; returns what is new in them, by slot."""
        # Slots that the allocator skipped are not the reports' fault.
        due = now if self._answered is None else self._answered + 1
        self._answered = now
        news = []
        for user, _, slot, sighting, earlier in reports:
            if slot != self._reported_in[user] + 1:  # otherwise the report before told it all
                news += [
                    earlier.reading(slot, user, back)
                    for back in range(1, len(earlier.found) + 1)
                    if self._is_new(slot - back, user)
                ]
            if not self._is_new(slot, user):
                continue
            if sighting:
                news.append(Reading(slot, user, sighting.estimate, sighting.error_variance))
            else:
                news.append(Reading(slot, user))
            delay = max(due - slot, 0)
            if delay >= self.delay[user] or now - self._delayed_in[user] > _DELAY_MEMORY:
                self.delay[user], self._delayed_in[user] = delay, now
            self._reported_in[user] = max(slot, self._reported_in[user])
            if sighting and slot > self.seen_in[user]:
                self.newest[user], self.seen_in[user] = sighting, slot
                self.frequency.update(user, sighting)
        return sorted(news, key=lambda reading: reading.slot)

    def young(self, now: int, max_age: int) -> np.ndarray:
        """(K,) who may go on. Time that a report spends on its way is not age, within reason."""
        covered = np.maximum(now - np.minimum(self.delay, TOLERATED_DELAY), self._reported_in)
        return covered - self.seen_in <= max_age

    def _is_new(self, slot: int, user: int) -> bool:
        users = self._known.setdefault(slot, set())
        if len(self._known) > _REMEMBERED_SLOTS:
            del self._known[next(iter(self._known))]
        is_new = user not in users
        users.add(user)
        return is_new
