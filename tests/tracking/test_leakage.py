# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidelobes of OFDM symbols, against samples."""

import numpy as np
import pytest
from gnuradio.underlay.tracking.leakage import leakage_matrix


@pytest.mark.parametrize("cyclic_prefix", [4, 16])
def test_power_in_a_notch_causes_the_interference_that_samples_show(cyclic_prefix):
    bins = np.r_[-30:0, 1:31]
    taps = np.array([1.0, 0.0, 0.0, 0.0, 0.9])
    gain = np.abs(np.fft.fft(taps, 64)[bins]) ** 2
    power = np.where((gain < 0.2) & (np.abs(bins) < 16), 1.0, 0.0)
    symbols = np.zeros((4000, 64), complex)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (4000, bins.size))
    symbols[:, bins] = np.sqrt(power) * np.exp(1j * phases)
    body = 64 * np.fft.ifft(symbols)
    samples = np.hstack([body[:, -cyclic_prefix:], body]).ravel()
    measured = np.mean(np.abs(np.convolve(samples, taps)) ** 2)
    assert power @ leakage_matrix(bins, 64, cyclic_prefix) @ gain == pytest.approx(
        measured, rel=0.02
    )
    assert measured > 1.5 * power @ gain
