# SPDX-License-Identifier: GPL-3.0-or-later
"""The network of a simulation: it delays and loses messages by whole slots, repeatably."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._scheduling import ChannelReport, SlotNews, Status
from ..blocks.messages import to_pmt, to_python
from ..scenario.model import Scenario
from ..scheduler.grant import TRANSMISSION_COLUMNS, silent_grant
from ..underlay_python import Frame

_KINDS = ("reports", "grants")
# An uplink report ends its slot, and a burst must reach its radio a slot before it is sent.
_SLOTS_TO_ACT = 2


class Path:
    """The way of one kind of message to or from one user. Faults that overlap add up."""

    def __init__(self, scenario: Scenario, kind: str, user: int) -> None:
        self.faults = [
            fault
            for fault in scenario.faults
            if fault.messages == kind and (fault.users is None or user in fault.users)
        ]
        self._random = np.random.default_rng([scenario.seed, _KINDS.index(kind), user])

    def arrival(self, slot: int) -> int | None:
        """The slot in which a message that leaves in `slot` arrives, or None if it is lost."""
        arrival = slot
        for fault in self.faults:
            if slot < fault.first_slot or (fault.last_slot is not None and slot > fault.last_slot):
                continue
            if self._random.random() < fault.loss:
                return None
            arrival += fault.delay + int(self._random.integers(fault.jitter + 1))
        return arrival


class ReportNetwork:
    """Turns the news of each slot, as it was sent, into the news that has arrived."""

    def __init__(self, scenario: Scenario) -> None:
        self._paths = [Path(scenario, "reports", user) for user in range(scenario.frame.users)]
        self._under_way: dict[int, list[ChannelReport | Status]] = defaultdict(list)

    def __call__(self, news: SlotNews) -> None:
        reports, statuses = news.messages()
        sent: list[ChannelReport | Status] = [*reports, *statuses]
        for message in sent:
            if (arrival := self._paths[message.user].arrival(message.slot)) is not None:
                self._under_way[max(arrival, news.slot)].append(message)
        arrived = self._under_way.pop(news.slot, [])
        news.replace_messages(
            [message for message in arrived if isinstance(message, ChannelReport)],
            [message for message in arrived if isinstance(message, Status)],
        )


class grant_network(gr.basic_block):
    """Passes on to one user those slots of each grant that would have reached it in time.

    A transmitter in lockstep waits for a grant, so what it misses is replaced by silence.

    Attributes:
        missed: the granted slots that the user did not learn of in time.
    """

    def __init__(self, frame: Frame, slots: int, path: Path) -> None:
        """`slots` is the length of the run, or 0 if it has no end."""
        gr.basic_block.__init__(self, "grant_network", None, None)
        self._frame, self._slots, self._path = frame, slots, path
        self._port = pmt.intern("grant")
        self.missed = 0
        self.message_port_register_in(self._port)
        self.message_port_register_out(self._port)
        self.set_msg_handler(self._port, self._carry)

    def _carry(self, message: Any) -> None:
        grant = to_python(message)
        first, last = grant["first_slot"], grant["last_slot"]
        if first >= grant["lead"] and not 0 < self._slots <= first:  # not the silence around a run
            arrival = self._path.arrival(first - grant["lead"])
            usable = last + 1 if arrival is None else max(first, arrival + _SLOTS_TO_ACT)
            self.missed += min(usable, last + 1) - first
            if usable > last:
                silent = silent_grant(self._frame, range(first, last + 1), grant["max_delay"])
                message = silent.message(None)
            elif usable > first:
                message = to_pmt(_without_first(grant, usable - first))
        self.message_port_pub(self._port, message)


def _without_first(grant: dict[str, Any], slots: int) -> dict[str, Any]:
    """The fields of a grant, less its first `slots`."""
    rows = grant["transmissions"].reshape(-1, TRANSMISSION_COLUMNS).copy()
    rows[:, 0] -= slots
    return grant | {
        "first_slot": grant["first_slot"] + slots,
        "sounding_comb": grant["sounding_comb"][slots:],
        "acknowledged": grant["acknowledged"] + slots,
        "transmissions": rows[rows[:, 0] >= 0],
    }
