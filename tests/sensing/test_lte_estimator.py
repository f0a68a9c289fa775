# SPDX-License-Identifier: GPL-3.0-or-later
"""lte_estimator, slotted: its reports, and when it lets a user send."""

import itertools

import numpy as np
import pytest
from gnuradio import underlay
from support.lte_air import (
    GAINS,
    RATE,
    SLOT,
    SUBFRAME,
    heard,
    jakes,
    lte_frame,
    noisy,
    receive,
    shifted,
)
from support.sensing import gaussian, time_tag

FRAME = lte_frame()


def listen(samples, frame=FRAME, **options):
    return receive(samples, frame, **{"cell_id": 7, "ports": frame.primaries} | options)


def phases(reasons):
    return [reason for reason, _ in itertools.groupby(reasons)]


def subframes(samples):
    """A view by frame and subframe."""
    return samples.reshape(-1, 10, SUBFRAME)


def uplink_parts(samples, frame=FRAME):
    """A view by slot."""
    slots = samples.reshape(-1, frame.slot_length)
    return slots[:, frame.uplink_start : frame.uplink_start + frame.uplink_length]


@pytest.mark.parametrize(("ports", "oversampling"), [(1, 1), (2, 1), (4, 2)])
def test_each_port_is_reported_in_every_slot_against_the_slot_clock(ports, oversampling):
    frame, delay, offset = lte_frame(ports=ports, oversampling=oversampling), 5, 730.0
    samples = np.roll(heard(0.2, 7, ports, oversampling), delay)
    samples = noisy(shifted(samples, offset, frame.sample_rate), 30, oversampling=oversampling)
    outcome = listen(samples, frame, reference_power=8, power_scale=2)
    slope = np.exp(-2j * np.pi * delay * np.array(frame.bins) / frame.fft_size)
    for port in range(ports):
        reports = outcome.of_port(port)
        assert [report["slot"] for report in reports] == list(range(40))
        assert reports[0]["reason"] == "searching"
        for report in reports[10:]:
            middle = report["slot"] * 5e-3 + 0.5e-3 + delay / frame.sample_rate
            truth = GAINS[port] / 2 * slope * np.exp(2j * np.pi * offset * middle)
            error = abs(report["estimate"] - truth) ** 2
            assert error.mean() < 5e-4 and all(error < 25 * report["error_variance"])
            assert report["frequency_offset"] == pytest.approx(offset, abs=10)
            assert report["sample"] == report["slot"] * frame.slot_length + delay
            assert "reason" not in report
        assert list(reports[-1]["earlier_found"]) == [1, 1, 1]
        noise = np.mean([report["noise"] for report in reports[10:]])
        assert noise == pytest.approx(2 * 2e-3, rel=0.2)  # subcarriers of 30 kHz
    block = outcome.block
    assert block.reason() == ""
    assert block.pilots_found() == outcome.reasons.count(None)
    assert sum(block.silences().values()) == block.pilots_missed() == 40 - block.pilots_found()


def test_a_report_needs_nothing_of_the_uplink_part_and_ignores_how_the_stream_is_cut():
    samples = noisy(heard(0.2), 10)[: 20 * SLOT + round(1.3e-3 * RATE)]
    whole, cut = listen(samples), listen(samples, chunk=97)
    assert whole.reports[-1]["slot"] == 20 and whole.reports[-1]["found"]
    np.testing.assert_equal(whole.reports, cut.reports)


def test_a_stream_without_noise_serves_too():
    assert listen(heard(0.2)).reasons[10:] == [None] * 30


def test_a_carrier_that_is_far_off_is_found():
    assert listen(noisy(shifted(heard(0.2), -140e3), 15)).reasons[20:] == [None] * 20


