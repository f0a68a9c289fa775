# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidelobes of OFDM symbols, against samples."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.scheduler.leakage import leakage_matrix


@pytest.mark.parametrize("cyclic_prefix", [4, 16])
def test_power_in_a_notch_causes_the_interference_that_samples_show(cyclic_prefix):
    frame = ul.Frame(subcarriers=60, cyclic_prefix=cyclic_prefix)
    bins = np.array(frame.bins)
    taps = np.array([1.0, 0.0, 0.0, 0.0, 0.9])
    gain = np.abs(np.fft.fft(taps, 64)[bins]) ** 2
    power = np.where((gain < 0.2) & (np.abs(bins) < 16), 1.0, 0.0)
    symbols = np.zeros((4000, 64), complex)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (4000, bins.size))
    symbols[:, bins] = np.sqrt(power) * np.exp(1j * phases)
    body = 64 * np.fft.ifft(symbols)
    samples = np.hstack([body[:, -cyclic_prefix:], body]).ravel()
    measured = np.mean(np.abs(np.convolve(samples, taps)) ** 2)
    assert power @ leakage_matrix(frame) @ gain == pytest.approx(measured, rel=0.02)
    assert measured > 1.5 * power @ gain


@pytest.mark.parametrize("subcarriers", [8, 52, 62])
def test_no_power_is_lost_in_the_guard_bands(subcarriers):
    assert leakage_matrix(ul.Frame(subcarriers=subcarriers)).sum(axis=1) == pytest.approx(
        1, abs=1e-3
    )
