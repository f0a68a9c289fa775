# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator's forecast of the channels to a primary user, as a channel of a Problem."""

import functools

from .._scheduling import Forecast
from .arguments import ComplexArray, RealArray, Shape
from .channels import EstimatedChannel


class ForecastChannel(EstimatedChannel):
    """A view of a Forecast. Its (K, N, L) factor is built only for a method that asks for it."""

    correlation, has_known_law, is_certain = None, True, False

    def __init__(self, forecast: Forecast) -> None:
        self.forecast, self._mean_gain = forecast, forecast.mean_gain()
        self.shape, self.is_certain = self._mean_gain.shape, forecast.is_certain()

    @functools.cached_property
    def estimate(self) -> ComplexArray:  # type: ignore[override]
        return self.forecast.estimate()

    @functools.cached_property
    def error_variance(self) -> RealArray:  # type: ignore[override]
        return self.forecast.variance()

    @functools.cached_property
    def factor(self) -> ComplexArray:  # type: ignore[override]
        return self.forecast.factor()

    def mean_gain(self, shape: Shape) -> RealArray:
        return self._mean_gain

    def copy(self) -> EstimatedChannel:
        """The same as plain arrays, which may be kept, stored, and shared between threads."""
        return EstimatedChannel.from_factor(self.estimate, self.factor)
