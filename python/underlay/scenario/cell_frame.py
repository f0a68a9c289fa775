# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame of a link beside TD-LTE cells: its uplink part lies within their uplink subframes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .. import _phy
from ..underlay_python import Frame
from .model import CellSpec

USUAL_CONFIG = 2
"""The uplink-downlink configuration of most networks. Its frame also fits 0, 1 and 6."""

_SUBFRAME_SECONDS = 1e-3
# The cell stops listening 20 us before the subframes end (TS 36.211, section 8.1). A user takes
# its time from the downlink, so the other 60 us are the round trip to a cell 9 km away.
_END_SECONDS = 80e-6
# The last two symbols of a special subframe never hold downlink (TS 36.211, table 4.2-1).
_NO_DOWNLINK_SECONDS = 140e-6
# 30 kHz subcarriers over the middle six resource blocks. With the cell's own 15 kHz, one uplink
# subframe would hold only 12 symbols.
_USUAL_LAYOUT: dict[str, Any] = {
    "fft_size": 64,
    "subcarriers": 36,
    "cyclic_prefix": 16,
    "sample_rate": _phy.BASE_SAMPLE_RATE,
}
_LEAST_PAYLOAD, _MOST_PAYLOAD, _MOST_SOUNDING, _MOST_PILOT_SYMBOLS = 8, 256, 8, 16
# The reference signals from which a report is made lie within this time of a slot's start.
_ESTIMATE_SECONDS = 0.85e-3


class Padding(NamedTuple):
    """Samples of zeros: before and after a user's burst, and before a test PU's."""

    before: int = 0
    after: int = 0
    before_downlink: int = 0


def cell_frame(
    users: int,
    primaries: int,
    cells: Sequence[CellSpec],
    layout: Mapping[str, Any],
    padding: Padding,
) -> Frame:
    """`layout` holds the arguments of Frame that the scenario gives."""
    for key in layout.keys() & {"pilot_symbols", "guard_symbols"}:
        raise ValueError(f"{key} does not apply beside an LTE cell, whose subframes set the timing")
    layout = _USUAL_LAYOUT | dict(layout)
    shape = Frame(users, primaries, **layout)
    rate, length = shape.sample_rate, shape.symbol_length
    period, subframes = _common_uplink(cells)
    slot_symbols = period * _SUBFRAME_SECONDS * rate / length
    _check_shape(shape, period, slot_symbols)

    start, end = (n * _SUBFRAME_SECONDS * rate for n in (subframes.start, subframes.stop))
    early = max(padding.before - _NO_DOWNLINK_SECONDS * rate, length)
    late = max(_END_SECONDS * rate, padding.after, padding.before_downlink)
    first = math.ceil(round((start + early) / length, 6))
    room = math.floor(round((end - late) / length, 6)) - first
    sounding = layout.get("sounding_symbols") or max(
        min(users, _MOST_SOUNDING, room - _LEAST_PAYLOAD), 1
    )
    payload = layout.get("payload_symbols", min(room - sounding, _MOST_PAYLOAD))
    if not _LEAST_PAYLOAD <= payload <= room - sounding:
        cure = "use a smaller fft_size"
        if "payload_symbols" in layout:
            cure = "leave payload_symbols out"
        elif any(padding):
            cure += ", or give the radios' measured settling_time"
        raise ValueError(
            f"{len(subframes)} ms of uplink have room for {max(room, 0)} symbols, but "
            f"{sounding + max(payload, _LEAST_PAYLOAD)} are needed; {cure}"
        )
    pilots = min(max(round(_ESTIMATE_SECONDS * rate / length), 2), _MOST_PILOT_SYMBOLS)
    timing = {"sounding_symbols": sounding, "payload_symbols": payload, "pilot_symbols": pilots}
    return Frame(
        users, primaries, **(layout | timing), uplink_offset=first, slot_symbols=round(slot_symbols)
    )


def _common_uplink(cells: Sequence[CellSpec]) -> tuple[int, range]:
    """In subframes: the slot, and the uplink that all cells have in it."""
    configs = [USUAL_CONFIG if cell.uplink_config is None else cell.uplink_config for cell in cells]
    common = set.intersection(*map(_recurring_uplink, configs))
    return max(map(_phy.switch_period, configs)), range(min(common), max(common) + 1)


def _recurring_uplink(config: int) -> set[int]:
    """The subframes that are uplink in every period. They follow each other, from subframe 2."""
    period, uplink = _phy.switch_period(config), _phy.uplink_subframes(config)
    return {n for n in range(period) if uplink >= set(range(n, _phy.SUBFRAMES_PER_FRAME, period))}


def _check_shape(shape: Frame, period: int, slot_symbols: float) -> None:
    multiple = math.log2(shape.sample_rate / _phy.BASE_SAMPLE_RATE)
    if multiple != round(multiple) or multiple < 0:
        raise ValueError("sample_rate must be 1.92 MHz times a power of two, beside an LTE cell")
    if not math.isclose(slot_symbols, round(slot_symbols)):
        raise ValueError(
            f"a slot of {period} ms must hold whole symbols; a cyclic_prefix of "
            f"{shape.fft_size // 4} does that"
        )


def least_resource_blocks(frame: Frame) -> int:
    """Those of the narrowest cell whose reference signals cover the frame's subcarriers."""
    edge = max(-frame.bins[0], frame.bins[-1]) * frame.sample_rate / frame.fft_size
    needed = round(2 * edge / (_phy.BLOCK_SUBCARRIERS * _phy.SUBCARRIER_SPACING), 6)
    return next((count for count in _phy.CELL_WIDTHS if count >= needed), _phy.CELL_WIDTHS[-1])
