# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each subcarrier's modulation, and says how much information its coded bits will carry."""

import functools
import math

import numpy as np
from scipy import special

from .._scheduling import BitLoader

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
# The decoder's excess, fitted to the SNRs in docs/ldpc.md: a fixed part, a part that grows as the
# bits get less reliable, which the code handles worst, and one for a short block.
_EXCESS, _EXCESS_PER_LOST_BIT, _SHORT_BLOCK_EXCESS = 0.04, 0.24, 1.2


def information_needed(per_bit: float, info_bits: float) -> float:
    """The mutual information, over its `info_bits`, with which a code block usually decodes.

    `per_bit` is the information in each of its coded bits.
    """
    unreliable, short = (
        _EXCESS_PER_LOST_BIT * (1 - per_bit),
        _SHORT_BLOCK_EXCESS / math.sqrt(info_bits),
    )
    return 1 + _EXCESS + unreliable + short


def load_bits(snr: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int, float]]]:
    """The (N,) bits per symbol, and each user's subcarriers, coded bits and mutual information.

    `snr` is (K, N), and 0 where a user holds nothing. A code block is interleaved over all of a
    user's subcarriers, so only their total information decides whether it decodes (Brueninghaus et
    al., 2005). Each gets the modulation that would carry the most data if all were like it.
    """
    return _loader().load(snr)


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
def _loader() -> BitLoader:
    snr = 10 ** (np.arange(_LEAST_DB, _MOST_DB + _STEP_DB, _STEP_DB) / 10)
    information = np.array([mutual_information(int(bits), snr) for bits in _BITS])
    data = information / np.vectorize(information_needed)(information / _BITS[:, None], np.inf)
    # Where even BPSK needs repetition, QPSK would only repeat twice as often.
    best = (data.argmax(axis=0) * (information[0] > _LOWEST_CODE_RATE))[:-1]
    step = np.arange(best.size)
    ends = information[best, step], information[best, step + 1]
    return BitLoader(_LEAST_DB, _STEP_DB, _BITS[best], *ends)
