# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated LTE cell as the test primary user, on one USRP with a channel for each port."""

import math
from typing import Any

from gnuradio import blocks

from ..scenario import stations
from ..scenario.model import CellSpec
from .flowgraphs import Flowgraph, meter_counters, primary_lead
from .station import Station


class CellFlowgraph(Flowgraph):
    """It sends the downlink, and meters the interference at each port during the uplink part."""

    def __init__(self, station: Station, cell: CellSpec) -> None:
        super().__init__(station)
        scenario = station.scenario
        self._outage_target = scenario.primaries[cell.first_primary].outage
        lead = primary_lead(station)
        self.cell = stations.make_cell_source(
            scenario, cell, power_scale=station.power_scale, lockstep=False, lead=lead
        )
        self.meters = []
        for port, calibration in enumerate(station.calibrations):
            # The samples suit the weakest channel, so the others are turned down to match.
            level = math.sqrt(station.power_scale / calibration.transmit.full_scale)
            self.connect(
                (self.cell, port), blocks.multiply_const_cc(level), self.ports.timers[port]
            )
            meter = stations.make_meter(
                scenario,
                cell.primaries[port],
                power_scale=calibration.receive.full_scale,
                noise_power=calibration.noise,
            )
            self.connect((self.source, port), meter)
            self.meters.append(meter)
        self.msg_connect(self.meters[0], "measurements", self.cell, "clock")

    def summary(self) -> dict[str, Any]:
        """`meters` has one for each port, and `meter` is the worst of them."""
        meters = [meter_counters(meter, self._outage_target) for meter in self.meters]
        return {
            **super().summary(),
            "cell": {"slots": self.cell.slots(), "samples_clipped": self.cell.samples_clipped()},
            "meters": meters,
            "meter": max(meters, key=lambda meter: meter["outage_measured"]),
        }

    def glance(self) -> dict[str, Any]:
        return {"outage": max(meter.outage_rate() for meter in self.meters), **super().glance()}
