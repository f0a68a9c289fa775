# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads scenario files; docs/scenarios.md defines the format."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..files.documents import load_document
from ..files.section import Section
from ..methods.allocate import METHODS
from ..scheduler.knowledge import PILOTS, RAYLEIGH
from ..scheduler.settings import Settings
from ..underlay_python import Frame
from .cell_frame import Padding, cell_frame
from .cells import CELL_KEYS, LTE, read_cell
from .knowledge import UNKNOWN, allocator_knowledge
from .model import (
    PROFILES,
    ChannelSpec,
    FaultSpec,
    PrimarySpec,
    Scenario,
    UserSpec,
    first_primaries,
)
from .padding import default_guard_symbols, padding_of
from .radio import RadioSettings, read_radio
from .stations import check_pilot_clock, make_channel
from .trace import TRACE_KEYS, TraceOptions, read_channel_trace

VERSION = 1
MOST_SLOTS = 10**9
LARGEST_SEED = 2**62
_DEFAULT_USERS, _MOST_USERS, _MOST_PRIMARIES = 3, 128, 16
_MOST_FAULTS = 256
# Beside a cell, users pause so often to hear whether its uplink has become downlink. It costs 4% of
# the slots.
_LISTEN_EVERY = 25
_LONGEST_DELAY = 1000  # slots; bounds the memory of the messages under way

Getter = Callable[[Section, str], Any]
# Samples are single precision, which sets the range of powers and gains.
_POWER = partial(Section.number, unit="power", minimum=1e-24, maximum=1e12)
_POWER_OR_ZERO = partial(Section.number, unit="power", minimum=0, maximum=1e12)
_GAIN = partial(Section.number, unit="ratio", minimum=0, maximum=1e12)
_HERTZ = partial(Section.number, unit="frequency")
_COUNT = partial(Section.integer, minimum=0, maximum=2**31 - 1)
_PACKET_BYTES = partial(Section.integer, unit="bytes", minimum=8, maximum=32767)

_FRAME: dict[str, Getter] = {
    "fft_size": _COUNT,
    "subcarriers": _COUNT,
    "cyclic_prefix": _COUNT,
    "sample_rate": _HERTZ,
    "payload_symbols": _COUNT,
    "sounding_symbols": _COUNT,
    "pilot_symbols": _COUNT,
    "guard_symbols": _COUNT,
}
_CHANNEL: dict[str, Getter] = {
    "profile": partial(Section.choice, options=PROFILES),
    "taps": partial(Section.integer, minimum=1, maximum=256),
    "doppler": partial(_HERTZ, minimum=0),
    "noise_power": _POWER_OR_ZERO,
    "user_noise_power": _POWER_OR_ZERO,
}
_USER: dict[str, Getter] = {
    "count": partial(Section.integer, minimum=1, maximum=_MOST_USERS),
    "max_power": _POWER,
    "weight": partial(Section.number, minimum=0),
    "uplink_gain": _GAIN,
    "primary_gain": partial(Section.array, unit="ratio"),
    "delay": partial(Section.number, unit="time", minimum=0),
    "frequency_offset": _HERTZ,
    "phase_drift": partial(Section.number, minimum=0),
    "bit_rate": partial(Section.number, unit="bit_rate", minimum=0),
    "min_packet_bytes": _PACKET_BYTES,
    "max_packet_bytes": _PACKET_BYTES,
}
_PRIMARY: dict[str, Getter] = {
    "max_interference": _POWER,
    "outage": Section.probability,
    "pilot_power": _POWER,
    "traffic_power": _POWER_OR_ZERO,
    "base_station_gain": _GAIN,
    "knowledge": partial(Section.choice, options=(PILOTS, RAYLEIGH, LTE)),
    "profile": partial(Section.choice, options=(*PROFILES[:-1], UNKNOWN)),
    "taps": _CHANNEL["taps"],
}
_FAULT: dict[str, Getter] = {
    "messages": partial(Section.choice, options=("reports", "grants")),
    "delay": partial(Section.integer, minimum=0, maximum=_LONGEST_DELAY),
    "jitter": partial(Section.integer, minimum=0, maximum=_LONGEST_DELAY),
    "loss": partial(Section.number, unit="ratio", minimum=0, maximum=1),
    "users": Section.array,
    "first_slot": _COUNT,
    "last_slot": _COUNT,
}
_ALLOCATOR: dict[str, Getter] = {
    "method": partial(Section.choice, options=METHODS),
    "max_subcarrier_power": _POWER,
    "lead": _COUNT,
    "grant_slots": _COUNT,
    "doppler": _HERTZ,
    "max_report_age": _COUNT,
    "tracking": Section.flag,
    "margin_db": partial(Section.number, unit="decibels"),
    "proportional_fair": Section.flag,
    "correct_frequency": Section.flag,
    "sounding_share": Section.probability,
    "max_delay": _COUNT,
    "listen_every": _COUNT,
    "time_limit": partial(Section.number, unit="time"),
}


