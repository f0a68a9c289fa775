# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole link, described. The defaults are the built-in scenario; powers are in watts."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..scheduler.knowledge import PILOTS
from ..underlay_python import _HEADROOM_DB, Frame
from .radio import RadioSettings

PROFILES = ("taps", "epa", "eva", "etu", "none")


@dataclass(frozen=True)
class UserSpec:
    """One cognitive radio, its links and its traffic."""

    max_power: float = 1e-2
    weight: float = 1.0
    uplink_gain: float = 1e-9
    primary_gain: tuple[float, ...] = (10**-9.5,)
    delay: float = 0.0
    frequency_offset: float = 0.0
    phase_drift: float = 0.0
    bit_rate: float = 0.0
    min_packet_bytes: int = 100
    max_packet_bytes: int = 500
    states_primary_gain: bool = False


@dataclass(frozen=True)
class SimulatedCell:
    """What is sent for a cell that is not real. None means as named, or as the frame needs.

    Each of `changes` is a slot, and the uplink configuration from then on; None switches it off.
    `power_error` is the dB by which its reference signals are stronger than stated.
    """

    duplex: str = "tdd"
    resource_blocks: int | None = None
    extended_prefix: bool = False
    special_subframe: int = 5
    load: float = 0.5
    uplink_config: int | None = None
    changes: tuple[tuple[int, int | None], ...] = ()
    power_error: float = 0.0


@dataclass(frozen=True)
class CellSpec:
    """An LTE cell, each of whose antenna `ports` is a PU, from PU `first_primary` on.

    `uplink_config` is None if the users are to find it.
    """

    cell_id: int
    ports: int
    first_primary: int
    uplink_config: int | None = None
    reference_uncertainty_db: float = 0.0
    simulated: SimulatedCell = SimulatedCell()

    @property
    def primaries(self) -> range:
        return range(self.first_primary, self.first_primary + self.ports)


@dataclass(frozen=True)
class PrimarySpec:
    """One primary user. Its pilot and traffic powers are per subcarrier.

    `profile` and `taps` are what the allocator knows of the channels to a PU without pilots.
    The pilots of a port of a `cell` are its reference signals.
    """

    max_interference: float = 1e-12
    outage: float = 0.05
    pilot_power: float = 2e-3
    traffic_power: float = 2e-3
    base_station_gain: float = 10**-12.6
    knowledge: str = PILOTS
    profile: str | None = None
    taps: int | None = None
    cell: CellSpec | None = None


def first_primaries(primaries: tuple[PrimarySpec, ...]) -> list[int]:
    return [p for p, spec in enumerate(primaries) if not spec.cell or spec.cell.first_primary == p]


@dataclass(frozen=True)
class ChannelSpec:
    """What all links share. Noise is per subcarrier; a trace is (T, K, N) at mean power 1."""

    profile: str = "taps"
    taps: int = 4
    doppler: float = 4.0
    noise_power: float = 1e-15
    user_noise_power: float = 1e-15
    trace: np.ndarray | None = None


@dataclass(frozen=True)
class FaultSpec:
    """What the network does to one kind of message, in slots, for some `users` or all."""

    messages: str
    delay: int = 0
    jitter: int = 0
    loss: float = 0.0
    users: tuple[int, ...] | None = None
    first_slot: int = 0
    last_slot: int | None = None


@dataclass(frozen=True)
class Scenario:
    """`allocator` holds options of the allocator block."""

    frame: Frame
    users: tuple[UserSpec, ...]
    primaries: tuple[PrimarySpec, ...]
    channel: ChannelSpec
    radio: RadioSettings
    allocator: dict[str, Any] = field(default_factory=dict)
    slots: int = 1000
    seed: int = 1
    faults: tuple[FaultSpec, ...] = ()

    def with_allocator(self, **options: Any) -> "Scenario":
        return replace(self, allocator={**self.allocator, **options})

    @property
    def cells(self) -> list[CellSpec]:
        return list(dict.fromkeys(spec.cell for spec in self.primaries if spec.cell))

    @property
    def first_primaries(self) -> list[int]:
        """The first PU of each entry of the file's `primaries`, and so of each test PU's radio."""
        return first_primaries(self.primaries)

    @property
    def clock_primary(self) -> int | None:
        """The PU from which all other stations take their clock; None on a shared reference."""
        with_pilots = (i for i, spec in enumerate(self.primaries) if spec.knowledge == PILOTS)
        return next(with_pilots, None) if self.radio.clock == "pilots" else None

    @property
    def power_scale(self) -> float:
        """The power of a simulated sample of magnitude 1: the headroom above the largest budget."""
        return 10 ** (_HEADROOM_DB / 10) * max(user.max_power for user in self.users)
