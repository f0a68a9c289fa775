# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that could fool the estimator: look-alikes, clipping, DC spikes and large offsets."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from scipy.optimize import brentq
from support.sensing import (
    SHORT,
    Air,
    column,
    first_samples,
    gaussian,
    messages_of,
    periodic,
    qpsk,
    rayleigh,
)
from support.wifi import (
    HT_LONG,
    LEGACY_SHIFTS,
    LONG,
    SHORT_TRAINING,
    SPACING,
    WIFI,
    data,
    faded,
    field,
    ht_training,
    legacy,
    on_air,
)

SLOTTED_WIFI = ul.Frame(users=1, payload_symbols=8, sample_rate=20e6)
both_searches = pytest.mark.parametrize("free_running", [False, True])


def listen(samples, frame=WIFI, **options):
    block = ul.pilot_estimator(frame, **{"pilot": "wifi", "free_running": True, **options})
    return [report for report in messages_of(block, "reports", samples) if report["found"]], block


def gains_db(reports):
    return np.array([10 * np.log10(np.mean(abs(report["estimate"]) ** 2)) for report in reports])


def in_slots(rng, bursts, start, snr_db, offset=0.0):
    """The bursts, with the sample `start` of each at the start of a slot of SLOTTED_WIFI."""
    length = SLOTTED_WIFI.slot_length
    padded = [np.pad(burst, (0, length - len(burst))) for burst in bursts]
    return on_air(rng, [np.zeros(length - start), *padded], snr_db, offset, pause=0)[0]


def own_pilots(slots, snr_db, rng, profile="eva", offset=0.1):
    """A stream with the PU's own sequence, and its channel, whose gain is 1 in every slot."""
    sent = first_samples(ul.pilot_source(SHORT), SHORT.pilot_length)
    sequence = np.fft.fft(sent[32:96], norm="forward")[SHORT.bins]
    channel = rayleigh(SHORT, profile, slots, rng)
    channel /= np.sqrt(np.mean(abs(channel) ** 2, axis=1, keepdims=True))
    return Air(10 ** (-snr_db / 10), offset).stream(SHORT, channel * sequence, rng), channel


@both_searches
@pytest.mark.parametrize("guard", [16, 8])
def test_ht_training_fields_are_not_taken_for_pilots(guard, free_running):
    rng = np.random.default_rng(1)
    bursts = [
        sum(faded(rng, ht_training(rng, s, count, guard), taps) for s in range(streams))
        / np.sqrt(streams)
        for streams, count in [(1, 1), (1, 2), (2, 2), (1, 4), (3, 4), (4, 4)] * 8
        for taps in (1, 5)
    ]
    for snr_db in (0, 4, 10, 30):
        samples = in_slots(rng, bursts, 64, snr_db, 50e3)
        reports, block = listen(samples, SLOTTED_WIFI, free_running=free_running)
        assert reports == []
    assert block.pilots_partial() > 10


@pytest.mark.parametrize("snr_db", [3, 30])
def test_mixed_format_packets_with_cyclic_shifts_count_once_each(snr_db):
    rng = np.random.default_rng(2)

    def stream(index, count):
        parts = [legacy(rng, LEGACY_SHIFTS[index]), data(rng, 2), ht_training(rng, index, count)]
        return faded(rng, np.concatenate(parts), 3) / np.sqrt(count)

    bursts = [sum(stream(index, count) for index in range(count)) for count in [1, 2, 4] * 15]
    samples, starts = on_air(rng, bursts, snr_db, -80e3)
    reports, _ = listen(samples)
    assert column(reports, "sample") == pytest.approx(starts + 160, abs=4)
    truth = [10 * np.log10(np.mean(abs(burst[176:304]) ** 2) / 52) for burst in bursts]
    assert np.mean(gains_db(reports) - truth) == pytest.approx(0, abs=0.2)


def test_only_the_double_training_field_of_a_greenfield_preamble_counts():
    rng = np.random.default_rng(3)
    start = [field(SHORT_TRAINING, 160, 32), field(HT_LONG, 160, 32)]
    bursts = [
        faded(rng, np.concatenate([*start, data(rng, 2), *rest, data(rng)]), 3)
        for rest in [[-field(HT_LONG)], [-field(HT_LONG), field(HT_LONG), field(HT_LONG)]] * 10
    ]
    samples, starts = on_air(rng, bursts, 25, 30e3)
    reports, _ = listen(samples)
    assert column(reports, "sample") == pytest.approx(starts + 160, abs=2)
    assert gains_db(reports) == pytest.approx(0, abs=0.15)


