# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's links, measured from its samples."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from scipy import special, stats
from support.sensing import (
    SHORT,
    carry,
    column,
    gaussian,
    messages_of,
    path_responses,
    periodic,
    qpsk,
)

PAIR = ul.Frame(users=2, primaries=2, payload_symbols=8)
PILOT = qpsk(SHORT)
BASE, USER, PRIMARY = 0, 1, 2  # the outputs of a simulator for SHORT


def noise_inputs(frame, slots=2):
    ports = frame.users + frame.primaries
    return gaussian(np.random.default_rng(0), ports, slots * frame.slot_length)


def responses(symbols, frame=SHORT, **settings):
    """(outputs, symbols, N): what each output makes of OFDM symbols of ones at every input."""
    symbol = periodic(frame, np.ones((1, frame.subcarriers)), 80, 16)[0]
    inputs = np.tile(symbol, (frame.users + frame.primaries, symbols))
    outputs = carry(ul.channel_simulator(frame, **settings), inputs)
    periods = outputs.reshape(len(outputs), symbols, 80)[..., 16:]
    return np.fft.fft(periods, norm="forward")[..., frame.bins]


def test_a_clean_channel_adds_the_signals_with_their_gains_and_whole_delays():
    inputs = noise_inputs(PAIR)
    gains = np.array([[1e-12, 4e-12], [9e-12, 0]])
    simulator = ul.channel_simulator(
        PAIR, uplink_gain=[4, 9], primary_gain=gains, primary_to_base_gain=[1, 0], delay=[0, 100]
    )
    outputs = carry(simulator, inputs)
    late = np.pad(inputs, ((0, 0), (100, 0)))[:, :-100]
    np.testing.assert_allclose(outputs[0], 2 * inputs[0] + 3 * late[1] + inputs[2], atol=1e-5)
    across = [inputs[2] + 2 * inputs[3], 3 * late[2], inputs[0] + 3 * late[1], 2 * inputs[0]]
    np.testing.assert_allclose(outputs[1:] * 1e6, across, atol=1e-5)


def test_the_tail_of_a_burst_survives_the_silence_after_it():
    inputs = np.zeros((2, 800))
    inputs[0, [79, 400]] = 1
    arrived = carry(ul.channel_simulator(SHORT, delay=170), inputs)[BASE]
    assert np.flatnonzero(arrived).tolist() == [249, 570]


@pytest.mark.parametrize("delay", [0.25, 2.5, 6.9])
def test_a_fractional_delay_is_a_phase_slope(delay):
    measured = responses(2, delay=delay)[BASE, 1]
    expected = path_responses(SHORT, "flat", delay + 3)[0]
    assert np.mean(abs(measured - expected) ** 2) < 0.003
    assert np.mean(abs(measured) ** 2) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("profile", "latency"), [("taps", 0), ("epa", 3), ("eva", 3), ("etu", 3)])
def test_one_run_has_the_covariance_of_its_profile(profile, latency):
    measured = responses(2500, profile=profile, doppler=1500)[BASE]
    paths = path_responses(SHORT, profile, latency)
    expected = paths.T @ paths.conj()
    difference = measured.T @ measured.conj() / len(measured) - expected
    assert np.linalg.norm(difference) < 0.2 * np.linalg.norm(expected)


def test_a_path_is_rayleigh_smooth_and_has_jakes_correlation_in_time():
    simulator = ul.channel_simulator(SHORT, profile="taps", taps=1, doppler=2000)
    path = carry(simulator, np.ones((2, 400_000)))[BASE]
    assert stats.kstest(abs(path[::100]) ** 2, "expon").statistic < 0.04
    lags = np.arange(0, 2000, 100)
    measured = [np.vdot(path[:-2000], path[lag : lag - 2000]) / (len(path) - 2000) for lag in lags]
    assert measured == pytest.approx(special.j0(2 * np.pi * lags / 1000), abs=0.07)

    slow = ul.channel_simulator(SHORT, profile="taps", taps=1, doppler=50)
    assert abs(np.diff(carry(slow, np.ones((2, 80_000)))[BASE])).max() < 0.015


