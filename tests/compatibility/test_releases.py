# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release, and what was stored with it, still works."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_python
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.files.recordings import open_recording
from gnuradio.underlay.scenario.reader import load_scenario
from support.command import gr_underlay, python
from support.modem import post, receive, recorded_grants
from support.reports import running_allocator
from support.surface import messages_of_a_run, public_surface
from support.waiting import wait_until

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def stored(path):
    return json.loads(path.read_text())


def breaks(released, today):
    """The ways in which a call that worked on the `released` surface could fail or differ."""
    for name, old in released.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        new = today[name]
        if old and old[0][0] == "arg0":  # an argument that had no name could not be passed by it
            old = [[new[0][0], *old[0][1:]]]
        order = [[key for key, kind, _ in each if kind == "positional"] for each in (old, new)]
        if order[1][: len(order[0])] != order[0]:
            yield f"{name}: the order of the arguments has changed"
        before, now = ({key: default for key, _, default in each} for each in (old, new))
        for key in before.keys() | now.keys():
            if key not in now:
                yield f"{name}: {key} is gone"
            elif now[key] == "required" and before.get(key) != "required":
                yield f"{name}: {key} has become required"
            elif before.get(key, "required") not in ("required", now[key]):
                yield f"{name}: the default of {key} has changed"


def keys(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(keys(inner, f"{path}.{key}") for key, inner in value.items()))
    return keys(value[0], path) if isinstance(value, list) and value else {path}


def test_every_public_name_and_argument_is_still_there(release):
    today = public_surface()
    # base_station's lockstep is one of the allocator's options, which it passes on.
    today["base_station"] += today["allocator options"]
    assert list(breaks(stored(release / "surface.json"), today)) == []


@pytest.mark.parametrize(
    "today",
    [
        {},
        {"f": [["a", "positional", "required"]]},
        {"f": [["b", "positional", "1"], ["a", "positional", "required"]]},
        {"f": [["a", "positional", "required"], ["b", "keyword", "1"]]},
        {"f": [["a", "positional", "required"], ["b", "positional", "2"]]},
        {
            "f": [
                ["a", "positional", "required"],
                ["b", "positional", "1"],
                ["c", "keyword", "required"],
            ]
        },
    ],
)
def test_each_kind_of_break_is_found(today):
    released = {"f": [["a", "positional", "required"], ["b", "positional", "1"]]}
    assert list(breaks(released, today))
    assert not list(breaks(released, {"f": [*released["f"], ["c", "positional", "0"]]}))


def test_its_flowgraphs_compile_and_run(release, tmp_path):
    python(shutil.which("grcc"), "-o", tmp_path, *release.glob("*.grc"), folder=tmp_path)
    for name in ("closed_loop", "stations"):
        output = python(f"{name}.py", "--slots", "60", folder=tmp_path)
        assert min(map(int, re.findall(r"packets delivered (\d+)", output))) > 5


def test_its_scenario_runs_and_gives_every_key_of_its_summary(release):
    summary = ul.simulate(release / "scenario.yaml")
    released = stored(release / "recording" / "summary.json")
    assert keys(released) <= keys(summary)
    for key in ("version", "slots", "seed", "method", "tracking", "simulated_seconds"):
        assert summary[key] == released[key]
    assert min(user["packets_delivered"] for user in summary["users"]) > 0


def test_its_problem_has_the_same_solution_or_a_better_one(release):
    solution = json.loads(gr_underlay("solve", release / "physical_units.yaml", "--json").stdout)
    released = stored(release / "solution.json")
    assert keys(released) <= keys(solution)
    assert 0.999 < solution["rate"] / released["rate"] < 1.02


def test_its_calibration_is_read_whole(release):
    def watts(text):
        return 10 ** (float(text.removesuffix(" dBm")) / 10) / 1000

    written = yaml.safe_load((release / "calibration.yaml").read_text())
    user = ul.Station(release / "scenario.yaml", "user", dry_run=True)
    found = (user.power_scale, user.receive_scale, user.noise_power)
    levels = (written["transmit"]["full_scale"], written["receive"]["full_scale"], written["noise"])
    assert found == pytest.approx(list(map(watts, levels)), rel=1e-9, abs=0)
    base_station = ul.Station(release / "scenario.yaml", "base-station", dry_run=True)
    assert base_station.margin_db == pytest.approx(0.5 + 1 + 1)


def test_its_recording_decodes_again_under_its_grants(release):
    scenario = load_scenario(release / "scenario.yaml")
    recording = open_recording(release / "recording" / "base_station.sigmf-meta")
    with np.load(release / "recording" / "grants.npz") as saved:
        assert set(saved["bits"].ravel()) >= {0, 1, 2, 4, 6}
        grants = recorded_grants(saved)
        delivered_bytes = saved["delivered_bytes"]
    reception = receive(scenario.frame, recording.read(0, len(recording)), grants)
    np.testing.assert_equal(reception.column("delivered_bytes"), delivered_bytes)
    for user, released in enumerate(stored(release / "recording" / "summary.json")["users"]):
        sink, graph = ul.packet_sink(scenario.frame, user, seed=scenario.seed), gr.top_block()
        graph.msg_connect(ul.packet_source(scenario.frame, user), "packets", sink, "packets")
        post(sink, "packets", *reception.pdus[user])
        with running(graph):
            wait_until(sink.empty_p)
        assert sink.packets_delivered() == released["packets_delivered"] > 0


def test_its_messages_are_understood_and_their_keys_are_still_sent(release):
    released = {p.stem: pmt.deserialize_str(p.read_bytes()) for p in release.glob("messages/*")}
    for port, message in messages_of_a_run(release / "scenario.yaml").items():
        today = to_python(message)
        for key, value in to_python(released[port]).items():
            assert np.asarray(today[key]).dtype.kind == np.asarray(value).dtype.kind, (port, key)

    frame = load_scenario(release / "scenario.yaml").frame
    with running_allocator(frame, max_interference=1e-12, lockstep=False) as bench:
        for port in ("reports", "status", "uplink"):
            bench.post(port, released[port])
            bench.post(port, {})  # is counted once the one before has been read
            wait_until(bench.allocator.empty_p)
        assert 0 in bench.grant_for(7)["user"]
        wait_until(lambda: bench.allocator.messages_malformed() >= 3)
    assert bench.allocator.messages_malformed() == 3
