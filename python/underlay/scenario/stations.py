# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that a scenario describes. Keyword arguments go to the block, and win."""

from typing import Any

from .. import underlay_python as blocks
from ..blocks.base_station import base_station
from ..blocks.user import user
from ..scheduler.knowledge import PILOTS
from .knowledge import allocator_knowledge, primary_gains
from .model import Scenario

_ANY_CARRIER = 1e9  # in Hz; the true one may come from the command line


def make_user(scenario: Scenario, index: int, **options: Any) -> user:
    pilot_power = [primary.pilot_power for primary in scenario.primaries]
    knowledge = [primary.knowledge for primary in scenario.primaries]
    max_power = scenario.users[index].max_power
    defaults: dict[str, Any] = {"knowledge": knowledge, "report_version": 2}
    return user(scenario.frame, index, max_power, pilot_power, **(defaults | options))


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


def check_pilot_clock(scenario: Scenario) -> None:
    """Raises a ValueError if the stations could not take their clock from a PU."""
    if scenario.clock_primary is None:
        raise ValueError("no primary user sends pilots; use external or gpsdo")
    blocks.pilot_clock(scenario.frame, _ANY_CARRIER, scenario.clock_primary)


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
