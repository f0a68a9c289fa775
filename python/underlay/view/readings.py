# SPDX-License-Identifier: GPL-3.0-or-later
"""What the live view shows, gathered from messages. Its memory is bounded."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..scheduler.tally import Tally

#: Slots on the time axes, and those over which the outage rate and the goodput are taken.
SHOWN_SLOTS = 400
OUTAGE_SLOTS = 1000
GOODPUT_SLOTS = 100
#: Points in each constellation.
SHOWN_POINTS = 512
_COUNTERS = tuple(asdict(Tally()))


class _Rows:
    """The newest rows of a table. Each is kept twice, so that they can be read without a copy."""

    def __init__(self, most: int, columns: int) -> None:
        self._table = np.zeros((2, most, columns))
        self._most, self._count = most, 0

    def append(self, row: ArrayLike) -> None:
        self._table[:, self._count % self._most] = row
        self._count += 1

    def newest(self) -> np.ndarray:
        end = self._most + self._count % self._most
        return self._table.reshape(2 * self._most, -1)[end - min(self._count, self._most) : end]


class Readings:
    """Each `add_` method takes the fields of one message, and raises ValueError if malformed.

    Attributes:
        frame: a Frame, or anything with its users, primaries, subcarriers and slot_duration.
        state: the allocator's newest, or None.
        points: each user's newest equalised points.
        outage_rates: each PU's share of outages since the start.
    """

    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.state: dict[str, Any] | None = None
        self.points = [np.zeros(0, complex)] * frame.users
        self.outage_rates = np.zeros(frame.primaries)
        self._measurements = [_Rows(SHOWN_SLOTS + OUTAGE_SLOTS, 3) for _ in range(frame.primaries)]
        self._delivered = _Rows(SHOWN_SLOTS + GOODPUT_SLOTS, frame.users)

    def add_state(self, fields: dict[str, Any]) -> None:
        frame = self.frame
        lengths = dict.fromkeys(("user", "power"), frame.subcarriers)
        lengths |= dict.fromkeys(("max_interference", "outage_target"), frame.primaries)
        lengths["weights"] = frame.users
        state: dict[str, Any] = {key: _vector(fields, key, size) for key, size in lengths.items()}
        state["method"] = str(fields.get("method", ""))
        state["guaranteed"] = bool(fields.get("guaranteed", True))
        if "slots_skipped" in fields:
            state["slots_skipped"] = _number(fields, "slots_skipped")
            columns = {key: _vector(fields, key, frame.primaries) for key in _COUNTERS}
            state["protection"] = [
                {key: column[primary] for key, column in columns.items()}
                for primary in range(frame.primaries)
            ]
        self.state = state

    def add_measurement(self, fields: dict[str, Any]) -> None:
        primary = _index(fields, "primary", self.frame.primaries)
        keys = ("interference", "max_interference", "outage")
        self._measurements[primary].append(tuple(_number(fields, key) for key in keys))
        self.outage_rates[primary] = _number(fields, "outage_rate")

    def add_uplink(self, fields: dict[str, Any]) -> None:
        self._delivered.append(_vector(fields, "delivered_bytes", self.frame.users))

    def add_points(self, fields: dict[str, Any], points: np.ndarray) -> None:
        user = _index(fields, "user", self.frame.users)
        kept = np.concatenate([self.points[user], points[np.isfinite(points)]])
        self.points[user] = kept[-SHOWN_POINTS:]

    def interference(self, primary: int) -> tuple[np.ndarray, np.ndarray]:
        """The interference in the last slots, and its limit."""
        table = self._measurements[primary].newest()[-SHOWN_SLOTS:]
        return table[:, 0], table[:, 1]

    def recent_outage(self, primary: int) -> np.ndarray:
        """The outage rate as it stood in each of the last slots."""
        return _moving_mean(self._measurements[primary].newest()[:, 2:], OUTAGE_SLOTS)[:, 0]

    def goodput(self) -> np.ndarray:
        """(slots, K): bits per second as they stood in each of the last slots."""
        delivered = self._delivered.newest()
        return 8 * _moving_mean(delivered, GOODPUT_SLOTS) / float(self.frame.slot_duration)


def _moving_mean(rows: np.ndarray, window: int) -> np.ndarray:
    sums = np.cumsum(rows, axis=0, dtype=float)
    sums[window:] -= sums[:-window].copy()
    means: np.ndarray = sums / np.minimum(np.arange(1, len(rows) + 1), window)[:, None]
    return means[-SHOWN_SLOTS:]


def _number(fields: dict[str, Any], key: str) -> float:
    value = fields.get(key)
    if not (isinstance(value, int | float) and 0 <= value < float("inf")):
        raise ValueError(f"{key} is not a number from 0 up")
    return float(value)


def _index(fields: dict[str, Any], key: str, count: int) -> int:
    if _number(fields, key) >= count:
        raise ValueError(f"{key} is out of range")
    return int(fields[key])


def _vector(fields: dict[str, Any], key: str, length: int) -> np.ndarray:
    value = fields.get(key)
    if not isinstance(value, np.ndarray) or value.shape != (length,):
        raise ValueError(f"{key} is not a vector of length {length}")
    if value.dtype.kind == "c" or not np.isfinite(value).all():
        raise ValueError(f"{key} is not real and finite")
    return value
