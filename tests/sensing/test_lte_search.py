# SPDX-License-Identifier: GPL-3.0-or-later
"""lte_estimator, free-running: which cells it finds, in live captures and simulated ones."""

import json

import numpy as np
import pytest
from gnuradio.underlay.blocks.cell_table import cell_table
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
    resampled,
    shifted,
)
from support.sensing import gaussian

FRAME_LENGTH = 10 * SUBFRAME
CAPTURES = ("tdd_2645", "tdd_2585", "tdd_2360_wide", "fdd_1815_wide", "fdd_806", "noise")
EXACT = ("cell_id", "duplex", "resource_blocks", "ports", "frame_number", "uplink_config")


def search(samples, rate=RATE, frame=None, **options):
    return receive(samples, frame, free_running=True, sample_rate=rate, **options)


def capture(measured, name):
    """The samples, their rate, and the cells that an independent receiver found."""
    folder = measured / "lte"
    meta = json.loads((folder / f"{name}.sigmf-meta").read_text())["global"]
    signed = meta["core:datatype"] == "ci8"
    parts = np.fromfile(folder / f"{name}.sigmf-data", np.int8 if signed else np.uint8)
    samples = ((parts - (0 if signed else 127.5)) / 128).astype(np.float32).view(np.complex64)
    return samples, meta["core:sample_rate"], json.loads((folder / "cells.json").read_text())[name]


def without_sectors(name, cells):
    """Two more sectors of one site show only when several MIBs are combined."""
    return [cell for cell in cells if name != "tdd_2585" or cell["cell_id"] not in (66, 67)]


def assert_matches(cell, truth, rate, ppm):
    assert {key: cell[key] for key in EXACT} == {key: truth[key] for key in EXACT}
    assert cell["frame_start"] == pytest.approx(truth["frame_start"], abs=rate / RATE)
    assert cell["frequency_offset_hz"] == pytest.approx(truth["frequency_offset_hz"], abs=100)
    assert cell["clock_error_ppm"] == pytest.approx(truth["clock_error_ppm"], abs=ppm)


@pytest.mark.parametrize("name", CAPTURES)
def test_it_finds_what_an_independent_receiver_found_in_live_captures(measured, name):
    samples, rate, truths = capture(measured, name)
    outcome = search(samples, rate)
    cells = without_sectors(name, outcome.cells)
    assert [cell["cell_id"] for cell in cells] == [each["cell_id"] for each in truths]
    for cell, truth in zip(cells, truths, strict=True):
        assert_matches(cell, truth, rate, ppm=1)
        assert cell["timing_jumps"] == 0
    if truths:
        strongest = outcome.cells[0]
        assert strongest["mibs_decoded"] == strongest["mibs_tried"] == truths[0]["mibs_tried"]
        assert strongest["reported"]
        assert len(outcome.of_port(0)) >= len(samples) / rate / 5e-3 - 1
        if name != "tdd_2360_wide":  # whose corrupt symbol the two receivers weigh differently
            assert strongest["sinr_db"] == pytest.approx(truths[0]["sinr_db"], abs=0.5)


@pytest.mark.parametrize(
    ("name", "rate", "offset", "ppm"),
    [
        ("tdd_2645", 2.048e6, 149e3, 119),
        ("tdd_2585", 2.4e6, -148e3, -119),
        ("tdd_2585", 1.92e6, 3.7e3, 60),
        ("tdd_2645", 3.2e6, -26e3, 0),
    ],
)
def test_80_ms_of_a_capture_suffice_at_other_rates_offsets_and_scales(
    measured, name, rate, offset, ppm
):
    samples, _, (truth, *others) = capture(measured, name)
    frames, count = 31, 8 * FRAME_LENGTH
    stretch = 1 + truth["clock_error_ppm"] * 1e-6
    cut = frames * FRAME_LENGTH + 4321
    length = round(count * rate / RATE * (1 + ppm * 1e-6) / stretch)
    ratio = length / count
    changed = resampled(samples[cut : cut + count], length)
    changed = 1e-4 * shifted(changed, offset - truth["frequency_offset_hz"], rate)
    cells = search(changed, rate).cells
    expected = truth | {
        "frame_number": truth["frame_number"] + frames,
        "frame_start": (truth["frame_start"] + frames * FRAME_LENGTH * stretch - cut) * ratio,
        "frequency_offset_hz": offset,
        "clock_error_ppm": (stretch * ratio * RATE / rate - 1) * 1e6,
    }
    assert_matches(cells[0], expected, rate, ppm=3)
    assert {cell["cell_id"] for cell in without_sectors(name, cells[1:])} <= {
        each["cell_id"] for each in others
    }


