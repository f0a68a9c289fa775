# SPDX-License-Identifier: GPL-3.0-or-later
"""The width and the length of a recording's repeated pilots. Only an estimator can confirm them."""

import numpy as np

# Windows that repeat less than this share of the clearest are not wholly within pilots.
_CLEAR_SHARE = 0.6
# A subcarrier is used if it has this share of the used ones' mean power, -8 dB, and stands so many
# standard deviations above the noise.
_USED_SHARE, _USED_DEVIATIONS = 0.15, 4
_HOPS_PER_PERIOD = 4


def repeated_width(samples: np.ndarray, period: int) -> int:
    """The subcarriers from the lowest to the highest that repeat after a period, without DC."""
    if len(samples) < 2 * period:
        return 0
    centred = samples - samples.mean(dtype=complex)
    hop = max(period // _HOPS_PER_PERIOD, 1)
    pairs = np.lib.stride_tricks.sliding_window_view(centred, 2 * period)[::hop]
    repeats = np.einsum("ij,ij->i", pairs[:, period:], pairs[:, :period].conj())
    clear = abs(repeats) >= _CLEAR_SHARE * abs(repeats).max()
    offset = np.angle(repeats[clear].sum()) / period
    turned = pairs[clear] * np.exp(-1j * offset * np.arange(2 * period))
    early, late = np.fft.fft(turned[:, :period]), np.fft.fft(turned[:, period:])
    powers = np.fft.fftshift(np.mean(late * early.conj(), axis=0).real)
    noise = np.median(np.mean(abs(late - early) ** 2, axis=0)) / 2
    deviation = noise * np.sqrt(_HOPS_PER_PERIOD / 2 / len(turned))
    mean = np.mean(powers[powers >= powers.mean()])
    used = np.flatnonzero(powers > max(_USED_SHARE * mean, _USED_DEVIATIONS * deviation))
    return int(used[-1] - used[0]) if len(used) else 0


def repeated_length(samples: np.ndarray, period: int) -> int:
    """The samples of the longest stretch that repeats after a period."""
    centred = samples - samples.mean(dtype=complex)
    products = centred[period:] * centred[:-period].conj()
    if len(products) < period:
        return 0
    means = np.convolve(products, np.ones(period) / period, "valid")
    level = np.mean(means[abs(means) >= _CLEAR_SHARE * abs(means).max()])
    # The stretch is where the products are nearer to that level than to zero.
    sums = np.r_[0, np.cumsum((products * level.conj()).real - abs(level) ** 2 / 2)]
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return end - int(np.argmin(sums[: end + 1])) + period
