# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios that name LTE cells, and the frames that follow from them."""

import numpy as np
import pytest
import yaml
from gnuradio.underlay.scenario.knowledge import primary_gains
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.scenario.stations import cell_estimators
from support.lte_loop import CELL
from support.lte_standard import MAPS


def load(tmp_path, *primaries, **content):
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump({"primaries": list(primaries), **content}))
    return load_scenario(tmp_path / "cell.yaml")


def subframes_used(frame, before=0.0, after=0.0):
    """Those that any uplink part of a frame touches, if it is longer by these seconds."""
    starts = np.arange(0, 0.01 - 1e-9, frame.slot_duration) + frame.uplink_start / frame.sample_rate
    ends = starts + frame.uplink_length / frame.sample_rate + after - 1e-9
    return {
        subframe
        for start, end in zip(starts - before, ends, strict=True)
        for subframe in range(int(start * 1e3), int(end * 1e3) + 1)
    }


@pytest.mark.parametrize("config", range(7))
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"fft_size": 128, "subcarriers": 72, "cyclic_prefix": 22},
        {"fft_size": 256, "subcarriers": 150, "cyclic_prefix": 64, "sample_rate": 7.68e6},
    ],
)
def test_the_uplink_part_fills_the_uplink_subframes_and_no_others(tmp_path, config, layout):
    frame = load(tmp_path, CELL | {"uplink_config": config}, frame=layout, users=2).frame
    uplink = {n for n, kind in enumerate(MAPS[config]) if kind == "U"}
    assert subframes_used(frame, 20e-6, 80e-6) == (uplink - {4} if config == 6 else uplink)


def test_several_cells_share_the_subframes_that_are_uplink_in_all(tmp_path):
    other = CELL | {"cell_id": 7, "ports": 4, "uplink_config": 3, "reference_uncertainty": 3}
    users = [{"primary_gain": [1e-9, 2e-9, 3e-9]}]
    scenario = load(tmp_path, CELL, {"knowledge": "rayleigh"}, other, users=users)
    assert subframes_used(scenario.frame) == {2, 3}
    assert list(primary_gains(scenario)[0]) == [1e-9] * 2 + [2e-9] + [3e-9] * 4
    assert len(scenario.radio.primaries) == 3
    first, second = cell_estimators(scenario)
    assert (first["primary"], second["primary"], second["ports"]) == (0, 3, 4)
    assert second["reference_power"] == pytest.approx(CELL["reference_power"] / 10**0.3)


def test_a_radios_zeros_stay_out_of_the_downlink(tmp_path):
    radio = {"users": [{"device": "type=b200"}] * 2}
    frame = load(tmp_path, CELL | {"uplink_config": 2}, users=2, radio=radio).frame
    last_downlink = 1e-3 + 26336 / 30.72e6  # the longest DwPTS of TS 36.211
    assert frame.uplink_start / frame.sample_rate - 600e-6 > last_downlink
    assert subframes_used(frame, after=80e-6) == {2, 7}


@pytest.mark.parametrize(
    ("changes", "content", "complaint"),
    [
        ({"reference_power": None}, {}, "reference_power: is missing"),
        ({"reference_uncertainty": None}, {}, "reference_uncertainty: is missing"),
        ({"ports": None}, {}, "ports: is missing"),
        ({"ports": 3}, {}, "one of 1, 2, 4"),
        ({"cell_id": 504}, {}, "at most 503"),
        ({"uplink_config": 7}, {}, "at most 6"),
        ({"pilot_power": 1}, {}, "unknown key 'pilot_power'"),
        ({"knowledge": "pilots"}, {}, "applies only with 'knowledge: lte'"),
        ({"simulated": {"changes": [{"slot": 3}]}}, {}, "either an uplink_config"),
        ({}, {"frame": {"sample_rate": 2e6}}, "1.92 MHz times"),
        ({}, {"frame": {"cyclic_prefix": 15}}, "a cyclic_prefix of 16"),
        ({}, {"frame": {"payload_symbols": 43}}, "leave payload_symbols out"),
        ({}, {"frame": {"guard_symbols": 2}}, "does not apply"),
        ({"uplink_config": 2}, {"frame": {"fft_size": 256, "cyclic_prefix": 64}}, "smaller fft"),
        ({}, {"allocator": {"listen_every": 0}}, "cannot be 0"),
        ({}, {"radio": {"clock": "gpsdo"}}, "must be pilots"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(tmp_path, changes, content, complaint):
    with pytest.raises(ValueError, match=complaint):
        load(tmp_path, CELL | changes, **content)


@pytest.mark.parametrize(("other", "complaint"), [(CELL, "named twice"), ({}, "no time for")])
def test_a_cell_cannot_stand_beside_itself_or_a_test_primary_user(tmp_path, other, complaint):
    with pytest.raises(ValueError, match=complaint):
        load(tmp_path, CELL, other)
