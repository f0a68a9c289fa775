# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference that a past slot caused, as later estimates show it."""

from __future__ import annotations

import math

import numpy as np

from ..model.arguments import RealArray
from .interference import Interference
from .snapshot import Snapshot

_LONGEST_SPAN = 3
_FORGETTING = 0.8
_SMOOTH, _ROUGH = 0.3, 0.8


class Case:
    """A slot that waits for its verdict. Users' shares of the interference are added as found.

    Attributes:
        waiting: (K,) the users who transmitted and whose share is not known yet.
        closed: whether no later estimate can add anything.
    """

    def __init__(self, slot: int, power: RealArray) -> None:
        self.slot, self.power = slot, power
        self.waiting = power.any(axis=1)
        self.closed = False
        self._mean = self._variance = 0.0

    def shares(self, moments: RealArray) -> RealArray:
        """(..., K) each user's power summed against the (..., K, N) `moments`."""
        return np.asarray(np.einsum("...kn,kn->...k", moments, self.power))

    def add(self, users: np.ndarray, mean: RealArray, deviation: RealArray) -> None:
        """Add the shares of those `users` (a mask) who are still waiting."""
        users = users & self.waiting
        self._mean += float(mean @ users)
        self._variance += float(deviation**2 @ users)
        self.waiting = self.waiting ^ users

    def verdict(self) -> Interference | None:
        """The interference, or None if some user's share is unknown."""
        return None if self.waiting.any() else Interference(self._mean, math.sqrt(self._variance))


class AtEstimates:
    """The estimate of a slot is the channel of that slot."""

    delay = 0

    def examine(self, cases: list[Case], seen: Snapshot) -> None:
        """Apply the newest estimates to the cases of that slot and earlier ones."""
        for case in cases:
            if case.slot == seen.slot:
                case.add(seen.heard, case.shares(seen.gain), case.shares(seen.deviation))
            case.closed = True


class BetweenEstimates:
    """The estimate of a slot is the channel at its start, so the slot lies between two estimates.

    Where a user's gains have been moving along straight lines, the two are interpolated, across up
    to two missing estimates. Where they have not, the worse one counts, and no gap is bridged.
    """

    delay = 1

    def __init__(self, first: Snapshot) -> None:
        users = len(first.heard)
        self._heard_at = np.full(users, first.slot - 2 * _LONGEST_SPAN)
        self._moments = np.zeros((2, *first.gain.shape))
        self._slope = np.zeros(first.gain.shape)
        self._bend_energy, self._slope_energy = np.zeros(users), np.zeros(users)

    def examine(self, cases: list[Case], seen: Snapshot) -> None:
        """Apply the newest estimates to the cases of earlier slots."""
        moments = np.array([seen.gain, seen.deviation])
        span = seen.slot - self._heard_at
        roughness = self._roughness(seen, span)
        spanned = seen.heard & (span <= np.where(roughness < 1, _LONGEST_SPAN, 1))
        for case in cases:
            before, after = case.shares(self._moments), case.shares(moments)
            since = case.slot - self._heard_at
            line = before + (after - before) * ((since + 0.5) / span)
            case.add(
                spanned & (since >= 0), *(line + roughness * (np.maximum(before, after) - line))
            )
            case.closed = seen.slot - case.slot >= _LONGEST_SPAN or not case.waiting.any()
        np.copyto(self._moments, moments, where=seen.heard[:, None])
        self._heard_at[seen.heard] = seen.slot

    def _roughness(self, seen: Snapshot, span: np.ndarray) -> RealArray:
        """(K,) from 0 to 1, by second differences over first ones, less the estimates' noise.

        That ratio is near 0 for slow fading, 2 for a random walk and 3 for unrelated snapshots.
        """
        slope = (seen.gain - self._moments[0]) / span[:, None]
        bend = slope - self._slope
        noise = np.einsum("kn,kn->k", seen.deviation, seen.deviation)
        self._bend_energy *= _FORGETTING
        self._bend_energy += seen.heard * (np.einsum("kn,kn->k", bend, bend) - 6 * noise)
        self._slope_energy *= _FORGETTING
        self._slope_energy += seen.heard * np.einsum("kn,kn->k", slope, slope)
        np.copyto(self._slope, slope, where=seen.heard[:, None])
        ratio = self._bend_energy / np.where(self._slope_energy > 0, self._slope_energy, np.inf)
        return np.asarray(np.minimum(np.maximum((ratio - _SMOOTH) / (_ROUGH - _SMOOTH), 0), 1))
