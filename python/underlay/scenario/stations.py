# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that a scenario describes. Keyword arguments go to the block, and win."""

from __future__ import annotations

from typing import Any

from .. import underlay_python as blocks
from ..blocks.base_station import base_station
from ..blocks.user import user
from ..scheduler.knowledge import PILOTS
from .cell_frame import USUAL_CONFIG, least_resource_blocks
from .knowledge import allocator_knowledge, primary_gains
from .model import CellSpec, Scenario

_ANY_CARRIER = 1e9  # in Hz; the true one may come from the command line


def make_user(scenario: Scenario, index: int, **options: Any) -> user:
    pilot_power = [primary.pilot_power for primary in scenario.primaries]
    knowledge = [primary.knowledge for primary in scenario.primaries]
    max_power = scenario.users[index].max_power
    cells = cell_estimators(scenario)
    defaults: dict[str, Any] = {"knowledge": knowledge, "report_version": 2, "cells": cells}
    return user(scenario.frame, index, max_power, pilot_power, **(defaults | options))


def cell_estimators(scenario: Scenario) -> list[dict[str, Any]]:
    """A user's `cells`. It assumes the weakest reference signals, and so the strongest channels."""
    return [
        {
            "primary": cell.first_primary,
            "cell_id": cell.cell_id,
            "ports": cell.ports,
            "uplink_config": cell.uplink_config,
            "reference_power": scenario.primaries[cell.first_primary].pilot_power
            * 10 ** (-cell.reference_uncertainty_db / 10),
        }
        for cell in scenario.cells
    ]


def cell_states(scenario: Scenario, station: user) -> dict[str, Any]:
    """For a summary: why a user of `make_user` was silent beside each cell, if there are any."""
    listeners = [each for each in station.estimators if isinstance(each, blocks.lte_estimator)]
    states = [
        {"cell_id": cell.cell_id, "silences": block.silences(), "reason": block.reason()}
        for cell, block in zip(scenario.cells, listeners, strict=True)
    ]
    return {"cells": states} if states else {}


def make_base_station(scenario: Scenario, **options: Any) -> base_station:
    defaults: dict[str, Any] = {"knowledge": allocator_knowledge(scenario)}
    return base_station(
        scenario.frame,
        [primary.max_interference for primary in scenario.primaries],
        [primary.outage for primary in scenario.primaries],
        [spec.max_power for spec in scenario.users],
        weights=[spec.weight for spec in scenario.users],
        **(defaults | scenario.allocator | options),
    )


def make_packet_source(scenario: Scenario, index: int, **options: Any) -> blocks.packet_source:
    spec = scenario.users[index]
    return blocks.packet_source(
        scenario.frame,
        index,
        seed=scenario.seed,
        min_bytes=spec.min_packet_bytes,
        max_bytes=spec.max_packet_bytes,
        bit_rate=spec.bit_rate,
        **options,
    )


def make_packet_sink(scenario: Scenario, index: int) -> blocks.packet_sink:
    return blocks.packet_sink(scenario.frame, index, seed=scenario.seed)


def make_pilot_source(scenario: Scenario, index: int, **options: Any) -> blocks.pilot_source:
    spec = scenario.primaries[index]
    return blocks.pilot_source(
        scenario.frame,
        primary=index,
        pilot_power=spec.pilot_power if spec.knowledge == PILOTS else 0.0,
        traffic_power=spec.traffic_power,
        seed=scenario.seed,
        time_code=index == scenario.clock_primary,
        **options,
    )


def make_cell_source(scenario: Scenario, cell: CellSpec, **options: Any) -> blocks.lte_source:
    sent, stated = cell.simulated, scenario.primaries[cell.first_primary].pilot_power
    configs = (sent.uplink_config, cell.uplink_config, USUAL_CONFIG)
    return blocks.lte_source(
        scenario.frame,
        cell.cell_id,
        cell.ports,
        reference_power=stated * 10 ** (sent.power_error / 10),
        uplink_config=None if sent.duplex == "fdd" else next(c for c in configs if c is not None),
        special_subframe=sent.special_subframe,
        extended_prefix=sent.extended_prefix,
        resource_blocks=sent.resource_blocks or least_resource_blocks(scenario.frame),
        load=sent.load,
        changes=list(sent.changes),
        seed=scenario.seed,
        **options,
    )


def check_pilot_clock(scenario: Scenario) -> None:
    """Raises a ValueError if the stations could not take their clock from a PU."""
    if scenario.clock_primary is None:
        raise ValueError("no primary user sends pilots; use external or gpsdo")
    make_pilot_clock(scenario, _ANY_CARRIER)


def make_pilot_clock(scenario: Scenario, frequency: float, **options: Any) -> blocks.pilot_clock:
    cell_id = scenario.cells[0].cell_id if scenario.cells else None
    primary = scenario.clock_primary
    return blocks.pilot_clock(scenario.frame, frequency, primary, cell_id=cell_id, **options)


def make_meter(scenario: Scenario, index: int, **options: Any) -> blocks.interference_meter:
    limit = scenario.primaries[index].max_interference
    return blocks.interference_meter(
        scenario.frame, primary=index, max_interference=limit, **options
    )


def make_channel(scenario: Scenario) -> blocks.channel_simulator:
    frame, channel, users = scenario.frame, scenario.channel, scenario.users
    return blocks.channel_simulator(
        frame,
        profile=None if channel.profile == "none" else channel.profile,
        taps=channel.taps,
        doppler=channel.doppler,
        uplink_gain=[spec.uplink_gain for spec in users],
        primary_gain=primary_gains(scenario),
        primary_to_base_gain=[primary.base_station_gain for primary in scenario.primaries],
        noise_power=channel.noise_power,
        user_noise_power=channel.user_noise_power,
        power_scale=scenario.power_scale,
        delay=[spec.delay * frame.sample_rate for spec in users],
        frequency_offset=[spec.frequency_offset for spec in users],
        phase_drift=[spec.phase_drift for spec in users],
        trace=channel.trace,
        half_duplex=True,
        seed=scenario.seed,
    )
