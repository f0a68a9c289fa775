# SPDX-License-Identifier: GPL-3.0-or-later
"""What `replay`, `simulate` and `reproduce` make of a trace, and what they say about it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import underlay as ul
from gnuradio.underlay.cli import replay, reproduce
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.studies import rate_outage
from support.command import gr_underlay
from support.traces import channels, gains_of, read

TRUTH = channels(80)
GUARDED = np.insert(TRUTH, [0, 0, 4, 8], 0, axis=2)


@pytest.fixture
def saved(tmp_path):
    def save(array, name="t.npy"):
        np.save(tmp_path / name, array)
        return tmp_path / name

    return save


@pytest.fixture
def replayed(saved, tmp_path, capsys):
    """The summary, and each user's power on each subcarrier."""

    def run(array, *options):
        arguments = [saved(array), "--json", "--save", tmp_path / "grants.npz", *options]
        replay.command.main(list(map(str, arguments)), standalone_mode=False)
        with np.load(tmp_path / "grants.npz") as grants:
            holds = grants["user"][:, None] == np.arange(3)[:, None]
            return json.loads(capsys.readouterr().out), holds * grants["power"][:, None]

    return run


def test_replay_needs_only_a_trace_and_says_how_it_took_it(saved):
    result = gr_underlay(
        "replay", saved(2 * abs(GUARDED).T), "--values=amplitude", "--axes", "subcarrier,user,time"
    )
    assert result.stderr.endswith("80 snapshots, 3 users, 8 of 12 subcarriers used, amplitudes\n")
    assert len(result.stderr.splitlines()) == 1
    defaults = (
        "defaults --lag 3 --outage 0.05 --max-interference 4 --max-power 8, at a mean gain of 4"
    )
    assert result.stdout.startswith(defaults)


def test_the_defaults_follow_the_traces_level_and_are_those_that_it_states(replayed):
    usual, power = replayed(TRUTH)
    tiny, tiny_power = replayed(1e-12 * TRUTH)
    assert usual["rate_bits"] > 1
    np.testing.assert_allclose(tiny_power, power, atol=1e-6)
    assert tiny["defaults"]["max_interference"] == pytest.approx(1e-24, abs=0)
    stated = (f"--{name.replace('_', '-')}={value}" for name, value in usual["defaults"].items())
    again, _ = replayed(TRUTH, *stated)
    assert again["defaults"] == {}
    assert again["rate_bits"] == pytest.approx(usual["rate_bits"])


def test_null_subcarriers_get_no_power_and_change_nothing(replayed, saved):
    summary, power = replayed(GUARDED)
    assert summary == replayed(TRUTH)[0]
    np.testing.assert_array_equal(power > 0, np.insert(replayed(TRUTH)[1] > 0, [0, 0, 4, 8], 0, 2))
    uplink = 10 * gains_of(channels(80, seed=1))
    wide = saved(np.insert(uplink, [0, 0, 4, 8], 99, axis=2), "wide.npy")
    expected = replayed(TRUTH, "--uplink", saved(uplink, "uplink.npy"))[0]
    transposed = GUARDED.T, "--axes", "subcarrier,user,time"
    assert replayed(*transposed, "--uplink", wide)[0] == expected


@pytest.mark.parametrize("lag", [0, 2])
def test_what_a_user_did_not_measure_gets_none_of_its_power(replayed, lag):
    array = TRUTH.copy()
    missing = np.random.default_rng(0).uniform(size=array.shape) < 0.1
    missing[:, 1, :3], missing[40, 2] = True, True
    summaries = []
    for mark in (0, np.nan):
        array[missing] = mark
        summary, power = replayed(array, "--lag", lag)
        summaries.append(summary)
        assert not power[lag:][missing[: 80 - lag]].any()
        assert power[:, 1].any()
        interference = (power * gains_of(TRUTH)).sum(axis=(1, 2))
        assert (interference > summary["max_interference"]).mean() <= 0.05
    assert summaries[0] == summaries[1]
    assert summary["foresight_rate_bits"] <= replayed(TRUTH)[0]["foresight_rate_bits"]


def test_a_snapshot_that_is_lost_is_still_judged(replayed):
    array = np.ones((60, 3, 8)) + 0.01 * gains_of(TRUTH[:60])
    array[59] *= 100
    array[58] = 0
    with pytest.warns(UserWarning, match="far above the others"):
        summary, _ = replayed(array, "--lag", 1)
    assert summary["outage_measured"] == pytest.approx(1 / 60)


def test_a_scenario_holds_only_what_all_users_measured_however_the_file_has_it(saved, tmp_path):
    array = np.insert(GUARDED, 5, 0, axis=2)
    array[:, 1:, 5] = 3 * TRUTH[:, 1:, 0]
    saved(abs(array).T)
    (tmp_path / "s.yaml").write_text(
        "channel: {trace: t.npy, axes: [subcarrier, user, time], values: amplitude}"
    )
    np.testing.assert_allclose(load_scenario(tmp_path / "s.yaml").channel.trace, gains_of(TRUTH))
    other = load_scenario(tmp_path / "s.yaml", saved(gains_of(TRUTH), "other.npy"))
    np.testing.assert_allclose(other.channel.trace, gains_of(TRUTH))
    result = gr_underlay("simulate", tmp_path / "s.yaml", "--slots", 5, "--json")
    assert "80 snapshots, 3 users, 8 of 13 subcarriers used, amplitudes" in result.stderr
    assert json.loads(result.stdout)["slots"] == 5


def test_simulate_takes_a_lost_packet_as_a_gap_in_any_spelling(saved):
    zeros, nans = TRUTH.copy(), GUARDED.copy()
    zeros[20:30, 0], nans[20:30, 0] = 0, np.nan
    first = ul.simulate(trace=saved(zeros), slots=40)
    second = ul.simulate(trace=saved(nans.T), slots=40, axes="subcarrier,user,time")
    assert first["users"] == second["users"]
    sent = [user["slots_sent"] for user in first["users"]]
    assert 0 < sent[0] <= min(sent[1:]) - 5
    with pytest.raises(ValueError, match="none is given"):
        ul.simulate(values="db")


def test_reproduce_gives_no_power_to_what_was_not_measured(saved, tmp_path, monkeypatch):
    def rate(array):
        task = list(rate_outage.measured_tasks(read(saved(array))[0], 0).values())[-1]
        return task()[0].values["rate_bits"]

    assert rate(GUARDED) == rate(TRUTH)
    runs, real = [], rate_outage.replay
    monkeypatch.setattr(
        rate_outage, "replay", lambda *a, **k: runs.append(real(*a, **k)) or runs[-1]
    )
    array = TRUTH.copy()
    array[:, 1:, 4:] = 0
    rate(array)
    holders = np.concatenate([np.where(run.power > 0, run.user, -1) for run in runs])
    assert holders[:, :4].max() == 2
    assert holders[:, 4:].max() == 0
    monkeypatch.setattr(reproduce, "sweep", lambda *_, **__: sys.exit())
    options = ["--trace", str(saved(10 * np.log10(gains_of(TRUTH)))), "--values", "db"]
    said = CliRunner().invoke(reproduce.command, [*options, "--out", str(tmp_path)]).output
    assert "80 snapshots, 3 users, 8 subcarriers used, gains in dB" in said


def test_the_libraries_of_other_formats_are_imported_only_for_them(saved):
    code = (
        "import sys; from gnuradio.underlay.files.traces import read_trace; "
        f"read_trace({str(saved(TRUTH))!r}); "
        "sys.exit('h5py' in sys.modules or 'csiread' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
