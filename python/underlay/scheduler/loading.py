# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each subcarrier's modulation and each user's code from the allocated SNR."""

import numpy as np

from ..underlay_python import _required_snr_db

_BITS = np.array([0, 1, 2, 4, 6])
_CODE_RATES = np.array([1 / 2, 2 / 3, 3 / 4])
# (code rate, modulation) the SNR at which a block of that modulation alone gets through.
_REQUIRED = 10 ** (
    np.array([[_required_snr_db(int(bits), rate) for bits in _BITS[1:]] for rate in range(3)]) / 10
)

SNR_GAP = float(np.median(_REQUIRED / (2 ** np.outer(_CODE_RATES, _BITS[1:]) - 1)))
"""The modem delivers about log2(1 + snr / SNR_GAP) bits."""

MAX_SNR = 1.01 * float(_REQUIRED.max())
"""More than this buys nothing. The 1% keeps a capped subcarrier above the last threshold."""

MIN_SNR = float(_REQUIRED.min()) / 2
"""A subcarrier with 3 dB less than BPSK needs is not worth its power."""

# A subcarrier may be loaded as if its SNR were 0 to 4 dB higher, if others make up for it. That is
# about the distance between two modulations.
_OPTIMISM = 10 ** (np.arange(5) / 10)
_THRESHOLDS = _REQUIRED[:, None, :, None] / _OPTIMISM[:, None, None]
_RATE_ROW = np.arange(3)[:, None, None]
_REQUIRED_BY_LEVEL = np.column_stack([np.ones(3), _REQUIRED])
_BPSK_SNR = _REQUIRED[:, :1, None]


def load_bits(held: np.ndarray, snr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (N,) bits per symbol and (K,) code rates that carry the most data.

    `held` is (K, N), true where a user holds a subcarrier. A code block is interleaved over all of
    a user's subcarriers, so it fails or not by the mean Bhattacharyya parameter of its bits. That
    is exp(-snr) for BPSK, and taken as the same for any modulation with as much SNR to spare.
    """
    level = (snr >= _THRESHOLDS).sum(axis=2)  # (code rate, optimism, N)
    bits = _BITS[level]
    spare = snr / _REQUIRED_BY_LEVEL[_RATE_ROW, level]
    shortfall = bits * (np.exp(-_BPSK_SNR * spare) - np.exp(-_BPSK_SNR))
    owners = held.T.astype(float)
    carried = (bits @ owners) * _CODE_RATES[:, None, None] * (shortfall @ owners <= 0)
    best = carried.reshape(-1, len(held)).argmax(axis=0)
    return (bits.reshape(-1, snr.size)[best] * held).sum(axis=0), best // len(_OPTIMISM)
