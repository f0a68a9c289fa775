# SPDX-License-Identifier: GPL-3.0-or-later
"""What the allocator is told, checked field by field. docs/messages.md defines the keys."""

import cmath
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.bounds import BernsteinBounds
from ..underlay_python import Frame

MESSAGE_VERSION = 1
_LAST_SLOT = 2**60  # sums and differences of slots stay within 64 bits
_FOUND, _NOT_RECEIVED = 1, 2  # in `earlier_found`; 0 is pilots that were missed
_MOST_EARLIER = 64  # bounds the work that one message can cause
_LARGEST = 1e30  # squares and sums of anything smaller stay finite

Fields = Mapping[str, Any]


def _integer(fields: Fields, key: str, end: int) -> int:
    value = fields.get(key)
    if type(value) is not int or not 0 <= value < end:
        raise ValueError(f"'{key}' is no integer from 0 to {end - 1}")
    return value


def _slot(fields: Fields) -> int:
    if _integer(fields, "version", _LAST_SLOT) != MESSAGE_VERSION:
        raise ValueError(f"'version' is not {MESSAGE_VERSION}")
    return _integer(fields, "slot", _LAST_SLOT)


def _real(fields: Fields, key: str) -> float:
    value = fields.get(key)
    if type(value) is not float or not abs(value) < _LARGEST:
        raise ValueError(f"'{key}' is no finite number")
    return value


def _vector(
    fields: Fields, key: str, kind: str, length: int | None, least: float = 0
) -> np.ndarray:
    """A finite vector of NumPy's `kind`, and if real then with no value under `least`."""
    value = fields.get(key)
    if not isinstance(value, np.ndarray) or value.dtype.kind != kind or value.size == 0:
        raise ValueError(f"'{key}' is missing or no vector of the right type")
    if length is not None and value.size != length:
        raise ValueError(f"'{key}' has {value.size} values, not {length}")
    if kind == "c":
        valid = cmath.isfinite(value.dot(value))
    else:
        valid = value.item(value.argmin()) >= least and value.item(value.argmax()) < _LARGEST
    if not valid:
        raise ValueError(f"'{key}' holds a value that is out of range or not finite")
    return value


def _bounds(fields: Fields, subcarriers: int) -> BernsteinBounds:
    return BernsteinBounds(
        _vector(fields, "low", "f", subcarriers),
        _vector(fields, "high", "f", subcarriers),
        _vector(fields, "mu", "f", subcarriers, least=-1),
        _vector(fields, "sigma", "f", subcarriers),
        _real(fields, "outage"),
        _real(fields, "delta"),
    )


class Sighting(NamedTuple):
    """What a user learnt of its channel to a PU from one slot's pilots."""

    estimate: np.ndarray
    error_variance: np.ndarray
    basis: np.ndarray
    error_power: np.ndarray
    channel_power: np.ndarray
    frequency_offset: float
    bounds: BernsteinBounds | None


class Reading(NamedTuple):
    """What hindsight needs of one slot's pilots. Both vectors are None if they were not found.

    `received` is false if the user's receiver lost the samples of those pilots.
    """

    slot: int
    user: int
    estimate: np.ndarray | None = None
    error_variance: np.ndarray | None = None
    received: bool = True


class Earlier(NamedTuple):
    """A report's repeat of the slots before it, newest first, with a row for each one found."""

    found: tuple[int, ...] = ()
    gains: np.ndarray = np.empty((0, 0))
    error_variances: np.ndarray = np.empty((0, 0))

    @classmethod
    def parse(cls, fields: Fields, subcarriers: int, slot: int) -> "Earlier":
        flags = fields.get("earlier_found", ())
        if isinstance(flags, tuple | np.ndarray) and len(flags) == 0:
            return cls()
        found = tuple(_vector(fields, "earlier_found", "i", None).tolist())
        if len(found) > min(slot, _MOST_EARLIER) or max(found) > _NOT_RECEIVED:
            raise ValueError("'earlier_found' has too many values, or one that is not 0, 1 or 2")
        if _FOUND not in found:
            return cls(found)
        gains, variances = (
            _vector(fields, key, "f", found.count(_FOUND) * subcarriers).reshape(-1, subcarriers)
            for key in ("earlier_gains", "earlier_error_variances")
        )
        return cls(found, gains, variances)

    def reading(self, slot: int, user: int, back: int) -> Reading:
        """That of the slot `back` slots before `slot`, from 1."""
        if self.found[back - 1] != _FOUND:
            return Reading(slot - back, user, received=self.found[back - 1] != _NOT_RECEIVED)
        row = self.found[: back - 1].count(_FOUND)
        return Reading(slot - back, user, np.sqrt(self.gains[row]), self.error_variances[row])


class ChannelReport(NamedTuple):
    """`sighting` is None where the pilots were not found."""

    user: int
    primary: int
    slot: int
    sighting: Sighting | None
    earlier: Earlier = Earlier()

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "ChannelReport":
        slot = _slot(fields)
        user = _integer(fields, "user", frame.users)
        primary = _integer(fields, "primary", frame.primaries)
        if type(fields.get("found")) is not bool:
            raise ValueError("'found' is no boolean")
        subcarriers = frame.subcarriers
        earlier = Earlier.parse(fields, subcarriers, slot)
        if not fields["found"]:
            return cls(user, primary, slot, None, earlier)
        error_power = _vector(fields, "error_power", "f", None)
        modes = error_power.size
        sighting = Sighting(
            _vector(fields, "estimate", "c", subcarriers),
            _vector(fields, "error_variance", "f", subcarriers),
            _vector(fields, "basis", "c", subcarriers * modes).reshape(subcarriers, modes),
            error_power,
            _vector(fields, "channel_power", "f", modes),
            _real(fields, "frequency_offset"),
            _bounds(fields, subcarriers) if "sigma" in fields else None,
        )
        if sighting.channel_power.item(sighting.channel_power.argmax()) == 0:
            raise ValueError("'channel_power' is zero, though pilots were heard")
        return cls(user, primary, slot, sighting, earlier)


class UplinkReport(NamedTuple):
    """What the base station's receiver saw in one slot."""

    slot: int
    sounded: np.ndarray
    gains: np.ndarray
    blocks: np.ndarray
    block_errors: np.ndarray

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "UplinkReport":
        users, subcarriers = frame.users, frame.subcarriers
        return cls(
            _slot(fields),
            _vector(fields, "sounded", "i", users) > 0,
            _vector(fields, "gains", "f", users * subcarriers).reshape(users, subcarriers),
            _vector(fields, "blocks", "i", users),
            _vector(fields, "block_errors", "i", users),
        )


class Status(NamedTuple):
    """How much a transmitter has left to send, and for how many slots it has sent nothing."""

    user: int
    slot: int
    queued_bytes: int
    silent_slots: int = 0

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "Status":
        slot = _slot(fields)
        return cls(
            _integer(fields, "user", frame.users),
            slot,
            _integer(fields, "queued_bytes", 2**62),
            _integer(fields, "silent_slots", slot + 1) if "silent_slots" in fields else 0,
        )
