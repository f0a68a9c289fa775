# SPDX-License-Identifier: GPL-3.0-or-later
"""A linear predictor of channel amplitudes that learns its own weights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._tracking import Snapshot
from ..model.arguments import RealArray

# The forgetting factors of the running means: 2, 7 and 50 slots.
_MEMORIES = np.array([0.5, 0.85, 0.98])[:, None, None]
_FEATURES = 3 * (len(_MEMORIES) + 1) + 2
# Of the regression: 50 slots, each with K x N equations.
_FORGETTING = 0.98
# After a step in amplitude of more than this factor, the past is rescaled to within it.
_LARGEST_JUMP = 8.0
# A fading channel's error is about as large in a notch as at a peak. The rest grows with the gain.
_FLAT_SHARE = 0.9
# The error variance, over the mean gain, that is claimed until errors have been measured.
_PRIOR_VARIANCE = 0.25
# Amplitudes below this share of the mean are in a notch, and tend to rise. That matters to methods
# that take the forecast as true, since they put all their power there.
_NOTCH = 0.3
# Ridge regression: the fixed part holds the weights near 0 for the first slots, and the part that
# grows with the data keeps nearly equal features from cancelling each other.
_RIDGE, _RELATIVE_RIDGE = 50.0, 1e-3
# A snapshot whose squared error is over this many times the usual gets less weight, as an outlier.
_OUTLIER_ERROR = 3.0
# Features are also smoothed over this many subcarriers on either side, which averages their noise.
_NEIGHBOURS = 2


class Forecast(NamedTuple):
    """(K, N) amplitudes and the variance of their complex error, and what they were made from."""

    amplitude: RealArray
    variance: RealArray
    features: RealArray
    latest: RealArray


class Predictor:
    """Forecasts each amplitude as ``latest + weights . features``, by ridge regression.

    The weights are fitted by exponentially weighted least squares. The features are the
    differences between the past and the present.

    The past is the previous snapshot and three running means. Each enters as it is, smoothed
    across subcarriers, and as a common change of level. Two more features smooth the present, and
    let its notches fill.

    All users and subcarriers share the weights, so they are learned within tens of slots: they come
    to average a noisy channel, and to extrapolate a moving one. Only ratios of amplitudes matter,
    so any scale of gains works. benchmarks/tuning.py measures what each constant is worth.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._latest = np.zeros(shape)
        self._past = np.zeros((len(_MEMORIES) + 1, *shape))
        self._normal = np.zeros((_FEATURES, _FEATURES))
        self._moment = np.zeros(_FEATURES)

    def advance(self, seen: Snapshot) -> None:
        """Take in the newest snapshot."""
        rows = np.array(seen.usable)
        latest = np.sqrt(seen.gain[rows])
        past = self._past[:, rows]
        past[0] = self._latest[rows]
        # After a step, the past is brought near the new level, or it would swamp the present.
        level, new_level = _level(past), _level(latest)
        near = np.clip(level, new_level / _LARGEST_JUMP, new_level * _LARGEST_JUMP)
        past = np.where(level > 0, past * (near / np.where(level > 0, level, 1)), latest)
        past[1:] = _MEMORIES * past[1:] + (1 - _MEMORIES) * latest
        self._past[:, rows], self._latest[rows] = past, latest

    def forecast(self) -> Forecast:
        """The forecast for as many slots ahead as `learn` has been comparing."""
        latest = self._latest
        level = _level(latest)
        # Nothing is known of a user who was never heard: assume the strongest channel seen.
        fallback = (level == 0) * (level.max() or 1.0)
        change = self._past - latest
        along = (change * latest).mean(axis=2, keepdims=True) / (level + fallback) ** 2
        rebound = np.hypot(latest, _NOTCH * level) - latest
        features = np.concatenate(
            [change, along * latest, _smoothed(change), [_smoothed(latest) - latest, rebound]]
        )
        ridge = _RIDGE + _RELATIVE_RIDGE * np.trace(self._normal) / _FEATURES
        weights = np.linalg.solve(self._normal + ridge * np.eye(_FEATURES), self._moment)
        amplitude = np.maximum(latest + np.tensordot(weights, features, 1), 0) + fallback
        usual = _level(self._past[-1]) + fallback
        variance = _PRIOR_VARIANCE * ((1 - _FLAT_SHARE) * latest**2 + _FLAT_SHARE * usual**2)
        return Forecast(amplitude, variance, features, latest.copy())

    def learn(self, forecast: Forecast, seen: Snapshot, error_scale: RealArray) -> None:
        """Refit by weighted least squares, now that the slot of `forecast` has been `seen`."""
        amplitude = np.sqrt(seen.gain)
        miss = ((amplitude - forecast.amplitude) ** 2 / forecast.variance).mean(axis=1)
        # Half of a circular error's variance is in the amplitude.
        weight = np.array(seen.usable) / np.maximum(error_scale / 2, miss / _OUTLIER_ERROR)
        root = np.sqrt(weight[:, None] / forecast.variance)
        features = (forecast.features * root).reshape(_FEATURES, -1)
        change = ((amplitude - forecast.latest) * root).ravel()
        self._normal = _FORGETTING * self._normal + features @ features.T
        self._moment = _FORGETTING * self._moment + features @ change


def _level(amplitude: RealArray) -> RealArray:
    return np.asarray(np.sqrt((amplitude**2).mean(axis=-1, keepdims=True)))


def _smoothed(values: RealArray) -> RealArray:
    """The moving average across subcarriers, with the edges repeated."""
    count, width = values.shape[-1], 2 * _NEIGHBOURS + 1
    padded = values[..., np.clip(np.arange(-_NEIGHBOURS, count + _NEIGHBOURS), 0, count - 1)]
    return np.asarray(sum(padded[..., shift : shift + count] for shift in range(width)) / width)
