# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the interference of a slot can lie from what its powers and channel estimates give."""

import math
from collections.abc import Sequence

import numpy as np

from ..underlay_python import Frame
from .leakage import leakage_matrix
from .reports import Sighting

# The relative deviations in `waveform_spread`. They are fitted to the meter's readings, on channels
# of 1 to 16 taps and allocations of 2 to 52 subcarriers.
_PREFIX_SPREAD, _SIDELOBE_SPREAD, _GUARD_SPREAD = 0.4, 0.75, 9.0
# Gains whose squared steps between subcarriers are this large say nothing of the guard bands.
_MOST_ROUGHNESS = 0.15
# Before the first grant, so few subcarriers are assumed, with this share of the interference from
# their sidelobes.
_FIRST_SUBCARRIERS, _FIRST_SIDELOBES = 8, 0.1
# That of 16 equal modes. An allocation may avoid the errors of one estimate, but not of the next.
_LEAST_COHERENCE = 0.25


def first_spread(frame: Frame) -> float:
    """`waveform_spread` while nothing is known of the allocation."""
    return _data_spread(frame, _FIRST_SUBCARRIERS, _FIRST_SIDELOBES)


def waveform_spread(frame: Frame, power: np.ndarray, gain: np.ndarray) -> float:
    """The relative standard deviation of a slot's interference, for (K, N) `power` and `gain`.

    Each subcarrier has exactly the granted energy, but three things are left:

    - The cyclic prefixes vary with the data. They average out over symbols and subcarriers.
    - So do the sidelobes, which average out over symbols alone. They count by their share of the
      interference, which is large where the power lies in a notch.
    - The gains in the guard bands are unknown, the more so the faster they vary with frequency.
    """
    interference = power * gain
    if (total := interference.sum()) == 0:
        return first_spread(frame)
    shape = gain / np.maximum(gain.mean(axis=1, keepdims=True), np.finfo(float).tiny)
    steps = shape[:, 1:] - shape[:, :-1]
    roughness = float(interference.sum(axis=1) @ (steps * steps).mean(axis=1) / total)
    sidelobes = float(np.vdot(power, np.abs(gain @ leakage_matrix(frame).T - gain)) / total)
    data = _data_spread(frame, _effective_count(interference), sidelobes)
    return math.hypot(data, _GUARD_SPREAD * min(roughness, _MOST_ROUGHNESS) / frame.subcarriers)


def error_coherence(
    power: np.ndarray, estimate: np.ndarray, sightings: Sequence[Sighting | None]
) -> float:
    """The deviation that the estimates' errors give the interference, over that if in phase.

    To first order in an error of covariance ``B diag(e) B^H``, the variance of one user's
    interference is ``2 sum_m e_m |sum_n p_n conj(h_n) B_nm|^2``.
    """
    variance = in_phase = 0.0
    for weights, seen in zip(power * estimate.conj(), sightings, strict=True):
        if seen:
            variance += float(np.abs(weights @ seen.basis) ** 2 @ seen.error_power)
            in_phase += float(np.abs(weights) @ np.sqrt(seen.error_variance)) ** 2
    return min(max(math.sqrt(variance / in_phase), _LEAST_COHERENCE), 1.0) if in_phase else 1.0


def _data_spread(frame: Frame, subcarriers: float, sidelobes: float) -> float:
    spread = math.hypot(_PREFIX_SPREAD / subcarriers**0.5, _SIDELOBE_SPREAD * sidelobes)
    return spread / math.sqrt(frame.payload_symbols)


def _effective_count(values: np.ndarray) -> float:
    """``sum(x)^2 / sum(x^2)`` for the sums x over the users of (K, N) `values`."""
    share = values.sum(axis=0) / values.sum()
    return 1 / float(share @ share)