def load_scenario(
    path: str | Path | None = None,
    trace: str | Path | None = None,
    trace_options: TraceOptions | None = None,
) -> Scenario:
    """The scenario in a YAML or JSON file, or the built-in one.

    `trace` names a measured trace that replaces the channels to the first PU. It also sets the
    numbers of users and slots, where the scenario gives none.
    """
    document = Section({}, "built-in scenario") if path is None else load_document(path)
    document.check_version(VERSION)
    document.allow(
        "version",
        "slots",
        "seed",
        "frame",
        "channel",
        "users",
        "primaries",
        "allocator",
        "faults",
        "radio",
    )
    primaries = _read_primaries(document)
    users = _read_users(document, primaries)

    section = document.section("channel")
    channel = _given(section, _CHANNEL, TRACE_KEYS)
    slots = Scenario.slots
    if trace or "trace" in section:
        if len(primaries) > 1:
            raise document.error("primaries", "must be one, since a trace describes one")
        if primaries[0].cell:
            raise document.error("primaries", "a trace cannot stand for the channel to an LTE cell")
    measured = read_channel_trace(section, trace, len(users) or None, trace_options)
    if measured is not None:
        channel["trace"] = measured
        slots, links = measured.shape[:2]
        users = users or (UserSpec(),) * links
    users = users or (UserSpec(),) * _DEFAULT_USERS

    frame, radio = _read_frame(document, len(users), primaries)
    allocator = _given(document.section("allocator"), _ALLOCATOR)
    beside_cell = any(spec.cell for spec in primaries)
    if beside_cell and not allocator.setdefault("listen_every", _LISTEN_EVERY):
        raise document.section("allocator").error(
            "listen_every", "cannot be 0, or users would never hear the cell change its subframes"
        )
    scenario = Scenario(
        frame,
        users,
        primaries,
        ChannelSpec(**channel),
        radio,
        allocator,
        slots=document.integer("slots", slots, minimum=1, maximum=MOST_SLOTS),
        seed=document.integer("seed", Scenario.seed, minimum=0, maximum=LARGEST_SEED),
        faults=tuple(
            _read_fault(section, len(users))
            for section in document.sections("faults", _MOST_FAULTS)
        ),
    )
    # What only the blocks can judge is judged now, while the file's name is at hand.
    with document.blame("allocator"):
        Settings(frame, 1.0, knowledge=allocator_knowledge(scenario), **scenario.allocator)
    with document.blame():
        make_channel(scenario)
    if scenario.radio.clock == "pilots":
        with document.section("radio").blame("clock"):
            check_pilot_clock(scenario)
    return scenario


def _given(
    section: Section, getters: dict[str, Getter], others: tuple[str, ...] = ()
) -> dict[str, Any]:
    section.allow(*getters, *others)
    return {key: getter(section, key) for key, getter in getters.items() if key in section}


def _entries(document: Section, key: str, most: int) -> list[Section]:
    if document.raw(key) == []:
        raise document.error(key, "is empty; leave it out for the default")
    return document.sections(key, most)


def _read_frame(
    document: Section, users: int, primaries: tuple[PrimarySpec, ...]
) -> tuple[Frame, RadioSettings]:
    """Each depends on the other: the radios on the frame's sizes, and its guards on the radios."""
    layout = _given(document.section("frame"), _FRAME)
    cells = [spec.cell for spec in primaries if spec.cell]
    section = document.section("radio")
    radio = read_radio(
        section, users, len(first_primaries(primaries)), "pilots" if cells else "external"
    )
    if cells and radio.clock != "pilots":
        raise section.error("clock", "must be pilots, because slots follow the LTE cell's frames")
    with document.blame("frame"):
        if cells:
            rate = cell_frame(users, len(primaries), cells, layout, Padding()).sample_rate
            return cell_frame(users, len(primaries), cells, layout, padding_of(radio, rate)), radio
        frame = Frame(users, len(primaries), **layout)
    if radio.clock == "pilots" and "guard_symbols" not in layout:
        guard_symbols = default_guard_symbols(radio, frame)
        frame = Frame(users, len(primaries), guard_symbols=guard_symbols, **layout)
    return frame, radio


