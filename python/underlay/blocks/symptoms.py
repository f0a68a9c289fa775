# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be told of samples without knowing their signal."""

import numpy as np

# In noise the squared correlation at a lag is exponential; this multiple of its mean is no chance.
_SIGNIFICANCE = 25
_MOST_PERIODS = 4
_BLOCK = 256
# The power of a block of noise, even filtered to half the band, stays under this times the median.
_BURST_RATIO = 1.8


def periods(samples: np.ndarray, shortest: int, longest: int) -> list[float]:
    """The lags, in samples, at which the signal repeats, the clearest first.

    Repeated pilots and cyclic prefixes both repeat after the length of the FFT.
    """
    longest = min(longest, len(samples) // 2)
    if longest < shortest + 2:
        return []
    spectrum = np.abs(np.fft.fft(samples, 2 * len(samples))) ** 2
    # A tone or a DC spike repeats at every lag, so no line may stand far above the rest.
    spectrum = np.minimum(spectrum, 2 * np.quantile(spectrum, 0.99))
    power = np.abs(np.fft.ifft(spectrum)[: longest + 2]) ** 2
    lags = np.arange(shortest, longest + 1)
    floor = _SIGNIFICANCE * np.median(power[lags]) / np.log(2)
    peaks = lags[
        (power[lags] > np.maximum(power[lags - 1], floor)) & (power[lags] >= power[lags + 1])
    ]
    found = []
    for lag in peaks[np.argsort(-power[peaks])][:_MOST_PERIODS]:
        before, at, after = np.sqrt(power[lag - 1 : lag + 2])
        found.append(float(lag + (after - before) / (2 * (2 * at - before - after))))
    return found


def is_steady(samples: np.ndarray) -> bool:
    """Whether the power has no bursts, and the envelope is not that of a carrier."""
    power = np.abs(samples - samples.mean()) ** 2
    blocks = power[: len(power) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
    if not len(blocks):
        return False
    fluctuates = power.std() > 0.7 * power.mean()  # they are equal in Gaussian noise
    return bool(fluctuates and blocks.max() < _BURST_RATIO * np.median(blocks))
