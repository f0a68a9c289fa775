# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the Bernstein bounds that came with the users' reports on a forecast."""

from collections.abc import Sequence

from ..methods.bernstein import bernstein_bounds
from ..model.bounds import BernsteinBounds
from ..model.channels import ChannelWithDelta, EstimatedChannel
from .reports import Sighting

_ARRAYS = ("low", "high", "mu", "sigma")


def with_reported_bounds(
    channel: EstimatedChannel,
    sightings: Sequence[Sighting | None],
    slots: range,
    outage: float,
    is_still: bool,
) -> EstimatedChannel:
    """`channel`, the forecast for `slots`, with the bounds and the delta of the newest reports.

    A user's bounds serve if they were made for the one slot that is granted. Bounds that name no
    slot describe the channel as it was, and serve if it `is_still`. For other users the bounds are
    those of `channel`. All share the first reported delta that eq. (14) allows for `outage`.
    """
    reported = [(user, seen, seen.bounds) for user, seen in enumerate(sightings) if seen]
    deltas = (bounds.delta for _, _, bounds in reported if bounds and 1 - outage < bounds.delta < 1)
    if (delta := next(deltas, None)) is None:
        return channel
    own = bernstein_bounds(channel, outage, delta)
    arrays = {name: getattr(own, name).copy() for name in _ARRAYS}
    for user, seen, bounds in reported:
        is_timely = is_still if seen.bounds_slot is None else list(slots) == [seen.bounds_slot]
        if bounds and bounds.delta == delta and is_timely:
            for name, array in arrays.items():
                array[user] = getattr(bounds, name)
    return ChannelWithDelta(channel, BernsteinBounds(**arrays, outage=outage, delta=delta))
