# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each subcarrier's modulation, and says how much information its coded bits will carry."""

import functools

import numpy as np
from scipy import special

from .._scheduling import BitLoader, information_needed

SNR_GAP = 1.8
"""The modem delivers about log2(1 + snr / SNR_GAP) bits: 2.5 dB for its code and its estimates."""

MAX_SNR = 10**2.8
"""256-QAM reaches the highest code rate here, so more buys nothing."""

MIN_SNR = 10**-2.5
"""Below this, the references of a whole band cannot show the channel."""

_BITS = np.array([1, 2, 4, 6, 8])
_LOWEST_CODE_RATE = 0.2
_LEAST_DB, _MOST_DB, _STEP_DB = -30.0, 36.0, 0.5
# Gauss-Hermite nodes. More change the information by less than 0.001 bit.
_NODES = 32


def mutual_information(bits: int, snr: np.ndarray) -> np.ndarray:
    """Bits per symbol of Gray-coded BPSK or QAM with bit-wise decoding (Caire et al., 1998).

    Each bit carries ``1 - E log2(sum of all likelihoods / sum of those with its value)``.
    """
    axis_bits, axes = max(bits // 2, 1), min(bits, 2)
    index = np.arange(2**axis_bits)
    levels = 2.0 * index - index[-1]
    levels /= np.sqrt(axes * np.mean(levels**2))
    nodes, weights = special.roots_hermite(_NODES)
    # Axes: SNR, the level sent, the noise, the level supposed.
    distance = np.sqrt(snr)[:, None, None, None] * (levels[:, None] - levels)[:, None, :]
    likelihood = np.exp(-distance * (distance + 2 * nodes[:, None]))
    gray, every = index ^ (index >> 1), likelihood.sum(axis=3)
    lost = np.zeros(snr.shape)
    for bit in range(axis_bits):
        agrees = ((gray[:, None] ^ gray) >> bit & 1) == 0
        own = np.einsum("sinj,ij->sin", likelihood, agrees.astype(float))
        lost += np.log2(every / own).mean(axis=1) @ weights / np.sqrt(np.pi)
    return axes * (axis_bits - lost)


@functools.cache
def bit_loader() -> BitLoader:
    """Gives a subcarrier the modulation that would carry the most data if all were like it."""
    snr = 10 ** (np.arange(_LEAST_DB, _MOST_DB + _STEP_DB, _STEP_DB) / 10)
    information = np.array([mutual_information(int(bits), snr) for bits in _BITS])
    data = information / np.vectorize(information_needed)(information / _BITS[:, None], np.inf)
    # Where even BPSK needs repetition, QPSK would only repeat twice as often.
    best = (data.argmax(axis=0) * (information[0] > _LOWEST_CODE_RATE))[:-1]
    step = np.arange(best.size)
    ends = information[best, step].tolist(), information[best, step + 1].tolist()
    return BitLoader(_LEAST_DB, _STEP_DB, _BITS[best].tolist(), *ends)