def test_a_named_cell_is_found_behind_a_stronger_sector(measured):
    samples, rate, truths = capture(measured, "tdd_2645")
    (cell,) = search(samples, cell_id=23).cells
    assert_matches(cell, truths[1], rate, ppm=1)


@pytest.mark.parametrize(
    ("config", "ports", "extended"),
    [(None, 1, True), (None, 4, False), (0, 2, True), (1, 1, False), (3, 4, True)]
    + [(config, 2, False) for config in (4, 5, 6)],
)
def test_every_kind_of_cell_is_found_despite_a_dc_spike_and_clipping(config, ports, extended):
    cell_id = 100 * (config or 0) % 504 + ports
    options = {"uplink_config": config, "extended_prefix": extended, "resource_blocks": 25}
    samples = noisy(shifted(heard(0.1, cell_id, ports, **options)[25_000:], -44.6e3), 10) + 12
    samples = np.clip(samples.real, -24, 24) + 1j * np.clip(samples.imag, -24, 24)
    (cell,) = search(samples).cells
    truth = {"cell_id": cell_id, "duplex": "FDD" if config is None else "TDD", "ports": ports}
    truth |= {"resource_blocks": 25, "uplink_config": config, "frame_number": 2}
    truth |= {"frame_start": 13_400, "frequency_offset_hz": -44.6e3, "clock_error_ppm": 0}
    assert_matches(cell, truth, RATE, ppm=1)
    assert cell["cyclic_prefix"] == ("extended" if extended else "normal")