@pytest.mark.parametrize(
    ("reason", "cell", "frame", "options", "delay"),
    [
        ("searching", {}, FRAME, {"cell_id": 10}, 0),
        ("fdd", {"uplink_config": None}, FRAME, {}, 0),
        ("ports", {}, FRAME, {"ports": 1}, 0),
        ("wrong_config", {"uplink_config": 1}, FRAME, {"uplink_config": 2}, 0),
        ("misaligned", {}, lte_frame(2), {}, 0),
        ("misaligned", {"uplink_config": 3}, FRAME, {}, 0),  # safe in every other slot only
        ("misaligned", {"uplink_config": 6}, lte_frame(3), {}, 0),
        ("misaligned", {"uplink_config": 4}, lte_frame(1, 10), {}, SLOT),
        ("misaligned", {}, FRAME, {}, 82),
        ("misaligned", {}, FRAME, {}, -162),
        ("misaligned", {}, FRAME, {}, 3000),
        ("clipped", {}, FRAME, {"clip_level": 15}, 0),
    ],
)
def test_it_never_allows_what_is_unsafe_and_says_why(reason, cell, frame, options, delay, capfd):
    outcome = listen(noisy(np.roll(heard(0.2, **cell), delay), 20), frame, **options)
    assert None not in outcome.reasons
    assert set(outcome.reasons[10:]) == {reason}
    assert outcome.block.silences()[reason] == outcome.reasons.count(reason)
    assert outcome.block.pilots_clipped() == outcome.reasons.count("clipped")
    logged = "".join(capfd.readouterr()).count(outcome.block.reason())
    assert logged == (reason not in ("searching", "clipped"))  # which must last for a second


@pytest.mark.parametrize(
    ("config", "frame", "delay"),
    [
        (2, FRAME, 78),
        (2, FRAME, -158),
        (2, FRAME, SLOT),
        (0, lte_frame(3), 0),
        (6, lte_frame(2), 0),
        (3, lte_frame(3, 10), 0),
        (5, lte_frame(1, 10), 0),
    ],
)
def test_it_allows_an_uplink_part_that_fits(config, frame, delay):
    samples = noisy(np.roll(heard(0.2, uplink_config=config), delay), 20)
    assert set(listen(samples, frame, uplink_config=config).reasons[10:]) == {None}


@pytest.mark.parametrize(("snr_db", "doppler"), [(20, 0), (0, 0), (20, 5), (20, 70), (20, 200)])
def test_mbsfn_subframes_are_never_taken_for_uplink(snr_db, doppler):
    samples = heard(0.6, ports=1).copy()
    subframes(samples)[:, [3, 8], 138:] = 0
    samples = (
        samples * jakes(len(samples), doppler, np.random.default_rng(2)) if doppler else samples
    )
    outcome = listen(noisy(samples, snr_db), lte_frame(2, ports=1))
    assert None not in outcome.reasons
    assert {cell["uplink_config"] for (cell,) in outcome.announcements} - {None} == {2}