@both_searches
@pytest.mark.parametrize("filling", [0, 1])
def test_pilots_with_a_gap_are_refused_or_have_the_right_gain(filling, free_running):
    rng = np.random.default_rng(4)
    gaps = [(0, n) for n in (24, 28, 36, 48, 80)] + [(160 - n, 160) for n in (24, 28, 36, 48, 80)]
    bursts = []
    for first, end in [*gaps, (60, 72), (70, 90)] * 4:
        burst = field(LONG, 160, 32)
        burst[first:end] = filling * data(rng)[: end - first]
        bursts.append(burst)
    reports, _ = listen(in_slots(rng, bursts, 0, 30), SLOTTED_WIFI, free_running=free_running)
    assert len(reports) >= 8
    assert gains_db(reports).mean() == pytest.approx(0, abs=0.2)
    assert gains_db(reports).min() > -0.5


def rails(samples, level):
    return samples.real.clip(-level, level) + 1j * samples.imag.clip(-level, level)


def circle(samples, level):
    return samples / np.maximum(abs(samples) / level, 1)


def rapp(samples, level):
    return samples / (1 + (abs(samples) / level) ** 4) ** 0.25


def tanh(samples, level):
    return samples * np.tanh(abs(samples) / level) * level / abs(samples)


def overdriven(samples, starts, limiter, loss_db):
    """Each burst through a limiter whose level takes `loss_db` from the pilots at `starts`."""

    def excess(level, pilots):
        return (
            20
            * np.log10(np.vdot(pilots, limiter(pilots, level)).real / np.vdot(pilots, pilots).real)
            + loss_db
        )

    samples = samples.copy()
    for start in starts:
        level = brentq(excess, 0.1, 1e3, args=samples[start + 16 : start + 144])
        burst = slice(max(start - 160, 0), start + 240)
        samples[burst] = limiter(samples[burst], level)
    return samples


@pytest.mark.parametrize(
    ("limiter", "shift", "snr_db", "loss_db"),
    [
        (rails, 0, 10, 0.3),
        (rails, 0, 20, 0.2),
        (rails, 0, 30, 8),
        (rails, 0.013, 30, 0.3),
        (rails, 0.013, 20, 0.5),
        (rails, 0.013, 10, 3),
        (circle, 0.013, 10, 0.5),
        (circle, 0.013, 30, 0.2),
        (rapp, 0.013, 30, 0.4),
        (rapp, 0.013, 20, 1),
        (tanh, 0.013, 30, 0.5),
        (tanh, 0.013, 20, 1.5),
        (tanh, 0.013, 10, 4),
        (tanh, 0.013, 4, 8),
    ],
)
def test_clipped_pilots_are_refused_at_any_level(limiter, shift, snr_db, loss_db):
    rng = np.random.default_rng(5)
    samples, starts = on_air(rng, [faded(rng, legacy(rng), n) for n in [1, 4] * 15], snr_db, 50e3)
    turned = 0.0037 * np.exp(1j * shift * np.arange(len(samples)))
    assert len(listen(samples * turned)[0]) == 30
    reports, block = listen(overdriven(samples, starts + 160, limiter, loss_db) * turned)
    assert (len(reports), block.pilots_clipped()) == (0, 30)


@both_searches
@pytest.mark.parametrize(("limiter", "level"), [(circle, 9), (tanh, 12), (tanh, 25)])
def test_a_dc_spike_before_the_limiter_does_not_hide_it(limiter, level, free_running):
    """The spike is as strong as the pilots. The mildest limiter takes 0.9 dB."""
    rng = np.random.default_rng(17)
    samples = in_slots(rng, [faded(rng, legacy(rng), 4) for _ in range(30)], 160, 30, 110e3) + 7j
    assert len(listen(samples, SLOTTED_WIFI, free_running=free_running)[0]) == 30
    assert listen(limiter(samples, level), SLOTTED_WIFI, free_running=free_running)[0] == []


@pytest.mark.parametrize(("limiter", "loss_db"), [(rails, 0.3), (circle, 0.3), (rapp, 0.6)])
def test_a_slotted_estimator_refuses_single_clipped_slots_among_good_ones(limiter, loss_db):
    samples, _ = own_pilots(200, 30, np.random.default_rng(6))
    bad = np.arange(30, 200, 23)
    samples = overdriven(samples, bad * SHORT.slot_length, limiter, loss_db)
    reports, _ = listen(samples, SHORT, pilot=None, free_running=False)
    missing = set(range(200)) - set(column(reports, "slot"))
    assert missing >= set(bad)
    assert len(missing) < 1.5 * len(bad)


@both_searches
def test_sound_pilots_are_never_refused(free_running):
    rng = np.random.default_rng(7)
    for profile, snr_db in [("flat", 6), ("etu", 6), ("taps", 15), ("etu", 30), ("flat", 200)]:
        samples, _ = own_pilots(150, snr_db, rng, profile, offset=0)
        for step in (1e-9, 1, 4):  # as an ADC rounds, down to three bits
            rounded = np.round(samples / step) * step
            reports, _ = listen(rounded, SHORT, pilot=None, free_running=free_running)
            assert len(reports) == 150, (profile, snr_db, step)