def test_the_link_to_a_primary_user_is_reciprocal_and_unlike_the_uplink():
    outputs = responses(50, profile="etu", doppler=300, delay=1.5)
    np.testing.assert_array_equal(outputs[USER], outputs[PRIMARY])
    assert np.mean(abs(outputs[BASE] - outputs[PRIMARY]) ** 2) > 0.5


def test_noise_is_white_gaussian_and_independent_with_its_power_on_each_subcarrier():
    simulator = ul.channel_simulator(
        SHORT, noise_power=2e-15, user_noise_power=8e-15, power_scale=4
    )
    outputs = carry(simulator, np.zeros((2, 128_000)))
    base, user = outputs[BASE] / np.sqrt(5e-16 * 64), outputs[USER] / np.sqrt(2e-15 * 64)
    assert not outputs[PRIMARY].any()
    for noise in (base, user):
        assert stats.kstest(np.sqrt(2) * noise.view(float), "norm").pvalue > 1e-3
        assert stats.kstest(abs(np.fft.fft(noise, norm="ortho")) ** 2, "expon").pvalue > 1e-3
    assert abs(np.fft.ifft(np.fft.fft(base) * np.fft.fft(user).conj())).max() < 0.02 * len(base)


def test_an_oscillator_moves_what_is_sent_up_and_what_is_heard_down():
    outputs = carry(ul.channel_simulator(SHORT, frequency_offset=1234.5), np.ones((2, 16000)))
    tone = np.exp(2j * np.pi * 1234.5 / SHORT.sample_rate * np.arange(16000))
    np.testing.assert_allclose(outputs, [tone, tone.conj(), tone], atol=1e-4)


def test_the_phase_drifts_by_the_stated_amount_in_a_slot_without_jumps():
    simulator = ul.channel_simulator(SHORT, phase_drift=0.2)
    phase = np.unwrap(np.angle(carry(simulator, np.ones((2, 200 * SHORT.slot_length)))[BASE]))
    assert np.std(np.diff(phase[:: SHORT.slot_length])) == pytest.approx(0.2, rel=0.15)
    assert abs(np.diff(phase)).max() < 0.005


def test_one_seed_gives_one_result_in_any_chunks():
    settings = {"profile": "eva", "doppler": 90, "noise_power": 0.1, "user_noise_power": 0.1}
    settings |= {"frequency_offset": 300, "phase_drift": 0.1, "primary_to_base_gain": 1}
    whole, pieces, other = (
        carry(ul.channel_simulator(PAIR, seed=seed, **settings), noise_inputs(PAIR), chunk)
        for seed, chunk in ((5, 10**7), (5, 83), (6, 10**7))
    )
    assert whole.shape[1] == 2 * PAIR.slot_length
    np.testing.assert_array_equal(pieces, whole)
    assert not np.allclose(other, whole)


