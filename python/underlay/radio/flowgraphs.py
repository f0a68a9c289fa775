# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `gr_underlay radio`. examples/usrp_*.grc draw the same three."""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks.delays import packet_delays
from ..network.links import base_station_link, user_link
from ..scenario import stations
from .pace import ON_TIME_SHARE
from .ports import Ports
from .station import Station
from .traffic.blocks import traffic_sink, traffic_source
from .traffic.gateway import Gateway

# Slots by which a test PU works ahead, unless the allocator's lead is longer.
_PRIMARY_LEAD = 8


def primary_lead(station: Station) -> int:
    return max(int(station.scenario.allocator.get("lead", 0)), _PRIMARY_LEAD)


def meter_counters(meter: Any, outage_target: float) -> dict[str, Any]:
    rates = {"outage_target": outage_target, "outage_measured": meter.outage_rate()}
    return _counters(meter, "slots", "outages") | rates


def _counters(block: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(block, name)() for name in names}


class Flowgraph(gr.top_block):
    """A USRP on the slot clock, with its monitor."""

    def __init__(self, station: Station) -> None:
        gr.top_block.__init__(self, "underlay_radio")
        self.ports = ports = Ports(self, station)
        self.source, self.sink, self.monitor = ports.source, ports.sink, ports.monitor

    def summary(self) -> dict[str, Any]:
        """Every counter so far."""
        names = ["overflows", "samples_lost", "samples_clipped"]
        if self.sink is not None:
            names += ["bursts", "late_bursts", "underflows", "sequence_errors"]
        summary = {"slots": self.monitor.slots(), "usrp": _counters(self.monitor, *names)}
        summary["delays"] = {
            "sample_seconds": self.monitor.sample_delay(ON_TIME_SHARE),
            "grant_seconds": self.monitor.grant_delay(ON_TIME_SHARE),
        }
        if clock := self.ports.clock:
            names = ["locked", "slots_locked", "losses", "frequency_offset", "clock_error_ppm"]
            summary["clock"] = _counters(clock, *names)
        return summary

    def glance(self) -> dict[str, Any]:
        """The few counters that fit on a progress line."""
        return {"late": self.monitor.late_bursts(), "overflows": self.monitor.overflows()}


class UserFlowgraph(Flowgraph):
    """It sends the packets of `gateway`, or else test packets."""

    def __init__(self, station: Station, gateway: Gateway | None = None) -> None:
        scenario, index = station.scenario, station.index
        self.link = user_link(station.key_file, index, station.address)
        super().__init__(station)
        self._scenario = scenario
        self.user = stations.make_user(
            scenario,
            index,
            lockstep=False,
            power_scale=station.power_scale,
            receive_scale=station.receive_scale,
            estimator=station.estimator,
        )
        self.user.transmitter.set_leakage(station.leakage)
        self.traffic = (
            traffic_source(gateway, station.frame, self.user.transmitter)
            if gateway
            else stations.make_packet_source(scenario, index, first_sequence=station.first_sequence)
        )
        self.connect(self.ports.heard, self.user, self.ports.bursts)
        self.msg_connect(self.user, "reports", self.link, "reports")
        self.msg_connect(self.user, "status", self.link, "status")
        self.msg_connect(self.link, "grant", self.user, "grant")
        for block in filter(None, (self.monitor, self.ports.clock)):
            self.msg_connect(self.link, "grant", block, "grant")
        self.msg_connect(self.user, "status", self.traffic, "status")
        self.msg_connect(self.traffic, "packets", self.user, "packets")

    def summary(self) -> dict[str, Any]:
        names = (
            "slots_sent",
            "slots_blind",
            "packets_sent",
            "grants_late",
            "slots_limited",
            "samples_clipped",
        )
        return {
            **super().summary(),
            "link": self.link.counts(),
            "primaries": [
                _counters(block, "pilots_found", "pilots_missed", "pilots_clipped")
                for block in self.user.estimators
            ],
            **stations.cell_states(self._scenario, self.user),
            "transmitter": _counters(self.user.transmitter, *names)
            | _counters(self.monitor, "slots_ungranted"),
            **(
                {"traffic": self.traffic.counts()}
                if isinstance(self.traffic, traffic_source)
                else {}
            ),
        }

    def glance(self) -> dict[str, Any]:
        pilots = min(block.pilots_found() for block in self.user.estimators)
        return {"pilots": pilots, "sent": self.user.transmitter.packets_sent(), **super().glance()}


