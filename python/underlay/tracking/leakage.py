# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the power of OFDM subcarriers really goes, which hindsight must know."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model.arguments import RealArray

# No estimate covers the guard bands, and filters roll off across them. Against the meter of the
# simulator, the edge's whole gain overstates the interference by 0.5% and none understates it so.
_GUARD_BAND_SHARE = 0.5


def leakage_matrix(bins: ArrayLike, fft_size: int, cyclic_prefix: int) -> RealArray:
    """(N, N): `power @ matrix` is the power that meets the gain of each of the signed FFT `bins`.

    A primary user receives the sidelobes of each symbol too. They carry power from the notches that
    an allocation seeks out onto stronger subcarriers, by several percent of the interference.
    Power on an unused bin is counted on the nearest subcarrier.
    """
    used = np.asarray(bins)
    every = np.rint(np.fft.fftfreq(fft_size, 1 / fft_size)).astype(int)
    # Symbols are independent, so the signal's autocorrelation falls linearly over one symbol.
    sidelobes = np.maximum(np.fft.ifft(1 - np.abs(every) / (fft_size + cyclic_prefix)).real, 0.0)
    share = np.where((every < used.min()) | (every > used.max()), _GUARD_BAND_SHARE, 1.0)
    nearest = np.abs(every[:, None] - used).argmin(axis=1)
    received = np.zeros((used.size, used.size))
    np.add.at(received, nearest, share[:, None] * sidelobes[(every[:, None] - used) % fft_size])
    return np.ascontiguousarray(received.T)
