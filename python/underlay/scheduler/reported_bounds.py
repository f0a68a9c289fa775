# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the Bernstein bounds that came with the users' reports on a forecast."""

from collections.abc import Sequence

from ..methods.bernstein import bernstein_bounds
from ..model.arguments import RealArray
from ..model.bounds import BernsteinBounds
from ..model.channels import ChannelWithDelta, EstimatedChannel

_ARRAYS = ("low", "high", "mu", "sigma")


def with_reported_bounds(
    channel: EstimatedChannel,
    reported: Sequence[tuple[int, int | None, float, list[RealArray]]],
    slots: range,
    outage: float,
    is_still: bool,
) -> EstimatedChannel:
    """`channel`, the forecast for `slots`, with the bounds and the delta of the newest reports.

    `reported` holds a user, and the slot, delta and arrays of its bounds. They serve if they were
    made for the one slot that is granted. Bounds that name no slot describe the channel as it was,
    and serve if it `is_still`. For other users the bounds are those of `channel`. All share the
    first reported delta that eq. (14) allows for `outage`.
    """
    deltas = (delta for _, _, delta, _ in reported if 1 - outage < delta < 1)
    if (delta := next(deltas, None)) is None:
        return channel
    own = bernstein_bounds(channel, outage, delta)
    arrays = {name: getattr(own, name).copy() for name in _ARRAYS}
    for user, slot, own_delta, rows in reported:
        if own_delta == delta and (is_still if slot is None else list(slots) == [slot]):
            for name, row in zip(_ARRAYS, rows, strict=True):
                arrays[name][user] = row
    return ChannelWithDelta(channel, BernsteinBounds(**arrays, outage=outage, delta=delta))
