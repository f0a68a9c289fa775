# SPDX-License-Identifier: GPL-3.0-or-later
"""What the users tell the allocator, checked field by field. docs/messages.md defines the keys."""

from typing import NamedTuple

import numpy as np

from ..model.bounds import BernsteinBounds
from ..underlay_python import Frame
from .fields import Fields, read_integer, read_real, read_slot, read_vector

_FOUND, _NOT_RECEIVED = 1, 2  # in `earlier_found`; 0 is pilots that were missed
_MOST_EARLIER = 64  # bounds the work that one message can cause


def _bounds(fields: Fields, subcarriers: int) -> BernsteinBounds:
    bounds = BernsteinBounds(
        read_vector(fields, "low", "f", subcarriers),
        read_vector(fields, "high", "f", subcarriers),
        read_vector(fields, "mu", "f", subcarriers, least=-1),
        read_vector(fields, "sigma", "f", subcarriers),
        read_real(fields, "outage"),
        read_real(fields, "delta"),
    )
    if (bounds.high < bounds.low).any() or bounds.mu.max() > 1:
        raise ValueError("'high' is below 'low', or 'mu' is above 1")
    return bounds


class Sighting(NamedTuple):
    """What a user learnt of its channel to a PU from one slot's pilots.

    `bounds` are those of a forecast for `bounds_slot`, or of `estimate` if that is None. With
    `block_fading`, the channel stands still within each slot.
    """

    estimate: np.ndarray
    error_variance: np.ndarray
    basis: np.ndarray
    error_power: np.ndarray
    channel_power: np.ndarray
    frequency_offset: float
    bounds: BernsteinBounds | None
    bounds_slot: int | None
    block_fading: bool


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
        found = tuple(read_vector(fields, "earlier_found", "i", None).tolist())
        if len(found) > min(slot, _MOST_EARLIER) or max(found) > _NOT_RECEIVED:
            raise ValueError("'earlier_found' has too many values, or one that is not 0, 1 or 2")
        if _FOUND not in found:
            return cls(found)
        gains, variances = (
            read_vector(fields, key, "f", found.count(_FOUND) * subcarriers).reshape(
                -1, subcarriers
            )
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
        slot = read_slot(fields)
        user = read_integer(fields, "user", frame.users)
        primary = read_integer(fields, "primary", frame.primaries)
        if type(fields.get("found")) is not bool:
            raise ValueError("'found' is no boolean")
        subcarriers = frame.subcarriers
        earlier = Earlier.parse(fields, subcarriers, slot)
        if not fields["found"]:
            return cls(user, primary, slot, None, earlier)
        error_power = read_vector(fields, "error_power", "f", None)
        modes = error_power.size
        sighting = Sighting(
            read_vector(fields, "estimate", "c", subcarriers),
            read_vector(fields, "error_variance", "f", subcarriers),
            read_vector(fields, "basis", "c", subcarriers * modes).reshape(subcarriers, modes),
            error_power,
            read_vector(fields, "channel_power", "f", modes),
            read_real(fields, "frequency_offset"),
            _bounds(fields, subcarriers) if "sigma" in fields else None,
            read_integer(fields, "bounds_slot", 2**63) if "bounds_slot" in fields else None,
            fields.get("block_fading") is True,
        )
        if sighting.channel_power.item(sighting.channel_power.argmax()) == 0:
            raise ValueError("'channel_power' is zero, though pilots were heard")
        return cls(user, primary, slot, sighting, earlier)


class Status(NamedTuple):
    """How much a transmitter has left to send, and for how many slots it has sent nothing."""

    user: int
    slot: int
    queued_bytes: int
    silent_slots: int = 0

    @classmethod
    def parse(cls, fields: Fields, frame: Frame) -> "Status":
        slot = read_slot(fields)
        return cls(
            read_integer(fields, "user", frame.users),
            slot,
            read_integer(fields, "queued_bytes", 2**62),
            read_integer(fields, "silent_slots", slot + 1) if "silent_slots" in fields else 0,
        )
