# SPDX-License-Identifier: GPL-3.0-or-later
"""What the users know of their channels to a primary user.

Gains are linear. An array is (K, N) for K users and N subcarriers, or anything that broadcasts to
it: a scalar, (N,) for all users alike, or (K, 1) for all subcarriers alike.
"""

from __future__ import annotations

import abc
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arguments
from .arguments import ComplexArray, RealArray, Shape, broadcast
from .bounds import BernsteinBounds
from .correlation import Correlation


class Channel(abc.ABC):
    """One kind of knowledge of the gains from the users to a primary user.

    Attributes:
        shape: the shape that the arguments have together; () if all are scalars.
        correlation: between one user's subcarriers, if it was given.
    """

    def __init__(self, correlation: Correlation | None, **arrays: NDArray[Any]) -> None:
        if not (correlation is None or isinstance(correlation, Correlation)):
            raise ValueError(
                "correlation must be a Correlation or None, not "
                f"{type(correlation).__name__}; see Correlation.from_matrix"
            )
        self.correlation = correlation
        self._shapes = {name: array.shape for name, array in arrays.items()}
        self.shape: Shape = ()
        for name, found in self._shapes.items():
            self.shape = arguments.widen(self.shape, name, found)
        if correlation is not None:
            if self.shape[-1:] in ((), (1,)):
                self.shape = (*self.shape[:-1], correlation.size)
            self._check_correlation(self.shape)

    def check_shape(self, shape: Shape) -> None:
        """Raise a ValueError that names the argument which does not fit `shape` = (K, N)."""
        if shape != self.shape:
            for name, found in self._shapes.items():
                arguments.require_fit(name, found, shape)
            self._check_correlation(shape)

    def _check_correlation(self, shape: Shape) -> None:
        if self.correlation is not None and self.correlation.size != shape[-1]:
            raise ValueError(
                f"correlation is for {self.correlation.size} subcarriers, not {shape[-1]}"
            )

    @property
    def is_independent(self) -> bool:
        """Whether the subcarriers are known to be independent of each other."""
        return self.correlation is not None and self.correlation.is_independent

    @property
    def has_known_law(self) -> bool:
        """Whether the joint law of all gains is known, so that there is one true outage."""
        return False

    @abc.abstractmethod
    def mean_gain(self, shape: Shape) -> RealArray:
        """The mean of each gain; where it is not known, the largest that it can be."""

    @abc.abstractmethod
    def gain_variance(self, shape: Shape) -> RealArray:
        """The variance of each gain; where it is not known, the largest that it can be."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self.shape}>"


class GaussianChannel(Channel):
    """Gains |estimate + error|^2, where the error is circular Gaussian.

    Known gains (no error) and Rayleigh fading (no estimate) are its two extremes.

    Attributes:
        estimate, error_variance: as given, not broadcast.
        factor: (K, N, L) if each user has an error covariance F F^H of its own, else None.
        bounds: Bernstein bounds that were computed elsewhere, or None.
    """

    estimate: ComplexArray
    error_variance: RealArray
    factor: ComplexArray | None = None
    bounds: BernsteinBounds | None = None

    @property
    def is_certain(self) -> bool:
        """Whether there is no error at all."""
        return self.error_variance.item(self.error_variance.argmax()) == 0

    @property
    def is_independent(self) -> bool:
        return super().is_independent or self.is_certain

    @property
    def has_known_law(self) -> bool:
        return self.correlation is not None or self.factor is not None or self.is_certain

    def arrays(self, shape: Shape) -> tuple[ComplexArray, RealArray]:
        """The estimate and the error variance, both at `shape`."""
        return (
            broadcast("estimate", self.estimate, shape),
            broadcast("error_variance", self.error_variance, shape),
        )

    def estimated_gain(self, shape: Shape) -> RealArray:
        """|estimate|^2."""
        return broadcast("estimate", self.estimate.real**2 + self.estimate.imag**2, shape)

    def mean_gain(self, shape: Shape) -> RealArray:
        return self.estimated_gain(shape) + self.error_variance

    def gain_variance(self, shape: Shape) -> RealArray:
        return self.error_variance * (self.error_variance + 2 * self.estimated_gain(shape))


class KnownGains(GaussianChannel):
    """Perfect knowledge: the interference is sum(gains * power), with certainty.

    Args:
        gains: linear power gains from the users to the primary user: (K, N), (N,), (K, 1) or a
            scalar.
    """

    def __init__(self, gains: ArrayLike) -> None:
        self.gains = arguments.nonnegative_array("gains", gains)
        super().__init__(None, gains=self.gains)
        self.estimate = np.asarray(np.sqrt(self.gains), np.complex128)
        self.error_variance = np.zeros(())

    def estimated_gain(self, shape: Shape) -> RealArray:
        return broadcast("gains", self.gains, shape)


class RayleighGains(GaussianChannel):
    """No estimate: each gain is exponential with the given mean, eq. (15).

    Args:
        mean: linear mean power gains from the users to the primary user: (K, N), (N,), (K, 1) or a
            scalar.
        correlation: between one user's complex coefficients; None means unknown, not independent.
    """

    def __init__(self, mean: ArrayLike, correlation: Correlation | None = None) -> None:
        self.mean = arguments.nonnegative_array("mean", mean)
        super().__init__(correlation, mean=self.mean)
        self.estimate = np.zeros((), np.complex128)
        self.error_variance = self.mean


class EstimatedChannel(GaussianChannel):
    """A complex estimate of each coefficient, with a Gaussian error, eq. (18).

    Args:
        estimate: complex coefficients, not gains: (K, N), (N,), (K, 1) or a scalar.
        error_variance: E|error|^2; 0 is perfect knowledge.
        correlation: of one user's errors; None means unknown, not independent.
    """

    def __init__(
        self, estimate: ArrayLike, error_variance: ArrayLike, correlation: Correlation | None = None
    ) -> None:
        self.estimate = arguments.complex_array("estimate", estimate)
        self.error_variance = arguments.nonnegative_array("error_variance", error_variance)
        super().__init__(correlation, estimate=self.estimate, error_variance=self.error_variance)

    @classmethod
    def from_factor(cls, estimate: ArrayLike, factor: ArrayLike) -> EstimatedChannel:
        """User k's error has the covariance F F^H, where F = `factor[k]` has shape (N, L).

        Pad with columns of zeros where users differ in rank. One (N, L) factor serves all users.
        """
        factor = arguments.complex_array("factor", factor, 3)
        estimate = arguments.complex_array("estimate", estimate)
        if factor.ndim < 2 or factor.shape[-2:-1] != estimate.shape[-1:]:
            raise ValueError(
                f"factor must have shape (K, N, L) for an estimate of shape {estimate.shape}, "
                f"but has {factor.shape}"
            )
        factor = factor.reshape(-1, *factor.shape[-2:])
        parts = factor.view(np.float64)
        channel = cls.__new__(cls)
        channel.estimate, channel.factor = estimate, factor
        channel.error_variance = np.einsum("knl,knl->kn", parts, parts)
        Channel.__init__(channel, None, estimate=estimate, factor=channel.error_variance)
        return channel

    def with_error_scale(self, scale: ArrayLike) -> EstimatedChannel:
        """A copy whose error covariance is `scale` times as large: a scalar, or one per user."""
        scale = arguments.nonnegative_array("scale", scale, 1).reshape(-1, 1)
        return self._replace(
            shape=arguments.widen(self.shape, "scale", scale.shape),
            _shapes={**self._shapes, "scale": scale.shape},
            error_variance=self.error_variance * scale,
            factor=None if self.factor is None else self.factor * np.sqrt(scale)[:, :, None],
            bounds=None,
        )

    def with_bounds(self, bounds: BernsteinBounds) -> EstimatedChannel:
        """A copy that carries this channel's Bernstein bounds, computed elsewhere.

        The Bernstein methods use them if they were made for the same delta.
        """
        arrays = {
            "low": arguments.nonnegative_array("bounds.low", bounds.low),
            "high": arguments.nonnegative_array("bounds.high", bounds.high),
            "mu": arguments.real_array("bounds.mu", bounds.mu),
            "sigma": arguments.nonnegative_array("bounds.sigma", bounds.sigma),
        }
        arrays = {name: broadcast(f"bounds.{name}", a, self.shape) for name, a in arrays.items()}
        if (arrays["high"] < arrays["low"]).any() or np.abs(arrays["mu"]).max() > 1:
            raise ValueError("bounds must have low <= high, and mu between -1 and 1")
        return self._replace(
            bounds=BernsteinBounds(**arrays, outage=bounds.outage, delta=bounds.delta)
        )

    def _replace(self, **attributes: Any) -> EstimatedChannel:
        channel = object.__new__(type(self))
        channel.__dict__.update(self.__dict__, **attributes)
        return channel


class ChannelWithDelta(EstimatedChannel):
    """A channel with `bounds`, whose delta applies unless a primary user states its own."""

    def __init__(self, channel: EstimatedChannel, bounds: BernsteinBounds) -> None:
        vars(self).update(vars(channel.with_bounds(bounds)))


class BoundedGains(Channel):
    """Gains of unknown law between `low` and `high`: the families of the paper's Fig. 9.

    Gains are linear power gains. Each array is (K, N), (N,), (K, 1) or a scalar.

    Args:
        low: the least that each gain can be.
        high: the most that it can be.
        symmetric: the law is symmetric about the middle of the support.
        unimodal: the law is unimodal, with its mode at the middle of the support.
        mean: the mean, if it is known.
        mean_range: (least, greatest) mean, if only that is known.
        variance: the variance, if it is known.
        correlation: of the gains themselves; an identity matrix declares them independent.

    Attributes:
        mean_low, mean_high: the range of the mean that all this knowledge leaves.
    """

    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        *,
        symmetric: bool = False,
        unimodal: bool = False,
        mean: ArrayLike | None = None,
        mean_range: tuple[ArrayLike, ArrayLike] | None = None,
        variance: ArrayLike | None = None,
        correlation: Correlation | None = None,
    ) -> None:
        given = {"low": low, "high": high}
        if mean_range is not None:
            if mean is not None:
                raise ValueError("give mean or mean_range, not both")
            try:
                given["mean_range[0]"], given["mean_range[1]"] = mean_range
            except (TypeError, ValueError):
                raise ValueError("mean_range must be a pair: (least, greatest)") from None
        if mean is not None:
            given["mean"] = mean
        if variance is not None:
            given["variance"] = variance
        arrays = {name: arguments.nonnegative_array(name, value) for name, value in given.items()}
        super().__init__(correlation, **arrays)
        for name, flag in (("symmetric", symmetric), ("unimodal", unimodal)):
            if flag not in (True, False):
                raise ValueError(f"{name} must be true or false, not {flag!r}")
        self.low, self.high, self.variance = arrays["low"], arrays["high"], arrays.get("variance")
        self.symmetric, self.unimodal = bool(symmetric), bool(unimodal)
        self.has_stated_mean = mean is not None or mean_range is not None
        if (self.high < self.low).any():
            raise ValueError("high must not be below low")
        self._narrow_mean(
            "mean" if mean_range is None else "mean_range",
            arrays.get("mean", arrays.get("mean_range[0]", self.low)),
            arrays.get("mean", arrays.get("mean_range[1]", self.high)),
        )
        if self.variance is not None and (self.variance > self._most_variance() * 1.000001).any():
            raise ValueError("variance is larger than any law with this support and mean can have")

    def _narrow_mean(self, name: str, least: RealArray, greatest: RealArray) -> None:
        middle = (self.low + self.high) / 2
        reach = (self.high - self.low) * (0 if self.symmetric else 0.25 if self.unimodal else 0.5)
        self.mean_low = np.maximum(least, middle - reach)
        self.mean_high = np.minimum(greatest, middle + reach)
        if (self.mean_low > self.mean_high + 1e-9 * self.high).any():
            raise ValueError(f"{name} is impossible for a law of this support and shape")

    def _most_variance(self) -> RealArray:
        if self.unimodal:
            return (self.high - self.low) ** 2 / 12
        mean = np.clip((self.low + self.high) / 2, self.mean_low, self.mean_high)
        return np.maximum((self.high - mean) * (mean - self.low), 0)

    def mean_gain(self, shape: Shape) -> RealArray:
        return broadcast("mean", np.asarray(self.mean_high), shape)

    def gain_variance(self, shape: Shape) -> RealArray:
        variance = self._most_variance() if self.variance is None else self.variance
        return broadcast("variance", np.asarray(variance), shape)
