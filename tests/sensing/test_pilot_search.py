# SPDX-License-Identifier: GPL-3.0-or-later
"""When and where the estimator finds pilots."""

import json

import numpy as np
import pytest
from gnuradio import underlay as ul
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
    time_tag,
)

PILOT = qpsk(SHORT)
SPACING = SHORT.sample_rate / SHORT.fft_size
WIFI = ul.Frame(sample_rate=20e6)


def stream(slots, air, frame=SHORT):
    return air.stream(frame, np.tile(PILOT, (slots, 1)), np.random.default_rng(0))


def search(samples, tags=(), chunk=10**7, frame=SHORT, **options):
    block = ul.pilot_estimator(frame, **{"pilot": PILOT, **options})
    return messages_of(block, "reports", samples, tags, chunk)


def found(reports):
    return [report["found"] for report in reports]


def test_every_slot_gets_one_report_whether_its_pilots_came_or_not():
    present = np.random.default_rng(1).random(50) < 0.6
    samples = Air(0.1).stream(SHORT, np.outer(present, PILOT), np.random.default_rng(2))
    block = ul.pilot_estimator(SHORT, pilot=PILOT)
    reports = messages_of(block, "reports", samples)
    assert [report["slot"] for report in reports] == list(range(50))
    assert found(reports) == present.tolist()
    assert (block.pilots_found(), block.pilots_missed()) == (present.sum(), 50 - present.sum())
    assert all(("estimate" in report) == report["found"] for report in reports)


def test_the_report_needs_no_sample_beyond_the_search():
    needed = SHORT.pilot_length + SHORT.symbol_length
    assert found(search(stream(1, Air())[:needed])) == [True]
    assert search(stream(1, Air())[: needed - 1]) == []


@pytest.mark.parametrize("offset", [-0.47, -0.4, 0.0, 0.02, 0.4, 0.47])
def test_the_frequency_offset_is_measured_and_corrected(offset):
    reports = search(stream(20, Air(0.01, offset)))
    assert column(reports, "frequency_offset") / SPACING == pytest.approx([offset] * 20, abs=0.01)
    assert np.mean(abs(column(reports, "estimate") - 1) ** 2) < 0.002


def test_pilots_are_found_anywhere_within_reach_and_nowhere_beyond():
    frame = ul.Frame(users=1, primaries=3, payload_symbols=8)
    late = np.arange(-200, 201)
    reports = search(stream(len(late), Air(0.01, 0.3, late, 1), frame), frame=frame, primary=1)
    nominal = np.arange(len(late)) * frame.slot_length + frame.pilot_start(1)
    within = np.flatnonzero(abs(late) <= frame.symbol_length)
    assert [reports[i]["sample"] for i in within] == (nominal + late)[within].tolist()
    assert abs(late[found(reports)]).max() < 1.5 * frame.symbol_length
    assert np.mean(abs(column(reports, "estimate")) ** 2, axis=1) == pytest.approx(1, abs=0.1)


def test_the_timing_follows_a_jump_of_a_period_and_a_change_of_the_strongest_path():
    late = np.array([0, 0, 64, 64, 0, -64, -64, 1, 1, 1, 1, 1])
    echo = np.array([0.5] * 9 + [2, 2, 0.5])
    channel = 1 + np.outer(echo, np.exp(-2j * np.pi * 5 * np.array(SHORT.bins) / SHORT.fft_size))
    samples = Air(0.01, 0.1, late).stream(SHORT, channel * PILOT, np.random.default_rng(6))
    nominal = np.arange(len(late)) * SHORT.slot_length
    assert (column(search(samples), "sample") - nominal).tolist() == list(late + 5 * (echo > 1))


def test_pilots_as_weak_as_the_noise_are_found():
    assert np.mean(found(search(stream(100, Air(1.0, 0.25))))) > 0.95


def test_each_primary_user_has_pilots_of_its_own():
    frame = ul.Frame(users=1, primaries=2, payload_symbols=8)
    first = first_samples(ul.pilot_source(frame, 0, traffic_power=5.0), 5 * frame.slot_length)
    in_second_window = np.roll(first, frame.pilot_start(1))
    assert all(found(search(first, frame=frame, pilot=None)))
    assert not any(found(search(in_second_window, frame=frame, pilot=None, primary=1)))


