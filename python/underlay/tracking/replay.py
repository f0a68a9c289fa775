# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a method over a recorded trace, as a base station would have, snapshot by snapshot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..methods.allocate import allocate
from ..model import arguments
from ..model.arguments import RealArray
from ..model.channels import Channel, KnownGains
from ..model.problem import PrimaryUser, Problem
from .tracker import Tracker

# Keeps a sum taken in single precision under the limit too.
_BELOW_ROUNDING = 1 - 1e-6


@dataclass(frozen=True)
class ReplaySettings:
    """The grant for snapshot t may use the trace up to t - `lag`; 0 is perfect foresight.

    Without `tracking`, the method gets the tracker's prediction but no margin.
    """

    lag: int
    outage: float
    max_interference: float
    max_power: float
    max_subcarrier_power: float | None = None
    method: str = "auto"
    tracking: bool = True


@dataclass(frozen=True)
class Replay:
    """Per snapshot: the (T, N) grants, and their rate in bits, true interference and limit used.

    `guaranteed` is false where the method's assumptions did not hold for the predicted channel.
    """

    user: NDArray[np.int64]
    power: RealArray
    rate: RealArray
    interference: RealArray
    limit: RealArray
    guaranteed: NDArray[np.bool_]


def as_gains(trace: NDArray[Any]) -> RealArray:
    """Complex values are coefficients, and real ones are gains already."""
    if np.iscomplexobj(trace):
        return trace.real.astype(float) ** 2 + trace.imag.astype(float) ** 2
    return trace.astype(float)


def without_gaps(gains: RealArray) -> RealArray:
    """The PU is still there when a packet is lost: the user's next row, or its last, stands in."""
    filled = gains.copy()
    for rows in filled.swapaxes(0, 1):
        heard = np.flatnonzero(rows.any(axis=1))
        if len(heard):
            rows[:] = rows[heard[np.searchsorted(heard[:-1], np.arange(len(rows)))]]
    return filled


def replay(
    trace: NDArray[Any],
    uplink: RealArray,
    settings: ReplaySettings,
    on_snapshot: Callable[[], object] = lambda: None,
    measured: NDArray[np.bool_] | None = None,
) -> Replay:
    """Allocate for each snapshot of the (T, K, N) `uplink` gains and `trace` to the PU.

    The trace holds complex coefficients or real gains. A row of zeros is a lost packet. A grant
    gives no power where the newest snapshot that it may use is lost, or is not `measured`.
    """
    gains = as_gains(trace)
    if gains.ndim != 3 or uplink.shape != gains.shape:
        raise ValueError(f"uplink has shape {uplink.shape}, but the trace has {gains.shape}")
    snapshots, users, subcarriers = gains.shape
    lag = arguments.count("lag", settings.lag, 0)
    if lag >= snapshots:
        raise ValueError(f"lag must be less than the {snapshots} snapshots of the trace, not {lag}")
    if measured is None:
        measured = np.asarray(gains.any(axis=2, keepdims=True))
    gains = without_gaps(gains)
    max_interference = settings.max_interference
    tracker = Tracker(settings.outage)
    result = Replay(
        np.full((snapshots, subcarriers), -1),
        np.zeros((snapshots, subcarriers)),
        rate=np.zeros(snapshots),
        interference=np.zeros(snapshots),
        limit=np.zeros(snapshots),
        guaranteed=np.ones(snapshots, bool),
    )

    def grant(slot: int, uplink_gains: RealArray, channel: Channel, limit: float) -> RealArray:
        problem = Problem(
            uplink_gains,
            settings.max_power,
            [PrimaryUser(channel, limit, settings.outage)],
            max_subcarrier_power=settings.max_subcarrier_power,
        )
        allocation = allocate(problem, settings.method)
        power = allocation.power_matrix(users)
        result.user[slot], result.power[slot] = allocation.user, allocation.power
        result.rate[slot], result.limit[slot] = allocation.rate, limit
        result.interference[slot] = np.vdot(power, gains[slot])
        result.guaranteed[slot] = allocation.guaranteed
        return power

    for slot in range(snapshots):
        if lag == 0:
            known = KnownGains(gains[slot])
            grant(slot, uplink[slot] * measured[slot], known, max_interference * _BELOW_ROUNDING)
        elif slot >= lag:
            tracker.observe(slot - lag, trace[slot - lag])
            channel = tracker.predict(slot)
            limit = tracker.limit(max_interference) if settings.tracking else max_interference
            if limit > 0:
                usable = measured[slot - lag] & tracker.heard[:, None]
                power = grant(slot, uplink[slot] * usable, channel, limit)
                tracker.commit(slot, power, max_interference)
        on_snapshot()
    return result