@pytest.mark.parametrize("kind", ["wide", "narrow"])
def test_handsets_in_the_uplink_subframes_do_not_mislead_it(kind):
    samples, rng = noisy(heard(0.6), 20), np.random.default_rng(3)
    uplink = subframes(samples)[:, 2::5]
    if kind == "wide":  # a handset, 10 dB above the cell
        uplink += np.sqrt(1280) * gaussian(rng, *uplink.shape)
    else:
        spectra = np.fft.fft(np.sqrt(1280) * gaussian(rng, *uplink.shape))
        uplink += np.fft.ifft(spectra * (np.arange(SUBFRAME) // 180 == 1))  # on one resource block
    assert listen(samples).reasons[60:] == [None] * 60


def test_a_neighbour_with_another_configuration_delays_the_map_but_never_falsifies_it():
    own, mbsfn = heard(0.2), heard(0.2).copy()
    subframes(mbsfn)[:, [3, 8], 138:] = 0
    certain = 0
    for neighbour in range(13, 73, 3):  # whose reference signals lie on the cell's own
        other = 0.7 * heard(0.2, neighbour, uplink_config=None)
        for samples in (own, mbsfn):
            outcome = listen(noisy(samples + other, 20))
            assert {cell["uplink_config"] for (cell,) in outcome.announcements} <= {None, 2}
            certain += outcome.reasons[-1] is None
    assert certain >= 30  # of 40


def test_interference_that_repeats_in_the_uplink_is_not_taken_for_downlink():
    samples = noisy(heard(0.6), 20)
    subframes(samples)[:, 2::5] += 100 * shifted(np.ones(SUBFRAME), 110e3)
    assert set(listen(samples).reasons[10:]) <= {"uncertain_map", None}


def test_a_map_that_no_configuration_has_is_illegal():
    samples = heard(0.2).copy()
    subframes(samples)[:, 4] = 0
    outcome = listen(noisy(samples, 20))
    assert None not in outcome.reasons and outcome.reasons[-1] == "illegal_map"
    assert outcome.cells[0]["uplink_config"] is None


@pytest.mark.parametrize("leakage", [0, 1000])
def test_deafness_is_no_sign_of_an_uplink(leakage):
    frame, samples = lte_frame(2), noisy(heard(0.6), 20)
    deaf = uplink_parts(samples, frame)
    deaf[:] = leakage * np.sign(gaussian(np.random.default_rng(4), *deaf.shape).real)
    assert set(listen(samples, frame).reasons[10:]) == {"uncertain_map"}


@pytest.mark.parametrize("deafness", [0, 1e-3])
def test_one_look_at_a_subframe_that_turned_to_downlink_silences_for_good(deafness):
    frame = lte_frame(2)
    samples = noisy(heard(0.6, uplink_config=1, changes=((40, 2),)), 10)
    # The user sends from slot 20, but not in slot 50, and stops 12 slots after it is told to.
    uplink_parts(samples, frame)[np.r_[20:50, 51:63]] *= deafness
    outcome = listen(samples, frame)
    assert outcome.reasons[20:] == [None] * 31 + ["changed_config"] * 69
    assert outcome.cells[0]["uplink_config"] == 2
    assert 1 not in [cell["uplink_config"] for (cell,) in outcome.announcements[-2:]]


def test_after_a_change_that_is_safe_it_resumes_once_that_is_certain():
    outcome = listen(noisy(heard(0.6, changes=((40, 1),)), 15))
    assert phases(outcome.reasons[10:]) == [None, "changed_config", None]
    assert outcome.reasons.index("changed_config") <= 48  # four looks at subframe 3
    assert outcome.cells[0]["uplink_config"] == 1


def test_a_fade_is_bridged_and_a_cell_that_stays_away_is_lost():
    samples = heard(1.5).copy()
    samples[30 * SLOT : 70 * SLOT] = samples[100 * SLOT : 230 * SLOT] = 0
    reasons = listen(noisy(samples, 15)).reasons
    assert reasons[10:100] == [None] * 20 + ["faded"] * 40 + [None] * 30
    assert reasons[100:230] == ["faded"] * 99 + ["lost"] * 31
    assert reasons[260:] == [None] * 40


@pytest.mark.parametrize("jump", [21, 43, 700, 2 * SLOT])
def test_a_cell_that_restarts_with_other_timing_is_found_again(jump):
    samples = heard(0.6)
    samples = np.concatenate([samples[: 30 * SLOT], np.roll(samples, jump)[30 * SLOT :]])
    outcome = listen(noisy(samples, 20))
    if jump == 700:
        assert None not in outcome.reasons[30:] and outcome.reasons[-1] == "misaligned"
    else:
        assert outcome.reasons[80:] == [None] * 40
        assert outcome.reports[-1]["sample"] == 119 * SLOT + jump % SLOT
    assert outcome.cells[0]["frame_number"] == (1023 if jump == 2 * SLOT else 0)


def test_it_follows_rx_time_through_an_overflow():
    first = 358_000_000_000
    samples = noisy(heard(0.2), 20)
    begin, stop, resume = 5000, 20 * SLOT + 500, 21 * SLOT + 100
    samples = np.concatenate([samples[begin:stop], samples[resume:]])
    tags = [
        time_tag(0, first * SLOT + begin, FRAME),
        time_tag(stop - begin, first * SLOT + resume, FRAME),
    ]
    reports = listen(samples, tags=tags).of_port(0)
    assert [report["slot"] - first for report in reports] == [*range(1, 20), *range(22, 40)]
    assert all(report["found"] for report in reports[12:])
    assert list(reports[19]["earlier_found"]) == [2, 2, 1]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"cell_id": None}, "needs cell_id and ports"),
        ({"cell_id": 504}, "cell_id"),
        ({"ports": 3}, "1, 2 or 4"),
        ({"primary": 1}, "3 primaries"),
        ({"user": 1}, "user"),
        ({"uplink_config": 7}, "uplink_config"),
        ({"reference_power": 0}, "reference_power"),
        ({"sample_rate": 2e6}, "free_running"),
        ({"sample_rate": 1e6, "free_running": True}, "sample_rate"),
        ({"sample_rate": np.nan, "free_running": True}, "sample_rate"),
        ({"frame": lte_frame(slot_ms=6)}, "5 or 10 ms"),
    ],
)
def test_bad_arguments_are_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        underlay.lte_estimator(**{"frame": FRAME, "cell_id": 7, "ports": 2} | options)
