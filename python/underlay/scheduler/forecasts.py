# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels to one PU during the uplink part of a slot, as the users' reports show them."""

from collections.abc import Sequence

import numpy as np

from .._scheduling import error_factor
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

    def channel(self, slots: range, sightings: list[Sighting | None]) -> EstimatedChannel:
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
        factor = error_factor(variance, sightings).reshape(*variance.shape, -1)
        return EstimatedChannel.from_factor(estimate, factor)


def is_block_fading(sightings: Sequence[Sighting | None]) -> bool:
    """Whether all users who have reported say that the channel stands still within each slot."""
    return all(seen.block_fading for seen in sightings if seen)
