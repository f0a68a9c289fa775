# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the power of OFDM subcarriers really goes."""

import functools

import numpy as np

from ..underlay_python import Frame


@functools.lru_cache(maxsize=4)
def leakage_matrix(frame: Frame) -> np.ndarray:
    """(N, N): `power @ matrix` is the power that meets the gain of each subcarrier.

    A PU receives the sidelobes of each symbol too. They carry power from the notches that an
    allocation seeks out onto stronger subcarriers, by several percent of the interference.

    No estimate covers the unused bins. One has the gain of the nearest subcarrier as far as any
    channel within the cyclic prefix must be correlated with it, and otherwise the mean gain.
    """
    size, used = frame.fft_size, np.array(frame.bins)
    every = np.rint(np.fft.fftfreq(size, 1 / size)).astype(int)
    # Symbols are independent, so the signal's autocorrelation falls linearly over one symbol.
    sidelobes = np.maximum(np.fft.ifft(1 - np.abs(every) / frame.symbol_length).real, 0.0)
    spectra = sidelobes[(every - used[:, None]) % size]

    distance = np.abs(every[:, None] - used)
    alike = np.sinc(np.minimum(distance.min(axis=1) * frame.cyclic_prefix / size, 1.0)) ** 2
    gain_of_bin = np.outer(1 - alike, np.full(used.size, 1 / used.size))
    gain_of_bin[np.arange(size), distance.argmin(axis=1)] += alike
    return spectra @ gain_of_bin


def detuned(frame: Frame, power: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(K, N) `power` on a PU's subcarriers, if each user's lie (K,) `offset` Hz above those.

    The gain between two subcarriers is interpolated linearly, which overrates it in a notch,
    where the power is. Power beyond the band's edge meets the gain of the last subcarrier.
    """
    if not offset.any():
        return power
    last = frame.subcarriers - 1
    place = np.arange(last + 1) + offset[:, None] * (frame.fft_size / frame.sample_rate)
    place = np.clip(place, 0, last)
    below = np.minimum(place.astype(int), last - 1)
    above_power, index = (place - below) * power, (below + (last + 1) * np.indices(power.shape)[0])
    moved = np.bincount(index.ravel(), (power - above_power).ravel(), power.size)
    moved += np.bincount(index.ravel() + 1, above_power.ravel(), power.size)
    return moved.reshape(power.shape)
