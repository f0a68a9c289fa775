# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between a USRP and its station."""

from typing import Any

from ..scenario.stations import make_pilot_clock
from ..underlay_python import burst_timer, pilot_clock, usrp_monitor
from .station import Station
from .usrp import open_sink, open_source


class Ports:
    """Opens a station's USRP in a flowgraph, and puts it on the slot clock.

    Attributes:
        heard: the block whose output is what the antenna hears, on the slot clock.
        bursts: the block that takes timed bursts; None if the station does not transmit.
        timers: such a block for each channel; `bursts` is the first.
        clock: the pilot_clock; None if the radio's own time is the slot clock.
    """

    def __init__(self, flowgraph: Any, station: Station) -> None:
        frame, tuning, primary = station.frame, station.tuning, station.clock_primary
        self.heard = self.source = open_source(station.device, tuning, station.channels)
        self.monitor = usrp_monitor(frame)
        flowgraph.connect(self.source, self.monitor)
        self.sink: Any = None
        self.timers: list[burst_timer] = []
        self.clock: pilot_clock | None = None
        if tuning.tx_gain is not None:
            self.sink = open_sink(station.device, tuning, station.channels)
            for channel in range(station.channels):
                self.timers.append(burst_timer(frame, follow=primary is not None))
                flowgraph.connect(self.timers[-1], (self.sink, channel))
            flowgraph.msg_connect(self.sink, "async_msgs", self.monitor, "async_msgs")
        self.bursts = self.timers[0] if self.timers else None
        if primary is not None:
            self.heard = self.clock = make_pilot_clock(
                station.scenario, tuning.frequency, follow_grants=station.role == "user"
            )
            flowgraph.connect(self.source, self.clock)
            for block in (self.monitor, *self.timers):
                flowgraph.msg_connect(self.clock, "timing", block, "timing")
        station.prepare(self.source, self.sink, self.timers)
