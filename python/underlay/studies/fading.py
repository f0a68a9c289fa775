# SPDX-License-Identifier: GPL-3.0-or-later
"""Random channels for the studies."""

from __future__ import annotations

import numpy as np

from ..model.arguments import ComplexArray, RealArray, Shape

TAPS = 4
UPLINK_MEAN = 10.0


def rayleigh(rng: np.random.Generator, shape: Shape, taps: int = TAPS) -> ComplexArray:
    """Coefficients of unit mean power from equal taps, eq. (19); the last axis is frequency."""
    taps = min(taps, shape[-1])
    parts = rng.normal(scale=np.sqrt(0.5 / taps), size=(*shape[:-1], taps, 2))
    return np.fft.fft(parts[..., 0] + 1j * parts[..., 1], shape[-1])


def uplink_gains(rng: np.random.Generator, shape: Shape) -> RealArray:
    """Gains over noise to the base station: four taps, 10 dB at unit power."""
    return UPLINK_MEAN * np.abs(rayleigh(rng, shape)) ** 2