def _read_primaries(document: Section) -> tuple[PrimarySpec, ...]:
    primaries: list[PrimarySpec] = []
    for section in _entries(document, "primaries", _MOST_PRIMARIES):
        section.allow(*_PRIMARY, *CELL_KEYS)
        given = {key: getter(section, key) for key, getter in _PRIMARY.items() if key in section}
        if given.get("knowledge") != LTE:
            primaries.append(_read_primary(section, PrimarySpec(**given)))
            continue
        ports = read_cell(section, PrimarySpec(**given), len(primaries))
        if any(each.cell and each.cell.cell_id == section.integer("cell_id") for each in primaries):
            raise section.error("cell_id", "is named twice")
        primaries += ports
    if len(primaries) > _MOST_PRIMARIES:
        raise document.error(
            "primaries", f"{len(primaries)} ports are more than the limit of {_MOST_PRIMARIES}"
        )
    if len({spec.cell is None for spec in primaries if spec.knowledge == PILOTS}) > 1:
        raise document.error("primaries", "an LTE cell leaves no time for another PU's pilots")
    return tuple(primaries) or (PrimarySpec(),)


def _read_primary(section: Section, primary: PrimarySpec) -> PrimarySpec:
    for key in CELL_KEYS:
        if key in section:
            raise section.error(key, f"applies only with 'knowledge: {LTE}'")
    for key in ("profile", "taps"):
        if key in section and primary.knowledge == PILOTS:
            raise section.error(key, f"applies only with 'knowledge: {RAYLEIGH}'")
    if "taps" in section and primary.profile != "taps":
        raise section.error("taps", "applies only with 'profile: taps'")
    return primary


def _read_fault(section: Section, users: int) -> FaultSpec:
    given = _given(section, _FAULT)
    if "messages" not in given:
        raise section.error("messages", "is missing; it is reports or grants")
    if "users" in given:
        chosen = given["users"]
        if chosen.ndim > 1 or not np.isin(chosen, np.arange(users)).all():
            raise section.error("users", f"must list users, which are numbered 0 to {users - 1}")
        given["users"] = tuple(chosen.astype(int).reshape(-1).tolist())
    fault = FaultSpec(**given)
    if fault.last_slot is not None and fault.last_slot < fault.first_slot:
        raise section.error("last_slot", f"is before first_slot, {fault.first_slot}")
    return fault


def _read_users(document: Section, primaries: tuple[PrimarySpec, ...]) -> tuple[UserSpec, ...]:
    """`users` is a list of entries, or just their number."""
    if "users" in document and not isinstance(document.raw("users"), list | dict):
        return (UserSpec(),) * document.integer("users", minimum=1, maximum=_MOST_USERS)
    users: list[UserSpec] = []
    for section in _entries(document, "users", _MOST_USERS):
        given = _given(section, _USER)
        count = given.pop("count", 1)
        if "primary_gain" in given:
            gains = given["primary_gain"]
            firsts = first_primaries(primaries)
            if gains.ndim > 1 or gains.size not in (1, len(firsts), len(primaries)):
                raise section.error("primary_gain", f"needs 1 value, or {len(firsts)}: one per PU")
            if 1 < gains.size < len(primaries):  # a cell's value serves all its ports
                gains = np.repeat(gains, np.diff([*firsts, len(primaries)]))
            given["primary_gain"] = tuple(gains.reshape(-1).tolist())
            given["states_primary_gain"] = True
        if "max_packet_bytes" in given:
            least = min(UserSpec.min_packet_bytes, given["max_packet_bytes"])
            given.setdefault("min_packet_bytes", least)
        user = UserSpec(**given)
        if user.min_packet_bytes > user.max_packet_bytes:
            raise section.error(
                "min_packet_bytes", f"is above max_packet_bytes, {user.max_packet_bytes}"
            )
        users += [user] * count
    if len(users) > _MOST_USERS:
        raise document.error("users", f"{len(users)} are more than the limit of {_MOST_USERS}")
    return tuple(users)