def impostors(rng, count):
    time = np.arange(count)
    yield gaussian(rng, count)
    yield np.convolve(gaussian(rng, count), np.ones(12), "same")
    yield np.exp(0.7j * time) + 0.01 * gaussian(rng, count)
    yield np.ones(count)
    yield np.zeros(count)
    yield gaussian(rng, count) * (1 + 1e4 * (rng.random(count) < 0.01))
    yield periodic(SHORT, gaussian(rng, count // 80, 52), 80, 16).ravel()
    yield periodic(SHORT, gaussian(rng, count // 320, 52), 320, 32).ravel()
    yield np.where(time % 97 == 0, np.nan, 1.0)


@pytest.mark.parametrize("free_running", [False, True])
def test_noise_tones_impulses_and_other_signals_are_not_taken_for_pilots(free_running):
    samples = np.concatenate(list(impostors(np.random.default_rng(3), 32000)))
    assert not any(found(search(samples, free_running=free_running)))


def test_samples_that_are_not_finite_cost_only_their_own_slot():
    samples = stream(6, Air(0.01))
    samples[2 * SHORT.slot_length + 50] = np.inf
    reports = search(samples)
    assert found(reports) == [True, True, False, True, True, True]
    assert np.isfinite(column(reports, "estimate")).all()


@pytest.mark.parametrize("free_running", [False, True])
def test_pilots_that_overdrive_the_receiver_are_refused(free_running):
    samples = Air(1e-6).stream(SHORT, np.outer([0.02, 0.2, 0.02], PILOT), np.random.default_rng(0))
    samples[SHORT.uplink_start :][:100] = 1  # what clips outside the pilots does no harm
    block = ul.pilot_estimator(SHORT, pilot=PILOT, free_running=free_running, clip_level=0.99)
    reports = messages_of(block, "reports", samples.view(float).clip(-1, 1).view(complex))
    assert column(reports, "slot").tolist() == [0, 2]
    assert (len(reports), block.pilots_clipped()) == (2 if free_running else 3, 1)


def test_slots_follow_time_tags_from_the_middle_of_a_slot_and_across_a_jump():
    length, base = SHORT.slot_length, 2**41
    samples = stream(12, Air(0.01))
    start, cut, resume = 100, 4 * length + 90, 7 * length + 500
    tags = [
        time_tag(0, base * length + start, SHORT),
        time_tag(cut - start, base * length + resume, SHORT),
    ]
    reports = search(np.concatenate([samples[start:cut], samples[resume:]]), tags)
    assert [report["slot"] - base for report in reports] == [1, 2, 3, 8, 9, 10, 11]
    assert [report["sample"] for report in reports] == [r["slot"] * length for r in reports]


@pytest.mark.parametrize("free_running", [False, True])
def test_reports_do_not_depend_on_the_schedulers_chunks(free_running):
    rng = np.random.default_rng(4)
    samples = Air(0.01, 0.1).stream(SHORT, rayleigh(SHORT, "etu", 12, rng) * PILOT, rng)
    whole, pieces = (search(samples, chunk=c, free_running=free_running) for c in (10**7, 37))
    assert len(whole) == 12
    np.testing.assert_equal(pieces, whole)


def test_a_free_running_estimator_finds_each_pilot_once_at_any_time_and_level():
    rng = np.random.default_rng(5)
    burst = periodic(SHORT, [PILOT], SHORT.pilot_length, 32)[0]
    starts = np.cumsum([0, *rng.integers(len(burst), 700, 99)])
    samples = 0.3 * gaussian(rng, starts[-1] + 400)
    for start in starts:
        turns = rng.uniform(-0.45, 0.45) * np.arange(len(burst)) / 64
        samples[start : start + len(burst)] += (
            rng.uniform(0.3, 1) * burst * np.exp(2j * np.pi * turns)
        )
    assert column(search(samples, free_running=True), "sample").tolist() == starts.tolist()


def test_real_wifi_preambles_are_found_and_equalise_their_signal_field(measured):
    stem = measured / "wifi_preambles"
    samples = np.fromfile(f"{stem}.sigmf-data", "<i2").astype(float).view(complex)
    notes = json.loads(stem.with_suffix(".sigmf-meta").read_text())["annotations"]
    reports = search(samples, frame=WIFI, pilot="wifi", free_running=True)
    annotated = [note["core:sample_start"] for note in notes]
    assert column(reports, "sample") + 32 == pytest.approx(np.array(annotated), abs=4)

    errors = []
    time = 176 - 4 + np.arange(64)  # L-SIG, begun a little within its prefix
    for report in reports:
        turns = report["frequency_offset"] / WIFI.sample_rate * (time - WIFI.pilot_length / 2)
        symbol = samples[report["sample"] + time] * np.exp(-2j * np.pi * turns)
        points = np.fft.fft(np.roll(symbol, -4), norm="forward")[WIFI.bins] / report["estimate"]
        errors.append(np.mean(abs(points - np.sign(points.real)) ** 2))
    assert 10 * np.log10(np.median(errors)) < -28.8


def test_each_report_repeats_the_three_slots_before_it():
    spectra = np.outer([1, 2, 0, 3, 4, 5], PILOT)
    reports = search(Air(1e-4).stream(SHORT, spectra, np.random.default_rng(0)))
    assert [list(r["earlier_found"]) for r in reports[:4]] == [[], [1], [1, 1], [0, 1, 1]]
    last = reports[5]
    assert list(last["earlier_found"]) == [1, 1, 0]
    np.testing.assert_allclose(last["earlier_gains"], np.repeat([16, 9], 52), rtol=0.02)
    variances = np.concatenate([reports[slot]["error_variance"] for slot in (4, 3)])
    np.testing.assert_equal(last["earlier_error_variances"], variances)


def test_slots_lost_in_an_overflow_are_told_apart_from_missed_pilots():
    samples, length = stream(6, Air(0.01)), SHORT.slot_length
    cut, resume = 2 * length - 200, 4 * length - 200
    tags = [time_tag(cut, resume, SHORT)]
    reports = search(np.concatenate([samples[:cut], samples[resume:]]), tags)
    assert [list(report["earlier_found"]) for report in reports[2:]] == [[2, 2, 1], [1]]
