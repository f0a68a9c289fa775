# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels to one PU during the uplink part of a slot, as the users' reports show them."""

from collections.abc import Sequence

import numpy as np

from .._tracking import Forecaster, Snapshot
from ..model.channels import EstimatedChannel
from ..underlay_python import Frame
from .reports import Sighting


class PrimaryForecasts:
    """A `Forecaster` on the timing of a frame, whose errors get the reports' covariance.

    Args:
        doppler: in Hz, a guess for users who have reported only once.
    """

    def __init__(self, frame: Frame, primary: int, doppler: float) -> None:
        uplink_middle = frame.uplink_start + frame.uplink_length / 2
        pilot_middle = frame.pilot_start(primary) + frame.pilot_length / 2
        self._offset = (uplink_middle - pilot_middle) / frame.slot_length
        self._span = frame.uplink_length / frame.slot_length
        self._forecaster = Forecaster(frame.users, frame.subcarriers, doppler * frame.slot_duration)

    def observe(self, slot: int, estimate: np.ndarray, error_variance: np.ndarray) -> None:
        """Takes in the (K, N) estimates of `slot`; NaN for users who have none."""
        self._forecaster.observe(slot, estimate, error_variance)

    def interpolated(self, slot: int) -> Snapshot:
        """The channels in `slot`, now that the next one's estimates are in, where that is safe."""
        return Snapshot(slot, *self._forecaster.interpolate(slot, self._offset, self._span))

    def channel(self, slots: range, sightings: Sequence[Sighting | None]) -> EstimatedChannel:
        """One forecast for all `slots`; zeros for users never seen.

        Each gain has the largest mean and error of those in the first, middle and last slot.
        """
        time = (0.0, 0.0) if is_block_fading(sightings) else (self._offset, self._span)
        estimate, variance = self._forecaster.forecast(slots[0], *time)
        if len(slots) > 1:
            mean = np.abs(estimate) ** 2 + variance
            for slot in {slots[len(slots) // 2], slots[-1]}:
                later, error = self._forecaster.forecast(slot, *time)
                mean = np.maximum(mean, np.abs(later) ** 2 + error)
                variance = np.maximum(variance, error)
            estimate = np.sqrt(mean - variance) * np.exp(1j * np.angle(estimate))
        return EstimatedChannel.from_factor(estimate, _error_factor(variance, sightings))


def is_block_fading(sightings: Sequence[Sighting | None]) -> bool:
    """Whether all users who have reported say that the channel stands still within each slot."""
    return all(seen.block_fading for seen in sightings if seen)


def _error_factor(variance: np.ndarray, sightings: Sequence[Sighting | None]) -> np.ndarray:
    """(K, N, L) factors of error covariances that have the diagonal `variance`.

    An error no larger than the newest estimate's is correlated across subcarriers as that is. What
    a forecast adds to it comes from fading, and is correlated as the channel itself.
    """
    modes = max((seen.error_power.size for seen in sightings if seen), default=1)
    factor = np.zeros((*variance.shape, modes), complex)
    for user, (seen, total) in enumerate(zip(sightings, variance.mean(axis=1), strict=True)):
        if seen:
            added = max(total - seen.error_power.sum(), 0.0) / seen.channel_power.sum()
            power = seen.error_power + added * seen.channel_power
            factor[user, :, : power.size] = seen.basis * np.sqrt(power)
    parts = factor.view(float)
    diagonal = np.einsum("knl,knl->kn", parts, parts)
    if not diagonal.all():  # a subcarrier that no mode reaches
        factor[diagonal == 0, 0], diagonal[diagonal == 0] = 1.0, 1.0
    return np.asarray(factor * np.sqrt(variance / diagonal)[:, :, None])
