# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be told of samples without knowing their signal."""

import numpy as np

# In noise the squared correlation at a lag is exponential; this multiple of its mean is no chance.
_SIGNIFICANCE = 25
# The ripple that a filter's edge leaves is no period: a peak must also stand above its neighbours.
_PROMINENCE, _NEIGHBOURS = 12, 12
_MOST_PERIODS = 5
_TAPERED_SHARE = 0.05  # of the samples at either end, which keeps a tone's line narrow
_BLOCK = 256
# The power of a block of noise, even filtered to half the band, stays under this times the median.
_BURST_RATIO = 1.8
# A tone's line holds this share of the power or more. A lone subcarrier of pilots has far less.
_TONE_SHARE, _MOST_TONES = 0.1, 4
_TONE_BLOCK = 2048  # samples over which a tone is taken to be steady
# The mean of the squared power, over the squared mean, is 2 for OFDM and up to 1.6 for one carrier.
_LEAST_OFDM_KURTOSIS = 1.7


def periods(samples: np.ndarray, shortest: int, longest: int) -> list[float]:
    """The lags, in samples, at which the signal repeats, the clearest first.

    Repeated pilots and cyclic prefixes both repeat after the length of the FFT.
    """
    longest = min(longest, len(samples) // 2)
    if longest < shortest + 2:
        return []
    time = np.linspace(0, 1, len(samples))
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(time, 1 - time) / _TAPERED_SHARE, 1)) ** 2
    tapered = taper * (samples - samples.mean(dtype=complex))
    spectrum = np.abs(np.fft.fft(tapered, 2 << (len(samples) - 1).bit_length())) ** 2
    # A tone or a DC spike repeats at every lag, so no line may stand far above the rest.
    spectrum = np.minimum(spectrum, 2 * np.quantile(spectrum, 0.99))
    correlation = np.fft.ifft(spectrum)
    power = np.abs(correlation[: 2 * longest + _NEIGHBOURS]) ** 2
    lags = np.arange(shortest, longest + 1)
    floor = _SIGNIFICANCE * np.median(power[lags]) / np.log(2)
    peaks = lags[
        (power[lags] > np.maximum(power[lags - 1], floor)) & (power[lags] >= power[lags + 1])
    ]
    found = []
    for lag in peaks[np.argsort(-power[peaks])]:
        reach = max(_NEIGHBOURS, lag // 8)
        if power[lag] > _PROMINENCE * np.median(power[max(lag - reach, 0) : lag + reach + 1]):
            found.append(_top(correlation, lag))
    return found[:_MOST_PERIODS]


def _top(correlation: np.ndarray, lag: int) -> float:
    """Where the peak at a whole lag lies between the samples, by windowed sinc interpolation."""
    near, fine = lag + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), lag + np.linspace(-0.6, 0.6, 121)
    distances = fine[:, None] - near
    weights = np.sinc(distances) * np.cos(np.pi / 2 * distances / (_NEIGHBOURS + 1)) ** 2
    return float(fine[np.argmax(np.abs(weights @ correlation.take(near, mode="wrap")))])


def is_steady(samples: np.ndarray) -> bool:
    """Whether the power has no bursts, and the envelope is not that of a carrier."""
    power = np.abs(samples - samples.mean()) ** 2
    blocks = power[: len(power) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
    if not len(blocks):
        return False
    fluctuates = power.std() > 0.7 * power.mean()  # they are equal in Gaussian noise
    return bool(fluctuates and blocks.max() < _BURST_RATIO * np.median(blocks))


def without_tones(samples: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """The samples less their strong tones, and those tones in cycles per sample."""
    from scipy.ndimage import uniform_filter1d  # slow to import

    rest, tones = samples - samples.mean(dtype=complex), list[float]()
    while len(tones) < _MOST_TONES and len(rest) >= _TONE_BLOCK:
        lines = np.abs(np.fft.fft(rest, 2 * len(rest))) ** 2
        tone = float(np.fft.fftfreq(len(lines))[lines.argmax()])
        carrier = np.exp(2j * np.pi * tone * np.arange(len(rest)))
        amplitude = uniform_filter1d(rest * carrier.conj(), _TONE_BLOCK)
        if np.median(np.abs(amplitude)) ** 2 <= _TONE_SHARE * rest.var():
            break
        rest = rest - amplitude * carrier
        tones.append(tone)
    return rest, tones


def has_even_envelope(samples: np.ndarray) -> bool:
    """Whether the power of the loud parts varies too little for OFDM."""
    power = np.abs(samples - samples.mean(dtype=complex)) ** 2
    blocks = power[: len(power) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    loud = blocks[blocks.mean(axis=1) > blocks.mean(axis=1).max(initial=0) / 2]
    ratios = np.mean(loud**2, axis=1) / loud.mean(axis=1) ** 2
    return bool(len(loud) and np.median(ratios) < _LEAST_OFDM_KURTOSIS)