class BaseStationFlowgraph(Flowgraph):
    """It passes the users' packets to `gateway`, or else checks them as test packets."""

    def __init__(self, station: Station, gateway: Gateway | None = None) -> None:
        self.link = base_station_link(station.key_file, station.address)
        super().__init__(station)
        self._station = station
        self.base_station = stations.make_base_station(
            station.scenario,
            lockstep=False,
            margin_db=station.margin_db,
            knowledge=station.knowledge,
        )
        self.packet_sinks = [
            traffic_sink(gateway, user)
            if gateway
            else stations.make_packet_sink(station.scenario, user)
            for user in range(station.frame.users)
        ]
        self.connect(self.ports.heard, self.base_station)
        self.msg_connect(self.link, "reports", self.base_station, "reports")
        self.msg_connect(self.link, "status", self.base_station, "status")
        self.msg_connect(self.base_station, "grant", self.link, "grant")
        self.msg_connect(self.base_station, "grant", self.monitor, "grant")
        for user, sink in enumerate(self.packet_sinks):
            self.msg_connect(self.base_station, f"packets{user}", sink, "packets")

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        receiver, frame = self.base_station.receiver, self._station.frame
        seconds = max(summary["slots"], 1) * frame.slot_duration
        traffic = [sink.counts() for sink in self.packet_sinks if isinstance(sink, traffic_sink)]
        return {
            **summary,
            "link": self.link.counts(),
            "allocator": {
                "margin_db": self._station.margin_db,
                **_counters(self.base_station.allocator, "grants", "failures", "slots_skipped"),
                "slots_unanswered": receiver.slots_received()
                - self.base_station.allocator._slots_answered(),
            },
            "protection": self.base_station.allocator.protection(),
            "receiver": _counters(receiver, "locked", "timing_offset", "blocks", "block_errors"),
            "users": [
                {
                    **_counters(sink, "packets_delivered", "packets_corrupt"),
                    "goodput_bps": 8 * sink.bytes_delivered() / seconds,
                    **packet_delays(receiver, frame, range(user, user + 1)),
                }
                for user, sink in enumerate(self.packet_sinks)
            ],
            **({"traffic": traffic} if traffic else {}),
        }

    def glance(self) -> dict[str, Any]:
        return {"delivered": self.base_station.receiver.packets_delivered(), **super().glance()}


class PrimaryFlowgraph(Flowgraph):
    """It sends pilots alone, because during the uplink part its one antenna must listen."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        scenario, index = station.scenario, station.index
        self._spec = scenario.primaries[index]
        lead = primary_lead(station)
        self.pilots = stations.make_pilot_source(
            scenario, index, power_scale=station.power_scale, lockstep=False, lead=lead
        )
        self.pilots.set_traffic_power(0.0)
        self.meter = stations.make_meter(
            scenario, index, power_scale=station.receive_scale, noise_power=station.noise_power
        )
        self.connect(self.ports.heard, self.meter)
        self.msg_connect(self.meter, "measurements", self.pilots, "clock")
        self.connect(self.pilots, self.ports.bursts)

    def summary(self) -> dict[str, Any]:
        return {**super().summary(), "meter": meter_counters(self.meter, self._spec.outage)}

    def glance(self) -> dict[str, Any]:
        return {"outage": self.meter.outage_rate(), **super().glance()}


FLOWGRAPHS: dict[str, Callable[..., Flowgraph]] = {
    "user": UserFlowgraph,
    "base-station": BaseStationFlowgraph,
    "primary": PrimaryFlowgraph,
}