def test_samples_that_repeat_exactly_are_not_taken_for_a_flat_top():
    rng = np.random.default_rng(16)
    samples, _ = own_pilots(40, 300, rng, offset=0)
    samples.reshape(40, -1)[:, 20:24] += gaussian(rng, 40, 4)
    assert len(listen(samples, SHORT, pilot=None, free_running=False)[0]) == 40


def test_paths_that_a_narrow_band_cannot_resolve_are_not_taken_for_clipping():
    rng = np.random.default_rng(15)
    frame = ul.Frame(users=1, payload_symbols=8, subcarriers=8)
    samples = Air(1e-5).stream(frame, rayleigh(frame, "etu", 300, rng) * qpsk(frame), rng)
    reports, block = listen(samples, frame, pilot=qpsk(frame), free_running=False)
    assert len(reports) > 250
    assert block.pilots_clipped() == 0


@pytest.mark.parametrize("spike_db", [-20, -10, 0, 30])
@pytest.mark.parametrize(
    ("free_running", "offset"),
    [(False, 0), (False, 4e3), (False, -140e3), (True, 50e3), (True, -232e3), (True, SPACING)],
)
def test_a_dc_spike_changes_neither_gain_nor_offset(free_running, offset, spike_db):
    rng = np.random.default_rng(8)
    taps = gaussian(rng, 12, 3) * [0, 0.2, 0.2] + [1, 0, 0]
    samples = in_slots(rng, [np.convolve(legacy(rng), each) for each in taps], 160, 30, offset)
    samples += np.sqrt(52 * 10 ** (spike_db / 10)) * np.exp(1j)
    reports, _ = listen(samples, SLOTTED_WIFI, free_running=free_running)
    assert column(reports, "frequency_offset") == pytest.approx([offset] * 12, abs=1e3)
    errors = abs(column(reports, "estimate")) - abs(np.fft.fft(taps, 64)[:, WIFI.bins])
    assert np.mean(errors**2) < column(reports, "error_variance").mean() < 3e-4


@both_searches
def test_a_spike_hides_no_pilots_at_the_very_start(free_running):
    samples, _ = own_pilots(3, 10, np.random.default_rng(9))
    reports, _ = listen(samples + 300j, SHORT, pilot=None, free_running=free_running)
    assert gains_db(reports) == pytest.approx([0, 0, 0], abs=0.6)


def test_a_transmitters_carrier_leakage_is_not_taken_for_a_spike():
    rng = np.random.default_rng(10)
    samples, _ = on_air(rng, [legacy(rng) + 1.3 for _ in range(10)], 40, 120e3)
    reports, _ = listen(samples + 5)
    assert abs(column(reports, "estimate")) == pytest.approx(np.ones((10, 52)), abs=0.02)


@both_searches
def test_a_spike_does_not_open_the_detector_to_noise(free_running):
    rng = np.random.default_rng(11)
    spikes = np.repeat(gaussian(rng, 60) * np.logspace(-1, 4, 60), 3001)
    reports, block = listen(spikes + gaussian(rng, len(spikes)), free_running=free_running)
    assert (reports, block.pilots_partial(), block.pilots_clipped()) == ([], 0, 0)


@pytest.mark.parametrize(
    ("sample_rate", "offset"),
    [(20e6, -285e3), (20e6, SPACING / 2), (20e6, 232e3), (20e6, 285e3), (5e6, 285e3)],
)
def test_a_free_running_estimator_reaches_the_largest_offset_of_802_11(sample_rate, offset):
    rng = np.random.default_rng(12)
    bursts = [faded(rng, legacy(rng), 6) for _ in range(30)]
    samples, _ = on_air(rng, bursts, 10, offset * 20e6 / sample_rate)
    reports, _ = listen(samples, ul.Frame(sample_rate=sample_rate))
    assert column(reports, "frequency_offset") == pytest.approx([offset] * 30, abs=1e4)
    assert gains_db(reports).mean() == pytest.approx(0, abs=0.15)


def test_pilots_beyond_that_reach_are_not_found_at_a_wrong_offset():
    rng = np.random.default_rng(14)
    samples, _ = on_air(rng, [legacy(rng) for _ in range(150)], 20, 600e3)
    assert listen(samples)[0] == []


def test_a_chirp_is_not_found_at_an_alias_of_its_offset():
    rng = np.random.default_rng(13)
    chirp = np.exp(1j * np.pi * np.array(WIFI.bins) ** 2 / 64)
    samples, starts = on_air(rng, periodic(WIFI, np.tile(chirp, (40, 1)), 160, 32), 3)
    reports, _ = listen(samples, pilot=chirp)
    assert column(reports, "sample").tolist() == starts.tolist()
