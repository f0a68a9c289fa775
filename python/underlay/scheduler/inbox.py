# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects reports by slot, in bounded memory, and says when a slot can be answered."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from .reports import ChannelReport, Status
from .uplink_report import UplinkReport

WINDOW = 128
"""Of unread reports, those of the first and the last so many slots to arrive are kept.
It covers the longest lead and the longest grant together."""


class SlotNews(NamedTuple):
    """An uplink report, with the unread reports up to its slot, oldest first."""

    uplink: UplinkReport
    reports: list[ChannelReport]
    statuses: list[Status]


class Inbox:
    """Uplink reports are the clock. Not thread-safe.

    In lockstep every slot is answered in turn, once all of its reports are in. Otherwise only
    the newest slot is, with the reports that have come.
    """

    def __init__(
        self, users: int, primaries: Sequence[int], lockstep: bool, expect_status: bool
    ) -> None:
        """Reports about other PUs than `primaries` are ignored."""
        self._lockstep, self._primaries = lockstep, primaries
        self._reports_per_slot = users * len(primaries)
        self._statuses_per_slot = users if expect_status else 0
        self._uplinks: dict[int, UplinkReport] = {}
        self._reports: dict[int, dict[tuple[int, int], ChannelReport]] = {}
        self._statuses: dict[int, dict[int, Status]] = {}
        self._present = -1  # in lockstep the slot last answered, otherwise the one last heard

    def add(self, message: ChannelReport | UplinkReport | Status) -> None:
        slot = message.slot
        if isinstance(message, UplinkReport):
            self._add_uplink(message)
        elif isinstance(message, Status):
            self._statuses.setdefault(slot, {})[message.user] = message
            _trim(self._statuses, spared=WINDOW)
        elif message.primary in self._primaries:
            self._reports.setdefault(slot, {})[message.user, message.primary] = message
            _trim(self._reports, spared=WINDOW)

    def take(self) -> SlotNews | None:
        """The next slot to answer, if there is one."""
        if not self._uplinks:
            return None
        slot = min(self._uplinks)
        if self._lockstep and (
            len(self._reports.get(slot, ())) < self._reports_per_slot
            or len(self._statuses.get(slot, ())) < self._statuses_per_slot
        ):
            return None
        self._present = slot
        return SlotNews(
            self._uplinks.pop(slot),
            _pop_until(self._reports, slot),
            _pop_until(self._statuses, slot),
        )

    def _add_uplink(self, report: UplinkReport) -> None:
        # A slot just behind the present is a repeat or late; one far behind is a clock set back.
        if self._present - WINDOW < report.slot <= self._present:
            return
        if not self._lockstep:
            self._present = report.slot
            self._uplinks.clear()
        self._uplinks[report.slot] = report
        _trim(self._uplinks)


def _trim(by_slot: dict, spared: int = 0) -> None:
    """Forgets by order of arrival, so that an absurd slot number cannot hold its place.

    After a stall, the `spared` first reports judge the slots that were granted before it.
    """
    while len(by_slot) > spared + WINDOW:
        del by_slot[next(itertools.islice(by_slot, spared, None))]


def _pop_until(by_slot: dict, slot: int) -> list:
    due = sorted(key for key in by_slot if key <= slot)
    messages = [message for key in due for _, message in sorted(by_slot.pop(key).items())]
    _trim(by_slot)
    return messages
