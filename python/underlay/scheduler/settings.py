# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator block's arguments, checked. Its docstring describes each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..methods.allocate import METHODS
from ..model import arguments
from ..model.allocation import Allocation
from ..model.problem import Problem
from ..underlay_python import _LONGEST_GRANT_LIFE, _LONGEST_PACKET_DELAY, _LONGEST_REPORT_AGE, Frame
from .bound import Bound
from .knowledge import PILOTS, RAYLEIGH, spread_knowledge, with_pilots

Method = str | Callable[[Problem], Allocation]
# With the longest grant, this keeps a grant's reports within the inbox's window.
_LONGEST_LEAD = 64
# A block outlives the silence after a burst of outages, and has time for this many round trips.
_USUAL_DELAY_LIMIT, _ROUND_TRIPS = 256, 16


@dataclass(frozen=True)
class Settings:
    """Scalars become one value for each user or PU. `tracking=None` is on, except for naive."""

    frame: Frame
    max_interference: Any
    outage: Any = 0.05
    max_power: Any = 1.0
    weights: Any = None
    max_subcarrier_power: Any = None
    method: Method = "auto"
    lockstep: bool = True
    lead: int = 2
    grant_slots: int = 1
    doppler: float = 5.0
    max_report_age: int = 2
    tracking: bool | None = None
    margin_db: float = 0.0
    proportional_fair: bool = False
    follow_queues: bool = True
    correct_frequency: bool = True
    sounding_share: float = 0.05
    time_limit: float | None = None
    slots: int = 0
    knowledge: Any = PILOTS
    max_delay: int | None = None
    listen_every: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.frame, Frame):
            raise ValueError(f"frame must be a Frame, not {type(self.frame).__name__}")
        users, primaries = self.frame.users, self.frame.primaries
        self._spread("max_interference", primaries, "primary users")
        self._spread("outage", primaries, "primary users")
        for target in self.outage:
            arguments.probability("outage", target)
        self._spread("max_power", users, "users")
        if self.weights is None:
            object.__setattr__(self, "weights", 1.0)
        self._spread("weights", users, "users")
        if self.max_subcarrier_power is not None:
            name = "max_subcarrier_power"
            caps = arguments.nonnegative_array(name, self.max_subcarrier_power, allow_infinite=True)
            caps = arguments.broadcast(name, caps, (users, self.frame.subcarriers))
            object.__setattr__(self, name, caps)
        if not callable(self.method) and self.method not in METHODS:
            raise ValueError(
                f"method must be a function or one of {', '.join(METHODS)}, not {self.method!r}"
            )
        self._check_knowledge()
        self._require_count("lead", 2, _LONGEST_LEAD)
        self._require_count("grant_slots", 1, _LONGEST_GRANT_LIFE)
        self._require_count("max_report_age", 0, _LONGEST_REPORT_AGE)
        if self.max_delay is not None:
            self._require_count("max_delay", 0, _LONGEST_PACKET_DELAY)
        if arguments.count("listen_every", self.listen_every, 0) == 1:
            raise ValueError("listen_every must be 0, or 2 or more")
        arguments.count("slots", self.slots, 0)
        arguments.nonnegative_number("doppler", self.doppler)
        arguments.nonnegative_number("margin_db", self.margin_db)
        arguments.probability("sounding_share", self.sounding_share)
        if self.time_limit is not None:
            arguments.positive_number("time_limit", self.time_limit)

    @cached_property
    def tracks(self) -> bool:
        return self.method != "naive" if self.tracking is None else bool(self.tracking)

    @property
    def delay_limit(self) -> int:
        """`max_delay`, or its default."""
        usual = max(_USUAL_DELAY_LIMIT, _ROUND_TRIPS * (self.lead + self.grant_slots))
        return int(usual if self.max_delay is None else self.max_delay)

    @property
    def pilot_primaries(self) -> list[int]:
        """The PUs about which channel reports are expected."""
        return with_pilots(self.knowledge)

    @cached_property
    def bounds(self) -> tuple[Bound, ...]:
        """One for each PU."""
        lags = self.lead, self.grant_slots, self.max_report_age
        return tuple(Bound(outage, *lags) for outage in self.outage.tolist())

    @cached_property
    def calibrated_limits(self) -> tuple[float, ...]:
        """Each PU's limit, less `margin_db`."""
        return tuple((self.max_interference * 10 ** (-self.margin_db / 10)).tolist())

    def is_pause(self, slot: int) -> bool:
        return bool(self.listen_every) and self._next_pause(slot) == slot

    def grant_life(self, first_slot: int) -> range:
        """The slots of a grant; none once the run is over."""
        end = first_slot + self.grant_slots
        if self.listen_every:  # a pause has a grant of its own
            end = min(end, max(self._next_pause(first_slot), first_slot + 1))
        return range(first_slot, min(end, self.slots) if self.slots else end)

    def _next_pause(self, slot: int) -> int:
        """Pauses fall on even and odd slots in turn, and so in both halves of an LTE frame."""
        cycle = 2 * self.listen_every
        return slot + min(-slot % cycle, ((self.listen_every | 1) - slot) % cycle)

    def _check_knowledge(self) -> None:
        knowledge = spread_knowledge(self.knowledge, self.frame)
        object.__setattr__(self, "knowledge", knowledge)
        if RAYLEIGH in knowledge:
            raise ValueError("knowledge needs the mean gains: give RayleighGains(mean)")
        known = (isinstance(entry, str) or entry.has_known_law for entry in knowledge)
        if self.method == "exact" and not any(known):
            raise ValueError(
                "method exact needs a correlation with the mean gains of knowledge: "
                "give one, or use method auto"
            )

    def _spread(self, name: str, count: int, what: str) -> None:
        values = arguments.nonnegative_array(name, getattr(self, name), 1)
        if values.size not in (1, count):
            raise ValueError(f"{name} has {values.size} values, but the frame has {count} {what}")
        object.__setattr__(self, name, arguments.broadcast(name, values, (count,)))

    def _require_count(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if arguments.count(name, value, least) > most:
            raise ValueError(f"{name} must be at most {most}, but is {value}")
