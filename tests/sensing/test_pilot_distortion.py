# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots of a narrower layout or behind a limiter are refused, and their harmless likes kept."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from scipy import signal
from support.sensing import SHORT, Air, column, first_samples, messages_of, qpsk, rayleigh
from support.wifi import WIFI, faded, legacy, on_air

both_searches = pytest.mark.parametrize("free_running", [False, True])


def listen(samples, frame=WIFI, **options):
    block = ul.pilot_estimator(frame, **{"pilot": "wifi", "free_running": True, **options})
    return column(messages_of(block, "reports", samples), "estimate"), block


def own_sequence(frame, primary=0):
    sent = first_samples(ul.pilot_source(frame, primary), frame.pilot_start(primary) + 160)
    return np.fft.fft(sent[-64:], norm="forward")[frame.bins]


def clipped_and_decimated(samples, deviations, pilot_power):
    level = deviations * np.sqrt(pilot_power / 2)
    fast = signal.resample_poly(samples, 4, 1).view(float).clip(-level, level)
    return signal.resample_poly(fast.view(complex), 1, 4)


@pytest.mark.parametrize("profile", ["flat", "eva"])
@pytest.mark.parametrize(
    ("primary", "sent", "sought", "free_running"),
    [(0, 48, 52, True), (0, 55, 56, True), (0, 39, 62, True), (1, 38, 45, False)],
)
def test_own_pilots_of_fewer_subcarriers_are_refused(primary, sent, sought, free_running, profile):
    rng = np.random.default_rng(1)
    narrow, wide = (ul.Frame(1, 2, subcarriers=n, payload_symbols=8) for n in (sent, sought))
    spectra = rayleigh(narrow, profile, 20, rng) * own_sequence(narrow, primary)
    samples = Air(0.003, primary=primary).stream(narrow, spectra, rng)
    options = {"pilot": None, "primary": primary, "free_running": free_running}
    assert len(listen(samples, narrow, **options)[0]) == 20
    assert len(listen(samples, wide, **options)[0]) == 0


@both_searches
@pytest.mark.parametrize(("snr_db", "least"), [(8, 95), (15, 100), (40, 100)])
def test_a_roll_off_is_no_step(snr_db, least, free_running):
    rng = np.random.default_rng(2)
    roll_off = 10 ** (-10 / 20 * (np.abs(SHORT.bins) / 26) ** 8)  # 10 dB at the edges
    spectra = np.tile(roll_off * qpsk(SHORT), (100, 1))
    samples = Air(10 ** (-snr_db / 10)).stream(SHORT, spectra, rng)
    assert len(listen(samples, SHORT, pilot=qpsk(SHORT), free_running=free_running)[0]) >= least


@both_searches
@pytest.mark.parametrize(("snr_db", "deviations"), [(4, 0.5), (4, 1.05), (8, 1.05), (0, 1.05)])
def test_clipping_before_a_filter_is_found_in_weak_pilots(snr_db, deviations, free_running):
    """The limits take 8 and 3 dB."""
    noise = 10 ** (-snr_db / 10)
    spectra = np.tile(own_sequence(SHORT), (60, 1))
    samples = Air(noise, 0.1).stream(SHORT, spectra, np.random.default_rng(3))
    options = {"pilot": None, "free_running": free_running}
    assert listen(samples, SHORT, **options)[1].pilots_clipped() == 0
    found, block = listen(
        clipped_and_decimated(samples, deviations, 52 + 64 * noise), SHORT, **options
    )
    assert len(found) <= 5  # the first, until the evidence suffices
    assert block.pilots_clipped() > 45


@pytest.mark.parametrize("snr_db", [8, 14, 30])
def test_phase_noise_is_not_clipping(snr_db):
    rng = np.random.default_rng(4)
    samples, _ = on_air(rng, [faded(rng, legacy(rng), n) for n in [1, 4] * 30], snr_db)
    steps = rng.standard_normal(len(samples)) * np.sqrt(2 * np.pi * 10e3 / 20e6)  # 10 kHz wide
    found, block = listen(samples * np.exp(1j * np.cumsum(steps)))
    assert block.pilots_clipped() == 0
    assert 10 * np.log10(np.mean(abs(found) ** 2)) == pytest.approx(0, abs=0.4)


@pytest.mark.parametrize(
    ("deviation", "zero", "count"), [(0.45, 0, 30), (0.55, 0, 30), (0.65, 0.5, 30), (0.28, 0, 0)]
)
def test_coarsely_rounded_pilots_are_kept_if_their_gain_is_right(deviation, zero, count):
    """`deviation` is that of I and of Q, in steps. The least loses over 4 dB."""
    rng = np.random.default_rng(5)
    samples, _ = on_air(rng, [legacy(rng) for _ in range(30)], 20, 20e3)
    scale = deviation / np.sqrt(26)
    found, _ = listen((np.round(scale * samples.view(float) + zero) - zero).view(complex) / scale)
    assert len(found) == count
    assert all(np.mean(abs(estimate) ** 2) > 0.7 for estimate in found)
