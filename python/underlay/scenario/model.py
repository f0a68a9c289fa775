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
class PrimarySpec:
    """One primary user. Its pilot and traffic powers are per subcarrier.

    `profile` and `taps` are what the allocator knows of the channels to a PU without pilots.
    """

    max_interference: float = 1e-12
    outage: float = 0.05
    pilot_power: float = 2e-3
    traffic_power: float = 2e-3
    base_station_gain: float = 10**-12.6
    knowledge: str = PILOTS
    profile: str | None = None
    taps: int | None = None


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
    def clock_primary(self) -> int | None:
        """The PU from which all other stations take their clock; None on a shared reference."""
        with_pilots = (i for i, spec in enumerate(self.primaries) if spec.knowledge == PILOTS)
        return next(with_pilots, None) if self.radio.clock == "pilots" else None

    @property
    def power_scale(self) -> float:
        """The power of a simulated sample of magnitude 1: the headroom above the largest budget."""
        return 10 ** (_HEADROOM_DB / 10) * max(user.max_power for user in self.users)