@pytest.mark.parametrize(("size", "profile"), [(512, "eva"), (2048, "etu")])
def test_a_long_slow_link_is_the_same_by_overlap_save_as_by_direct_filters(size, profile):
    frame = ul.Frame(2, 1, size, size // 2, size // 14, 15e3 * size, payload_symbols=8)
    inputs = noise_inputs(frame, slots=6)
    inputs[1] = 0
    inputs.reshape(3, -1, frame.symbol_length)[:, np.arange(6 * 14) % 5 > 2] = 0
    settings = {"profile": profile, "noise_power": 1e-5, "primary_to_base_gain": 0.5, "delay": 1.3}
    # One fast link, even a silent one, makes the simulator filter all of them directly.
    slow, direct = (
        carry(ul.channel_simulator(frame, doppler=[10, other], **settings), inputs)[[0, 1, 3]]
        for other in (10, 500)
    )
    assert not np.array_equal(slow, direct)
    np.testing.assert_allclose(slow, direct, atol=1e-5)


def test_half_duplex_silences_the_users_antennas_in_the_uplink_part_and_nothing_else():
    settings = {"profile": "etu", "doppler": 50, "noise_power": 1, "user_noise_power": 1}
    full, half = (
        carry(ul.channel_simulator(PAIR, half_duplex=half, **settings), noise_inputs(PAIR))
        for half in (False, True)
    )
    full.reshape(5, 2, -1)[1:3, :, PAIR.uplink_start :][..., : PAIR.uplink_length] = 0
    np.testing.assert_array_equal(half, full)


def test_gains_can_be_changed_and_a_bad_one_changes_nothing():
    simulator = ul.channel_simulator(PAIR)
    simulator.set_uplink_gain([0, 4])
    simulator.set_primary_gain([9, 0])
    simulator.set_primary_to_base_gain(1)
    with pytest.raises(ValueError, match="uplink_gain"):
        simulator.set_uplink_gain([1, -1])
    assert carry(simulator, np.ones((4, 80)))[:, 0].tolist() == [4, 6, 0, 3, 3]


@pytest.mark.parametrize("real", [False, True])
def test_a_trace_is_applied_exactly_both_ways_one_snapshot_a_slot(real):
    rng = np.random.default_rng(1)
    trace = 1 + 0.7 * gaussian(rng, 3, 1, SHORT.subcarriers)
    symbols = SHORT.slot_length // 80
    given = abs(trace) ** 2 if real else trace
    measured = responses(4 * symbols, trace=given, primary_gain=4, profile="eva")
    expected = 2 * np.repeat((abs(trace) if real else trace)[[0, 1, 2, 0], 0], symbols, axis=0)
    np.testing.assert_allclose(measured[[USER, PRIMARY]], [expected, expected], atol=1e-5)


@pytest.mark.parametrize("subcarriers", [2, 30, 114])
def test_a_trace_of_another_size_keeps_its_gains_whatever_its_phase_slope(subcarriers):
    place = np.linspace(0, 1, subcarriers)
    trace = np.sqrt(1 + place) * np.exp(2.5j * np.arange(subcarriers))
    gains = abs(responses(1, trace=trace[None, None])[PRIMARY, 0]) ** 2
    assert gains == pytest.approx(1.5 + np.array(SHORT.bins) / 52, abs=1e-4)


def test_the_estimator_reports_its_error_on_a_measured_trace(measured):
    trace = np.load(measured / "wsr_nlos_roam.npy")[:300, :1]
    pilots = np.zeros((2, 300, SHORT.slot_length), complex)
    pilots[1, :, :160] = periodic(SHORT, [PILOT], 160, 32)
    outputs = carry(ul.channel_simulator(SHORT, trace=trace), pilots.reshape(2, -1))
    periods = outputs[USER].reshape(300, -1)[:, 96:160]
    truth = np.fft.fft(periods, norm="forward")[:, SHORT.bins] / PILOT
    noisy = outputs[USER] + np.sqrt(64e-3) * gaussian(np.random.default_rng(2), outputs.shape[1])
    reports = messages_of(ul.pilot_estimator(SHORT, pilot=PILOT), "reports", noisy)
    made = np.mean(abs(column(reports, "estimate") - truth) ** 2)
    assert 0.8 < made / column(reports, "error_variance").mean() < 1.25


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("profile", "rural"),
        ("doppler", -1),
        ("doppler", 1e6),
        ("uplink_gain", [1, 2, 3]),
        ("primary_gain", np.ones((3, 2))),
        ("noise_power", np.nan),
        ("user_noise_power", "loud"),
        ("delay", 1e9),
        ("frequency_offset", np.inf),
        ("power_scale", 0),
        ("trace", np.ones((5, 2, 30))),
        ("trace", np.ones((0, 2, 2, 30))),
        ("trace", -np.ones((5, 2, 2, 30))),
        ("trace", np.full((5, 2, 2, 30), np.nan)),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ul.channel_simulator(PAIR, **{name: value})


def test_a_lost_packet_hides_the_pilots_but_not_the_interference():
    symbols = SHORT.slot_length // SHORT.symbol_length
    trace = np.array([4.0, 0, 0, 9, 0])[:, None, None] * np.ones(SHORT.subcarriers)
    gains = np.mean(abs(responses(5 * symbols, trace=trace)[:, ::symbols]) ** 2, axis=2)
    np.testing.assert_allclose(gains[[USER, PRIMARY]], [[4, 0, 0, 9, 0], [4, 9, 9, 9, 4]], 1e-4)
