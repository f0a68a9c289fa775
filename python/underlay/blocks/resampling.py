# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording at another sample rate or centre, with the gain of the signal's band unchanged."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..files.recordings import Recording
from ..underlay_python import Frame

# The filter's ripple is as small as its leakage: 70 dB down makes 0.003 dB.
_REJECTION_DB = 70
# Subcarrier spacings that stay flat beyond the outermost subcarrier, for a frequency offset.
_MARGIN = 1.5
# The narrowest transition, as a share of the lower rate. A narrower one rings for too long.
_LEAST_TRANSITION = 0.02
_LARGEST_DENOMINATOR = 2000  # the ratio is then right to 250 ppm at worst, and mostly exact
MOST_OVERSAMPLING = 256
# A DC spike is the median of the means of so many blocks of so many samples, which bursts leave be.
_SPIKE_BLOCKS, _SPIKE_BLOCK = 1024, 256
_SPIKE_ERRORS = 4  # a median within so many standard errors of zero is no spike


def band_share(frame: Frame) -> float:
    """The share of the frame's sample rate that must pass unchanged."""
    return float(2 * (np.abs(frame.bins).max() + _MARGIN) / frame.fft_size)


def can_resample(oversampling: float, frame: Frame) -> bool:
    """Whether a recording at this multiple of the frame's rate holds all of its subcarriers."""
    fits = band_share(frame) <= (1 - _LEAST_TRANSITION) * min(oversampling, 1)
    return oversampling <= MOST_OVERSAMPLING and fits


def holds_band(offset: float, oversampling: float, frame: Frame) -> bool:
    """Whether a recording holds all subcarriers around `offset`, in cycles per sample."""
    return 2 * abs(offset) + band_share(frame) / oversampling <= 1 - _LEAST_TRANSITION


def centred(recording: Recording, offset: float) -> Recording:
    """With what lay at `offset`, in cycles per sample, in the centre.

    The receiver's DC spike is taken off first, because the shift would make a tone of it.
    """
    if not offset:
        return recording
    spike = _spike(recording)

    def fetch(start: int, count: int) -> np.ndarray:
        cycles = offset * np.arange(start, start + count)
        phases = (-2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        turned = (recording.read(start, count) - spike) * (np.cos(phases) + 1j * np.sin(phases))
        return np.asarray(turned, np.complex64)

    return replace(recording, fetch=fetch)


def _spike(recording: Recording) -> complex:
    count = min(len(recording) // _SPIKE_BLOCK, _SPIKE_BLOCKS) * _SPIKE_BLOCK
    if not count:
        return 0
    blocks = recording.read((len(recording) - count) // 2, count).reshape(-1, _SPIKE_BLOCK)
    means = blocks.mean(axis=1, dtype=complex)
    median = complex(np.median(means.real), np.median(means.imag))
    error = np.median(abs(means - median)) / np.sqrt(len(means))
    return median if abs(median) > _SPIKE_ERRORS * error else 0


def resampled(recording: Recording, oversampling: float, frame: Frame) -> tuple[Recording, float]:
    """The recording at the frame's rate, and how many of its own samples make one of those.

    The filter has no delay: sample 0 of both is the same instant.
    """
    ratio = Fraction(oversampling).limit_denominator(_LARGEST_DENOMINATOR)
    if ratio == 1:
        return recording, 1.0
    from scipy import signal  # slow to import

    down, up = ratio.numerator, ratio.denominator
    lower = min(float(ratio), 1)  # in units of the frame's rate, as the filter's rate `down` is
    count, beta = signal.kaiserord(_REJECTION_DB, (lower - band_share(frame)) / (down / 2))
    reach = -(-count // (2 * down))  # output samples on either side
    shape = signal.firwin(2 * reach * down + 1, lower / 2, window=("kaiser", beta), fs=down)
    taps = (up * shape).astype(np.float32)

    def fetch(start: int, size: int) -> np.ndarray:
        cycle = max(start - reach, 0) // up  # both rates have a sample at the start of each
        end = (start + size + reach) * down // up + 1
        parts = recording.read(cycle * down, end - cycle * down).view(np.float32).reshape(-1, 2)
        skip = start - cycle * up + reach
        filtered = signal.upfirdn(taps, parts, up, down, axis=0)[skip : skip + size]
        return np.ascontiguousarray(filtered, np.float32).view(np.complex64).ravel()

    return replace(recording, length=len(recording) * up // down, fetch=fetch), float(ratio)
