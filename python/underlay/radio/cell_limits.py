# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio must be able to do to play a simulated LTE cell. It opens no device."""

from .._phy import BLOCK_SUBCARRIERS, SUBCARRIER_SPACING, SUBFRAMES_PER_FRAME, switch_period
from ..scenario.cell_frame import least_resource_blocks
from ..scenario.model import CellSpec, Scenario

_FRAME_SECONDS = 10e-3


def check_sendable(scenario: Scenario, cell: CellSpec) -> None:
    """A radio hears nothing while it sends, and each of its bursts lasts at most a slot."""
    sent = cell.simulated
    if sent.duplex == "fdd":
        raise ValueError(
            "duplex: an FDD cell sends without a pause, so its radio could meter nothing; "
            "use tdd, or try that cell in `gr_underlay simulate`"
        )
    for config in (sent.uplink_config, *(config for _, config in sent.changes)):
        # With one switch in a frame, there are more than 5 ms of downlink in one piece.
        is_long = config is not None and switch_period(config) == SUBFRAMES_PER_FRAME
        if is_long and round(scenario.frame.slot_duration / _FRAME_SECONDS, 6) < 1:
            raise ValueError(
                f"uplink_config: the downlink of configuration {config} is longer than this "
                "scenario's slot, and so than a burst; use 0, 1, 2 or 6, or try that cell in "
                "`gr_underlay simulate`"
            )
    if cell.first_primary != scenario.clock_primary:
        raise ValueError(
            f"index: cell {cell.cell_id} cannot follow the first cell's clock, because its radio "
            "sends whenever that cell does, and is deaf meanwhile; play only the first cell, or "
            "try both in `gr_underlay simulate`"
        )


def cell_power(scenario: Scenario, cell: CellSpec) -> float:
    """Watts that no symbol of one port exceeds: the reference power on every subcarrier sent."""
    frame, sent = scenario.frame, cell.simulated
    subcarriers = BLOCK_SUBCARRIERS * (sent.resource_blocks or least_resource_blocks(frame))
    stated = scenario.primaries[cell.first_primary].pilot_power
    sampled = frame.sample_rate / SUBCARRIER_SPACING
    return stated * 10 ** (sent.power_error / 10) * min(subcarriers, sampled)
