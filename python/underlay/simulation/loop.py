# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop of a scenario, as a flowgraph."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gnuradio import gr

from ..blocks.messages import listener
from ..blocks.running import running
from ..scenario import stations
from ..scenario.model import Scenario
from .faults import Path, ReportNetwork, grant_network

_POLL_SECONDS = 0.05
# Far longer than one slot of the largest scenario takes.
_STALL_SECONDS = 120.0


class Loop(gr.top_block):
    """Users, base station, PUs and meters around the channel simulator, in lockstep.

    Unless it is `endless`, everyone falls silent after the scenario's slots.

    Attributes:
        users, sources, sinks, pilots, meters: lists of blocks.
        primary_signals: the block and port of what each PU sends.
        base_station, channel: blocks.
        grant_networks: the block that delays and loses grants, for each user who has one.
        probes: for anything else that must see the whole run, a function that counts its slots.
    """

    def __init__(self, scenario: Scenario, *, endless: bool = False) -> None:
        gr.top_block.__init__(self, "underlay", catch_exceptions=True)
        self.scenario, self.endless = scenario, endless
        frame, scale = scenario.frame, scenario.power_scale
        users, primaries = range(frame.users), range(frame.primaries)
        self.channel = stations.make_channel(scenario)
        self.base_station = stations.make_base_station(
            scenario, slots=0 if endless else scenario.slots
        )
        self.users = [
            stations.make_user(scenario, k, power_scale=scale, wait_for_packets=True) for k in users
        ]
        self.sources = [stations.make_packet_source(scenario, k) for k in users]
        self.sinks = [stations.make_packet_sink(scenario, k) for k in users]
        self.pilots: list[Any] = []
        self.primary_signals: list[tuple[Any, int]] = []
        for p in scenario.first_primaries:
            cell = scenario.primaries[p].cell
            source = (
                stations.make_cell_source(scenario, cell, power_scale=scale)
                if cell
                else stations.make_pilot_source(scenario, p, power_scale=scale)
            )
            self.pilots.append(source)
            self.primary_signals += [(source, port) for port in range(cell.ports if cell else 1)]
        self.meters = [stations.make_meter(scenario, p, power_scale=scale) for p in primaries]
        self.probes: list[Callable[[], int]] = [self.base_station.allocator._slots_heard]
        self._attached: list[Any] = []

        self.grant_networks: dict[int, grant_network] = {}
        if any(fault.messages == "reports" for fault in scenario.faults):
            self.base_station.allocator._hear_through(ReportNetwork(scenario))

        self.connect((self.channel, 0), self.base_station)
        for k, user in enumerate(self.users):
            self.connect((self.channel, 1 + k), user, (self.channel, k))
            self.msg_connect(user, "reports", self.base_station, "reports")
            self.msg_connect(user, "status", self.base_station, "status")
            self.msg_connect(user, "status", self.sources[k], "status")
            self.msg_connect(self.sources[k], "packets", user, "packets")
            self.msg_connect(self._grant_source(k), "grant", user, "grant")
            self.msg_connect(self.base_station, f"packets{k}", self.sinks[k], "packets")
        for p, meter in enumerate(self.meters):
            self.connect(self.primary_signals[p], (self.channel, frame.users + p))
            self.connect(self.interference(p), meter)
            self.probes.append(meter.slots)

    def _grant_source(self, user: int) -> Any:
        path = Path(self.scenario, "grants", user)
        if not path.faults:
            return self.base_station
        slots = 0 if self.endless else self.scenario.slots
        network = self.grant_networks[user] = grant_network(self.scenario.frame, slots, path)
        self.msg_connect(self.base_station, "grant", network, "grant")
        return network

    def interference(self, primary: int) -> tuple[Any, int]:
        """The stream of what the users cause at a PU."""
        return self.channel, 1 + self.scenario.frame.users + primary

    def listen(self, block: Any, port: str, function: Callable[[dict[str, Any]], None]) -> None:
        """Has `function` called with the fields of each message on a port."""
        self._attached.append(listener(function))
        self.msg_connect(block, port, self._attached[-1], "in")

    def slots_done(self) -> int:
        """The slots that every probe has seen whole."""
        done = min(probe() for probe in self.probes)
        return done if self.endless else min(done, self.scenario.slots)

    def run_slots(self, progress: Callable[[int], None] | None = None) -> None:
        """Runs the scenario's slots, telling `progress` how many are done."""
        done, moved = 0, time.perf_counter()
        with _batch_scheduling(), running(self):
            while not self.is_finished():
                time.sleep(_POLL_SECONDS)
                reached = self.slots_done()
                if reached > done:
                    done, moved = reached, time.perf_counter()
                    if progress:
                        progress(done)
                elif time.perf_counter() - moved > _STALL_SECONDS:
                    raise TimeoutError(f"the flowgraph stalled in slot {done}")

    def is_finished(self) -> bool:
        """Whether all slots are done, and every user has the grant that answers the last."""
        if self.endless or self.slots_done() < self.scenario.slots:
            return False
        slots = self.scenario.slots + self.base_station.allocator.settings().lead
        samples = slots * self.scenario.frame.slot_length
        return all(user.transmitter.nitems_written(0) >= samples for user in self.users)


@contextmanager
def _batch_scheduling() -> Iterator[None]:
    """Threads begun here do not preempt the one that wakes them, which speeds lockstep by 10%."""
    changed = False
    with suppress(AttributeError, OSError):  # Linux only
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
            changed = True
    try:
        yield
    finally:
        if changed:
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
