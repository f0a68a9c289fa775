# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidelobes of OFDM symbols, against samples."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.scheduler.leakage import detuned, leakage_matrix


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


@pytest.mark.parametrize("spacings", [0.45, -0.3, 0.0])
def test_a_detuned_user_meets_at_least_the_gain_beside_its_notch(spacings):
    frame = ul.Frame(users=1)

    def gain(bins):
        return np.abs(1 - np.exp(2j * np.pi * 5 * (bins - 7) / frame.fft_size)) ** 2 + 1e-3

    bins = np.array(frame.bins)
    power = (bins == 7)[None] * 1.0
    moved = detuned(frame, power, np.array([spacings * frame.sample_rate / frame.fft_size]))
    assert moved.sum() == pytest.approx(1)
    assert moved[0] @ bins == pytest.approx(7 + spacings)
    assert gain(7 + spacings) <= moved[0] @ gain(bins) <= 3.5 * gain(7 + spacings)
