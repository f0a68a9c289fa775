# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a recording's band a pilot sequence may lie. Only an estimator can confirm it."""

from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..underlay_python import Frame, pilot_source
from .survey import Pilot

_BINS_PER_SPACING = 4  # of the spectra, whose windows are two periods long
_SAME_BINS = 6  # an estimator that starts at one of these neighbours finds the other
_LAGS = 4  # subcarriers up to so far apart are multiplied; multipath decorrelates the rest
# A score in noise has the law Gamma(_LAGS), and reaches this in about one excerpt of 3,000.
# 802.11's pilots have about 45 at an SNR of 0 dB.
_LEAST_SCORE = 30
# Two channels, each with the three look-alikes that the 802.11 sequence has of itself.
_MOST_PLACES = 8


class Place(NamedTuple):
    """`offset` is in cycles per sample, after I and Q are exchanged if the pilots are `swapped`."""

    offset: float
    swapped: bool


def likely_places(
    samples: np.ndarray, oversampling: float, frame: Frame, pilot: Pilot, primary: int
) -> list[Place]:
    """The likeliest first. They include those at which part of the pilots is outside the band.

    Products of neighbouring subcarriers depend neither on the timing nor much on the channel, so
    those of each short spectrum are correlated with those of the sequence.
    """
    from scipy import fft  # slow to import

    period = frame.fft_size * oversampling
    size, window = round(_BINS_PER_SPACING * period), round(2 * period)
    if len(samples) < window:
        return []
    windows = np.lib.stride_tricks.sliding_window_view(samples - samples.mean(), window)
    spectra = fft.fftshift(fft.fft(windows[:: round(period)], size), axes=1)
    spectra /= np.maximum(abs(spectra), np.finfo(np.float32).tiny)
    length = fft.next_fast_len(size + _BINS_PER_SPACING * frame.fft_size)
    bins = np.rint(np.multiply(frame.bins, size / period)).astype(int)
    combs = np.zeros((2, 1, length), np.complex64)  # as sent, and mirrored
    combs[0, 0, bins] = phases = _phases(frame, pilot, primary)
    combs[1, 0, -bins] = phases.conj()
    scores = np.zeros((2, len(spectra), length), np.float32)
    for lag in _BINS_PER_SPACING * np.arange(1, _LAGS + 1):
        heard = fft.fft(spectra[:, lag:] * spectra[:, :-lag].conj(), length)
        sent = fft.fft(np.roll(combs, -lag, axis=2) * combs.conj())
        scores += abs(fft.ifft(heard * sent.conj())) ** 2
    best = scores.max(axis=1) / frame.subcarriers
    places: list[Place] = []
    while len(places) < _MOST_PLACES and best.max() > _LEAST_SCORE:
        mirrored, peak = divmod(int(best.argmax()), length)
        best[mirrored, np.arange(peak - _SAME_BINS, peak + _SAME_BINS + 1) % length] = 0
        offset = ((peak - size // 2 + length // 2) % length - length // 2) / size
        places.append(Place(-offset if mirrored else offset, bool(mirrored)))
    return places


def _phases(frame: Frame, pilot: Pilot, primary: int) -> np.ndarray:
    """Of each subcarrier in the pilots' last period, as values of magnitude 1."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, frame.pilot_start(primary) + frame.pilot_length)
    graph.connect(pilot_source(frame, primary, pilot=pilot), head, sink)
    graph.run()
    values = np.fft.fft(sink.data()[-frame.fft_size :])[frame.bins]
    return np.asarray(values / abs(values))
