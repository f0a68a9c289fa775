# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11 bursts at 20 MS/s, from the standard's definitions, with power 1 on each subcarrier."""

import numpy as np
from gnuradio.underlay import Frame

from .sensing import gaussian

WIFI = Frame(sample_rate=20e6)
SPACING = WIFI.sample_rate / WIFI.fft_size


def _signs(text):
    return np.array([{"+": 1, "-": -1, "0": 0}[sign] for sign in text], complex)


LONG = _signs("++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++")
HT_LONG = np.concatenate([[1, 1], LONG, [-1, -1]])
SHORT_TRAINING = np.zeros(49, complex)
SHORT_TRAINING[::4] = np.sqrt(13 / 6) * (1 + 1j) * _signs("+-+--+0--++++")
#: The sign of each stream (row) in each HT-LTF (column).
STREAM_SIGNS = np.array([[1, -1, 1, 1], [1, 1, -1, 1], [1, 1, 1, -1], [-1, 1, 1, 1]])
#: Each stream's cyclic shift in samples, in the legacy and in the HT part.
LEGACY_SHIFTS, HT_SHIFTS = (0, -4, -2, -3), (0, -8, -4, -12)
#: The lower 20 MHz of the HT-LTF and VHT-LTF of a 40 MHz channel, from subcarrier -62 to -2.
WIDE_LONG = np.concatenate([[0] * 4, LONG[:26], [1], LONG[27:], [-1, -1, -1, 1]])
VHT_SIGNS = {
    **dict.fromkeys([1, 2, 4], STREAM_SIGNS),
    6: np.exp(-2j * np.pi / 6 * np.outer(range(6), range(6))) * [1, -1, 1, 1, 1, -1],
    8: np.kron([[1, 1], [1, -1]], STREAM_SIGNS),
}
VHT_SHIFTS = (*HT_SHIFTS, -7, -13, -2, -15)


def field(values, length=80, prefix=16, shift=0):
    """`values` lie around DC, and include it."""
    bins = np.arange(len(values)) - len(values) // 2
    return np.exp(2j * np.pi * np.outer(np.arange(length) - prefix - shift, bins) / 64) @ values


def data(rng, symbols=1):
    return np.concatenate([field(gaussian(rng, 53) * abs(LONG)) for _ in range(symbols)])


def legacy(rng, shift=0):
    """L-STF, L-LTF from sample 160 on, and L-SIG."""
    training = [field(SHORT_TRAINING, 160, 32, shift), field(LONG, 160, 32, shift)]
    return np.concatenate([*training, data(rng)])


def ht_training(rng, stream, count, guard=16):
    """HT-STF, `count` HT-LTFs of one stream, and data."""
    shift = HT_SHIFTS[stream]
    long = [
        sign * field(HT_LONG, 64 + guard, guard, shift) for sign in STREAM_SIGNS[stream, :count]
    ]
    return np.concatenate([field(SHORT_TRAINING, shift=shift), *long, data(rng, 2)])


def shifted(samples, spacings):
    return samples * np.exp(2j * np.pi * spacings / 64 * np.arange(len(samples)))


def off_centre(burst, spacings):
    """As a receiver hears it whose filter passes 8.6 MHz to either side, and stops from 11.4."""
    spectrum = np.fft.fft(padded := np.pad(burst, (0, 32)))
    place = abs(np.fft.fftfreq(len(padded), 1 / 64) + spacings)
    passed = np.sin(np.pi / 2 * np.clip((36.5 - place) / 9, 0, 1)) ** 2
    return shifted(np.fft.ifft(spectrum * passed), spacings)


def vht_training(rng, stream, count, wide=False):
    """VHT-STF, `count` VHT-LTFs of one stream, and data. A `wide` one is the lower half of 40 MHz.

    The pilot tones of every stream have the signs of the first.
    """
    signs, shift = VHT_SIGNS[count], VHT_SHIFTS[stream]
    values, tones = (WIDE_LONG, [-21, 7, 21]) if wide else (HT_LONG, [-21, -7, 7, 21])
    is_pilot = np.isin(np.arange(len(values)) - len(values) // 2, tones)
    long = [
        field(values * np.where(is_pilot, signs[0, n], signs[stream, n]), shift=shift)
        for n in range(count)
    ]
    return np.concatenate([field(SHORT_TRAINING, shift=shift), *long, data(rng, 2)])


def faded(rng, signal, taps):
    """The signal through random taps with a mean gain of exactly 1 on the subcarriers."""
    response = gaussian(rng, taps)
    response /= np.sqrt(np.mean(abs(np.fft.fft(response, 64)[WIFI.bins]) ** 2))
    return np.convolve(signal, response)[: len(signal)]


def on_air(rng, bursts, snr_db, offset=0.0, pause=200):
    """The bursts with a pause around each, and their starts. The SNR is that of a subcarrier."""
    parts = [np.concatenate([np.zeros(pause), burst]) for burst in bursts]
    samples = np.concatenate([*parts, np.zeros(pause + 200)]).astype(complex)
    samples *= np.exp(2j * np.pi * offset / WIFI.sample_rate * np.arange(len(samples)))
    samples += gaussian(rng, len(samples)) * np.sqrt(64 * 10 ** (-snr_db / 10))
    return samples, np.cumsum([0, *map(len, parts[:-1])]) + pause
