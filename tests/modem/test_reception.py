# SPDX-License-Identifier: GPL-3.0-or-later
"""What ofdma_rx measures, and what it bears of noise and imperfect radios."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.underlay import Frame
from gnuradio.underlay.underlay_python import _required_snr_db
from support.modem import delayed, faded, gaussian, grant, noise, receive, shifted, transmit

FRAME = Frame()
TAPS = np.array([1, 0.7j, -0.5, 0, 0.3])


def through(taps, samples):
    return np.convolve(samples, taps)[: len(samples)]


def power_response(taps):
    return np.abs(np.fft.fft(taps, FRAME.fft_size)[FRAME.bins]) ** 2


def gains_of(reception, user):
    heard = reception.column("sounded")[:, user] == 1
    return reception.column("gains").reshape(len(heard), FRAME.users, -1)[heard, user]


@pytest.mark.parametrize("bits", [1, 2, 4, 6])
@pytest.mark.parametrize("code_rate", [0, 1, 2])
def test_the_required_snr_is_enough_and_not_2_db_too_much(bits, code_rate):
    grants = [grant(FRAME, slot, bits=bits, code_rate=code_rate) for slot in range(240 // bits)]
    samples = transmit(FRAME, 0, grants)[1]
    added = noise(FRAME, np.random.default_rng(0), len(samples), _required_snr_db(bits, code_rate))
    assert receive(FRAME, samples + added, grants).block_error_rate()[0] < 0.008
    assert receive(FRAME, samples + 10**0.1 * added, grants).block_error_rate()[0] > 0.02


@pytest.mark.parametrize(("snr_db", "error"), [(30, 0.15), (5, 0.35), (-8, 0.9)])
def test_gains_are_unbiased_and_follow_the_channel(snr_db, error):
    grants = [grant(FRAME, slot, sounding_power=0.01) for slot in range(120)]
    samples = through(TAPS, transmit(FRAME, 0, grants)[1])
    samples += noise(FRAME, np.random.default_rng(1), len(samples), snr_db + 20)
    reception = receive(FRAME, samples, grants)
    truth = power_response(TAPS) * 10 ** (snr_db / 10 + 2)
    gains = gains_of(reception, 0)
    assert len(gains) > 100
    assert gains.mean() == pytest.approx(truth.mean(), rel=0.15)
    assert np.sqrt(np.mean((gains - truth) ** 2)) < error * truth.mean() * 1.5
    assert reception.column("sounded")[:, 1:].mean() < 0.02
    assert np.median(reception.column("snr") / truth) == pytest.approx(1, abs=0.2)


def test_gains_are_finite_without_noise_and_zero_for_a_user_who_is_not_heard():
    grants = [grant(FRAME, slot, user=-1) for slot in range(3)]
    reception = receive(FRAME, transmit(FRAME, 1, grants)[1], grants)
    gains = reception.column("gains").reshape(3, 3, -1)
    assert (reception.column("sounded") == [0, 1, 0]).all()
    assert np.all((gains[:, 1] > 1e6) & (gains[:, 1] < 1e12))
    assert not gains[:, [0, 2]].any()


def test_a_coloured_signal_counts_as_noise_in_gains_and_in_soft_decisions():
    rng = np.random.default_rng(2)
    grants = [grant(FRAME, slot) for slot in range(60)]
    samples = transmit(FRAME, 0, grants)[1]
    # Another system's OFDM, 7 dB above the user on every fifth subcarrier.
    levels = np.zeros(FRAME.fft_size)
    levels[FRAME.bins[::5]] = 5
    points = gaussian(rng, len(samples) // 80 * 64).reshape(-1, 64) * np.sqrt(levels)
    primary = np.fft.ifft(points, norm="forward")[:, np.arange(-16, 64)].ravel()
    reception = receive(FRAME, samples + primary + noise(FRAME, rng, len(samples), 13), grants)
    assert reception.column("block_errors")[2:].sum() <= 2
    truth = 1 / (levels[FRAME.bins] + 10**-1.3)
    error_db = 10 * np.log10(gains_of(reception, 0)[10:].mean(axis=0) / truth)
    assert np.abs(error_db).max() < 1.5


def test_interleaved_users_may_differ_in_delay_offset_and_power_while_phases_drift():
    rng = np.random.default_rng(3)
    grants = [grant(FRAME, slot, rng.integers(0, 3, 52), bits=6) for slot in range(50)]
    samples = noise(FRAME, rng, 50 * FRAME.slot_length, _required_snr_db(6, 0) + 3)
    for user, delay, offset, gain in [(0, 0, 0.02, 1), (1, 14, -0.02, 10), (2, 6, 0.02, 10)]:
        signal = shifted(FRAME, delayed(transmit(FRAME, user, grants)[1], delay), offset)
        drift = np.cumsum(rng.normal(0, np.radians(0.5) / np.sqrt(80), len(signal)))
        samples += gain * signal * np.exp(1j * drift)
    assert receive(FRAME, samples, grants).block_error_rate().max() < 0.01


def test_a_grants_frequency_offset_cancels_a_radios_large_one():
    spacing = FRAME.sample_rate / FRAME.fft_size
    grants = [grant(FRAME, s, frequency_offset=np.full(3, -1.3 * spacing)) for s in range(5)]
    tx, samples = transmit(FRAME, 0, grants)
    assert receive(FRAME, samples, grants).rx.packets_delivered() == 0
    reception = receive(FRAME, shifted(FRAME, samples, 1.31), grants)
    assert reception.rx.packets_delivered() == tx.packets_sent() > 0


def test_64_qam_survives_fading_with_a_doppler_of_50_hz():
    rng = np.random.default_rng(4)
    grants = [grant(FRAME, slot, bits=6, code_rate=1) for slot in range(60)]
    samples = faded(FRAME, rng, transmit(FRAME, 0, grants)[1], 50)
    reception = receive(FRAME, samples + noise(FRAME, rng, len(samples), 32), grants)
    assert reception.block_error_rate()[0] < 0.01


def near_the_limit():
    """Block errors and the mean gain of a link that loses some blocks."""
    shift = np.full(3, 300.0)
    grants = [grant(FRAME, slot, bits=4, frequency_offset=shift) for slot in range(60)]
    samples = transmit(FRAME, 0, grants)[1]
    samples += noise(FRAME, np.random.default_rng(5), len(samples), 8.1)
    reception = receive(FRAME, samples, grants)
    return reception.rx.block_errors(), gains_of(reception, 0).mean()


def test_volks_portable_kernels_do_as_well_as_the_tuned_ones():
    here = Path(__file__).parent
    output = subprocess.check_output(
        [sys.executable, "-c", "import test_reception as t; print(*t.near_the_limit())"],
        env=os.environ | {"VOLK_GENERIC": "1", "PYTHONPATH": f"{here}:{here.parent}"},
        timeout=120,
    )
    errors, gain = near_the_limit()
    assert errors > 40
    assert float(output.split()[-2]) == pytest.approx(errors, rel=0.3)
    assert float(output.split()[-1]) == pytest.approx(gain, rel=1e-3)
