# SPDX-License-Identifier: GPL-3.0-or-later
"""One slot's estimates of all channels to a primary user, checked."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model import arguments


class Snapshot:
    """Estimates without their phase. Rows of users who were not heard hold zeros.

    Attributes:
        heard: (K,) whose row holds no NaN.
        usable: (K,) heard, and not all zero, which is how recorders write a lost packet.
        amplitude, error_variance: (K, N) of the estimate.
        gain, deviation: (K, N) mean and standard deviation of the true gain, given the estimate.
    """

    def __init__(self, slot: int, estimate: ArrayLike, error_variance: ArrayLike) -> None:
        self.slot = slot
        values = np.asarray(estimate)
        if values.ndim != 2 or values.dtype.kind not in "iufc" or not values.size:
            raise ValueError(
                "estimate must be numbers of shape (users, subcarriers), "
                f"not {values.dtype} of shape {values.shape}"
            )
        self.heard = ~np.isnan(values).any(axis=1)
        if not self.heard.all():
            values = np.where(self.heard[:, None], values, 0)
            arguments.require_fit("error_variance", np.shape(error_variance), values.shape)
            error_variance = np.where(self.heard[:, None], error_variance, 0.0)
        if values.dtype.kind == "c":
            self.amplitude = arguments.nonnegative_array("estimate", np.abs(values))
        else:
            self.amplitude = np.sqrt(arguments.nonnegative_array("estimate", values))
        variance = arguments.nonnegative_array("error_variance", error_variance)
        self.error_variance = arguments.broadcast("error_variance", variance, values.shape)
        estimated = self.amplitude**2
        self.gain = estimated + variance
        self.deviation = np.sqrt(variance * (self.gain + estimated))
        self.usable = self.gain.any(axis=1)
