# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocation problem: who may transmit, and whom they must protect."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import RealArray
from .channels import Channel


class PrimaryUser:
    """A receiver at which Pr{interference > max_interference} must be at most `outage`.

    Args:
        channel: what is known of the gains from the users to it.
        max_interference: in the unit of gain times power; 0 allows no interference.
        outage: the target, between 0 and 1.
        delta: the probability that the Bernstein methods' truncated gains cover, eq. (13); between
            ``1 - outage`` and 1. None means ``1 - outage / 2``.
    """

    def __init__(
        self, channel: Channel, max_interference: float, outage: float, delta: float | None = None
    ) -> None:
        if not isinstance(channel, Channel):
            raise ValueError(
                "channel must be KnownGains, RayleighGains, EstimatedChannel or BoundedGains, "
                f"not {type(channel).__name__}"
            )
        self.channel = channel
        self.max_interference = _usable_limit(
            arguments.nonnegative_number("max_interference", max_interference)
        )
        self.outage = arguments.probability("outage", outage)
        self.delta = arguments.truncation_delta(delta, self.outage)

    def __repr__(self) -> str:
        return (
            f"PrimaryUser({self.channel!r}, max_interference={self.max_interference:g}, "
            f"outage={self.outage:g}, delta={self.delta})"
        )


class Problem:
    """Maximise the weighted sum rate of K users on N subcarriers, each held by at most one user.

    A user gets nothing where its gain, cap, budget or weight is zero.

    Args:
        gains: (K, N) gain over noise from each user to the base station.
        max_power: each user's budget; a scalar or (K,).
        primaries: the primary users to protect.
        weights: of the users' rates; a scalar or (K,). None means 1.
        max_subcarrier_power: a scalar, (N,) or (K, N). None means no cap.

    The attributes of the same names are read-only arrays at their full shapes, except that
    `primaries` is a tuple and `max_subcarrier_power` may be None. `shape` is (K, N).
    """

    def __init__(
        self,
        gains: ArrayLike,
        max_power: ArrayLike,
        primaries: Iterable[PrimaryUser] | PrimaryUser,
        weights: ArrayLike | None = None,
        max_subcarrier_power: ArrayLike | None = None,
    ) -> None:
        self.gains = arguments.nonnegative_array("gains", gains)
        if self.gains.ndim != 2:
            raise ValueError(f"gains must have shape (users, subcarriers), not {self.gains.shape}")
        self.shape: tuple[int, int] = (self.gains.shape[0], self.gains.shape[1])
        self.max_power = self._per_user("max_power", max_power)
        self.weights = self._per_user("weights", 1.0 if weights is None else weights)
        self.max_subcarrier_power: RealArray | None = None
        if max_subcarrier_power is not None:
            name = "max_subcarrier_power"
            caps = arguments.nonnegative_array(name, max_subcarrier_power, allow_infinite=True)
            self.max_subcarrier_power = arguments.broadcast(name, caps, self.shape)
        self.primaries = self._checked(primaries)

    @property
    def power_caps(self) -> RealArray:
        """(K, N) the most that each user may put on each subcarrier: its cap or its budget."""
        caps = np.inf if self.max_subcarrier_power is None else self.max_subcarrier_power
        return np.minimum(self.max_power[:, None], caps, out=np.empty(self.shape))

    def with_primaries(self, primaries: Iterable[PrimaryUser]) -> Problem:
        """The same users and limits on power, beside other primary users."""
        problem = copy.copy(self)
        problem.primaries = self._checked(primaries)
        return problem

    def _per_user(self, name: str, value: ArrayLike) -> RealArray:
        array = arguments.nonnegative_array(name, value, max_dimensions=1)
        if array.ndim and array.shape != self.shape[:1]:
            raise ValueError(
                f"{name} has {array.size} values, but gains has {self.shape[0]} rows, one per user"
            )
        return arguments.broadcast(name, array, self.shape[:1])

    def _checked(self, primaries: Iterable[PrimaryUser] | PrimaryUser) -> tuple[PrimaryUser, ...]:
        checked = tuple(primaries) if isinstance(primaries, Iterable) else (primaries,)
        for index, primary in enumerate(checked):
            if not isinstance(primary, PrimaryUser):
                raise ValueError(
                    f"primaries must be a list of PrimaryUser, but holds {type(primary).__name__}"
                )
            try:
                primary.channel.check_shape(self.shape)
            except ValueError as error:
                raise ValueError(f"primaries[{index}].channel must fit gains: {error}") from None
        return checked

    def __repr__(self) -> str:
        users, subcarriers = self.shape
        return f"<Problem: {users} users, {subcarriers} subcarriers, {len(self.primaries)} PUs>"


def primary_unchecked(channel: Channel, max_interference: float, outage: float) -> PrimaryUser:
    """A PrimaryUser from arguments that have been checked before."""
    primary = PrimaryUser.__new__(PrimaryUser)
    primary.channel, primary.outage, primary.delta = channel, outage, None
    primary.max_interference = _usable_limit(max_interference)
    return primary


def problem_unchecked(
    gains: RealArray,
    max_power: RealArray,
    primaries: Iterable[PrimaryUser],
    weights: RealArray,
    max_subcarrier_power: RealArray,
) -> Problem:
    """A Problem from arrays that have their full shapes, and are known to be good."""
    problem = Problem.__new__(Problem)
    problem.gains, problem.max_power, problem.weights = gains, max_power, weights
    problem.max_subcarrier_power, problem.primaries = max_subcarrier_power, tuple(primaries)
    users, subcarriers = gains.shape
    problem.shape = (users, subcarriers)
    return problem


def _usable_limit(limit: float) -> float:
    """Beyond this range, the variance of the interference would underflow to 0, or overflow."""
    if limit and not 1e-150 <= limit <= 1e150:
        raise ValueError(f"max_interference must be 0 or between 1e-150 and 1e150, not {limit}")
    return limit