@pytest.mark.parametrize("rate", [1.4e6, 2.048e6, 2.4e6, 10e6, 19.2e6, 25e6])
def test_no_resampler_delays_the_frames_or_changes_the_gain(rate):
    samples = noisy(heard(0.06)[1000:-920], 40)
    outcome = search(resampled(samples, round(len(samples) * rate / RATE)), rate)
    (cell,) = outcome.cells
    start = (FRAME_LENGTH - 1000) * rate / RATE
    assert cell["frame_start"] == pytest.approx(start, abs=0.03 * rate / RATE)
    reports = outcome.of_port(1)
    expected = start + (np.arange(11) - 1) * SLOT * rate / RATE
    assert [report["sample"] for report in reports] == pytest.approx(expected, abs=0.8)
    assert reports[-1]["estimate"] == pytest.approx(GAINS[1], abs=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_80_ms_at_an_snr_of_0_db_give_the_configuration(seed):
    samples = shifted(heard(0.1)[3000 * seed :][: 8 * FRAME_LENGTH], 29e3 * seed)
    assert [cell["uplink_config"] for cell in search(noisy(samples, 0, seed)).cells] == [2]


def test_a_wide_frame_gets_its_channel_from_beyond_the_middle_six_blocks():
    frame = lte_frame(oversampling=4, subcarriers=148)
    samples = heard(0.06, oversampling=4, resource_blocks=25)
    samples = noisy(samples + 0.5 * np.roll(samples, 3), 30, oversampling=4)
    outcome = search(shifted(resampled(samples, 600_000), 120e3, 10e6), 10e6, frame)
    truth = abs(1 + 0.5 * np.exp(-2j * np.pi * 3 * np.array(frame.bins) / frame.fft_size))
    assert abs(outcome.of_port(0)[-1]["estimate"]) == pytest.approx(truth, abs=0.05)


def test_cells_of_other_timing_and_carriers_and_hidden_sectors_are_all_found():
    site = heard(0.2, 30) + 0.8 * heard(0.2, 31)
    other = shifted(np.roll(heard(0.2, 200, 1, uplink_config=None), 3000), 50e3)
    cells = search(noisy(site + 1.3 * other, 20)).cells
    assert [cell["cell_id"] for cell in cells] == [200, 30, 31]


def test_frame_start_is_on_the_strongest_path_and_not_the_mean_delay():
    samples = heard(0.08, ports=1)
    (cell,) = search(noisy(np.roll(samples, 50) + 0.8 * np.roll(samples, 54), 20)).cells
    assert cell["frame_start"] == pytest.approx(50, abs=0.6)


def test_synchronisation_and_reference_signals_without_a_mib_are_no_cell():
    samples = heard(0.5).reshape(-1, FRAME_LENGTH).copy()
    samples[:, 1098:1509] = 0  # three of the PBCH's four symbols, and more
    samples[:, 960:1098] = 10 * gaussian(np.random.default_rng(1), len(samples), 138)
    assert search(noisy(samples.ravel(), 20)).cells == []


def test_a_mib_whose_frame_numbers_do_not_run_on_is_no_cell():
    samples = np.tile(heard(0.06)[:FRAME_LENGTH], 30)
    assert search(noisy(samples, 20)).cells == []


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_samples_that_are_no_signal_cost_only_their_own_time(value):
    samples = noisy(heard(0.2), 20)
    samples[:50_000] = samples[200_000:210_000] = value
    outcome = search(samples)
    assert [cell["uplink_config"] for cell in outcome.cells] == [2]
    assert outcome.of_port(0)[-1]["estimate"] == pytest.approx(1, abs=0.25)


def test_cells_are_announced_when_found_changed_and_lost():
    outcome = search(noisy(heard(1.0, changes=((30, 1), (70, None))), 20))
    states = [(cell["uplink_config"], cell["lost"]) for (cell,) in outcome.announcements]
    assert [state for state in dict.fromkeys(states) if state[0]] == [
        (2, False),
        (1, False),
        (1, True),
    ]
    assert "no longer heard" in outcome.block.reason()


def test_a_warming_radio_is_followed_through_deep_fades():
    rng, seconds = np.random.default_rng(5), 2
    samples = heard(seconds, ports=1)
    time = np.arange(len(samples)) / RATE
    samples = samples * jakes(len(samples), 3, rng) * np.exp(2j * np.pi * 150 * time**2)
    outcome = search(noisy(resampled(samples, len(samples) + 432), 12))
    (cell,) = outcome.cells
    assert not any(each["lost"] for (each,) in outcome.announcements)
    assert cell["timing_jumps"] == 0
    assert cell["frequency_offset_hz"] == pytest.approx(300 * seconds, abs=30)
    assert cell["clock_error_ppm"] == pytest.approx(432 / len(samples) * 1e6, abs=0.2)
    starts = np.array([report["sample"] for report in outcome.reports]) / (1 + 432 / len(samples))
    assert len(starts) > 385
    assert abs((starts + 100) % SLOT - 100).max() < 1


START = 5000


def drifting(samples):
    """With a clock that is 25 ppm fast, and from START samples before frame 1."""
    return resampled(samples, round(len(samples) * (1 + 25e-6)))[FRAME_LENGTH - START :]


def slipped(samples, places, lost):
    """Without `lost` samples at each of the places. If that is negative, some come twice."""
    starts, stops = [0, *(place + lost for place in places)], [*places, None]
    return np.concatenate([samples[start:stop] for start, stop in zip(starts, stops, strict=True)])


def assert_whole_stream(cell, samples, jumps, missed, ppm=0.5):
    assert (cell["timing_jumps"], cell["lost"], cell["frame_number"]) == (jumps, False, 1)
    assert cell["frame_start"] == pytest.approx(START + 0.5, abs=0.3)
    assert cell["clock_error_ppm"] == pytest.approx(25, abs=ppm)
    assert cell["mibs_tried"] == pytest.approx((len(samples) - START) / FRAME_LENGTH, abs=1.5)
    assert cell["mibs_decoded"] >= cell["mibs_tried"] - missed


@pytest.mark.parametrize(
    "lost", [1, -2, 6, 21, 43, -43, 128, 1000, SLOT, 15_000, FRAME_LENGTH, 3 * FRAME_LENGTH - 6]
)
@pytest.mark.parametrize("cell", [{}, {"uplink_config": None, "extended_prefix": True}])
def test_a_jump_of_any_size_is_followed_and_counted(lost, cell):
    samples = noisy(slipped(drifting(heard(0.5, **cell)), [400_000], lost), 10)
    outcome = search(samples)
    # A frame is half a sample longer than FRAME_LENGTH, and so small a step passes for drift.
    ppm = 1 if lost == FRAME_LENGTH else 0.5
    assert_whole_stream(*outcome.cells, samples, jumps=1, missed=1, ppm=ppm)
    assert outcome.announcements[-1][0]["timing_jumps"] == 1
    gains = [abs(report["estimate"]).mean() for report in outcome.of_port(0)]
    assert len(gains) >= len(samples) / SLOT - 3
    assert sum(abs(np.array(gains) - 1) > 0.3) <= 1  # the subframe that the jump cuts in two


@pytest.mark.parametrize("lost", [6, 16 * FRAME_LENGTH - 6, 777])
def test_all_sectors_are_followed_through_a_jump_in_every_80_ms(lost):
    site = drifting(heard(1.5, 30) + 0.8 * heard(1.5, 31))
    places = [index * (8 * FRAME_LENGTH + lost) - lost for index in (1, 2, 3, 4)]
    samples = noisy(slipped(site, places, lost)[: 40 * FRAME_LENGTH], 15)
    strong, weak = search(samples).cells
    assert_whole_stream(strong, samples, jumps=4, missed=4)
    assert_whole_stream(weak, samples, jumps=4, missed=30)
    assert strong["uplink_config"] == 2


def test_a_cell_that_appears_after_a_jump_has_the_first_frame_of_the_stream():
    late = heard(1.5, 31).copy()
    late[: 30 * FRAME_LENGTH] = 0
    samples = slipped(drifting(heard(1.5, 30) + 0.8 * late), [200_000], 2 * FRAME_LENGTH + 1000)
    _, cell = search(noisy(samples, 15)).cells
    assert cell["frame_number"] == 1
    assert cell["frame_start"] == pytest.approx(START, abs=2)


@pytest.mark.parametrize("lost", [0, 1000])
def test_a_cell_that_was_lost_keeps_its_first_frame_and_its_counts(lost):
    samples = slipped(drifting(heard(1.5)), [900_000], lost)
    samples[30 * FRAME_LENGTH : 100 * FRAME_LENGTH] = 0
    (cell,) = search(noisy(samples, 15)).cells
    assert (cell["timing_jumps"], cell["lost"], cell["frame_number"]) == (lost > 0, False, 1)
    assert cell["frame_start"] == pytest.approx(START + 0.5, abs=0.3)
    assert cell["mibs_decoded"] > 60


@pytest.mark.parametrize(("doppler", "delay"), [(5, 1), (5, 4), (30, 3), (70, 6)])
def test_paths_that_fade_are_no_jump(doppler, delay):
    rng, samples = np.random.default_rng(doppler + delay), heard(1.5, ports=1)
    samples = sum(np.roll(samples, lag) * jakes(len(samples), doppler, rng) for lag in (0, delay))
    assert [cell["timing_jumps"] for cell in search(noisy(samples, 15)).cells] == [0]


def test_the_table_shows_jumps_only_if_there_are_any():
    samples = noisy(heard(0.2), 20)
    assert "jumps" not in cell_table(search(samples).cells)
    heading, row = cell_table(search(slipped(samples, [150_000, 250_000], 9)).cells).splitlines()
    assert heading.endswith("timing jumps") and row.endswith(" 2")


@pytest.mark.parametrize("seed", range(4))
def test_a_path_that_grows_in_a_short_capture_is_no_clock_error(seed):
    samples = drifting(heard(0.5, ports=1))[seed * 3000 :][: 8 * FRAME_LENGTH]
    echo = np.roll(samples, 3 + seed) * np.linspace(0.2, 0.9, len(samples)) * 1j**seed
    (cell,) = search(noisy(samples + echo, 3, seed)).cells
    assert cell["clock_error_ppm"] == pytest.approx(25, abs=3)


@pytest.mark.parametrize(
    ("rate", "tones"),
    [
        (RATE, {200e3: 9.5}),
        (RATE, {-7.3e3: 30}),
        (RATE, {-401.1e3: 10, 52.5e3: 15, 60e3: 5, 800e3: 20}),
        (2.4e6, {123.4e3: 20}),
        (3.84e6, {-322e3: 20}),
    ],
)
def test_spurs_hide_no_cell_and_spoil_no_estimate(rate, tones):
    samples = noisy(heard(0.1), 20)
    samples = resampled(samples, round(len(samples) * rate / RATE))
    level = np.full(len(samples), samples.std())
    spurs = sum(shifted(level * 10 ** (db / 20), hertz, rate) for hertz, db in tones.items())
    outcome = search(samples + spurs, rate)
    (cell,) = outcome.cells
    assert (cell["uplink_config"], cell["mibs_decoded"]) == (2, 10)
    assert cell["sinr_db"][0] > 15
    assert outcome.of_port(0)[-1]["estimate"] == pytest.approx(1, abs=0.25)
    assert search(noisy(spurs, 20), rate).cells == []


@pytest.mark.parametrize("options", [{}, {"cell_id": 7}])
@pytest.mark.parametrize("wait", [0.3, 0.37, 0.44])
def test_a_cell_that_is_there_for_220_ms_is_found_whenever_it_begins(wait, options):
    quiet, burst = np.zeros(round(wait * RATE)), shifted(heard(0.22), 90e3)
    cells = search(noisy(np.concatenate([quiet, burst]), 10), **options).cells
    assert [cell["cell_id"] for cell in cells] == [7]
