# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import subprocess

import numpy as np
import pytest
import yaml
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.running import running
from support.command import GR_UNDERLAY, ROOT, gr_underlay, refusal
from support.waiting import wait_until


def total(summary, key):
    return sum(user[key] for user in summary["users"])


def assert_healthy(summary, delivered=0.9):
    assert all(pu["outage_measured"] <= pu["outage_target"] for pu in summary["primaries"])
    assert total(summary, "packets_delivered") >= delivered * total(summary, "packets_sent") > 0
    assert total(summary, "packets_corrupt") == 0
    assert summary["allocator_failures"] == 0


def simulate(folder, content, **options):
    (folder / "scenario.yaml").write_text(yaml.safe_dump(content))
    return ul.simulate(folder / "scenario.yaml", **options)


def test_the_built_in_scenario_keeps_its_promise_and_delivers():
    result = gr_underlay("simulate", "--json")
    summary = json.loads(result.stdout)
    assert result.stderr == ""
    assert (summary["slots"], len(summary["users"])) == (1000, 3)
    assert_healthy(summary, delivered=0.99)
    assert summary["primaries"][0]["outages"] > 0
    assert all(0.3 < user["goodput_bps"] / user["shannon_bps"] < 1 for user in summary["users"])


def test_the_built_in_scenario_uses_over_a_fifth_of_its_target():
    """Outages come in runs, so their share in 1,000 slots varies from 0.006 to 0.03."""
    assert 0.01 < ul.simulate(slots=5000)["primaries"][0]["outage_measured"] <= 0.05


def test_the_realistic_scenario_uses_between_half_and_all_of_its_target():
    summary = ul.simulate(ROOT / "examples/scenarios/realistic.yaml")
    assert (summary["slots"], len(summary["users"])) == (2000, 4)
    assert_healthy(summary, delivered=0.99)
    assert summary["primaries"][0]["outage_measured"] >= 0.025
    goodput = [user["goodput_bps"] for user in summary["users"]]
    assert min(goodput) > 0.4 * max(goodput)


def test_taking_the_estimates_as_true_breaks_the_target():
    result = gr_underlay("simulate", "--method", "naive", "--slots", 300)
    assert "ABOVE its target" in result.stdout
    assert result.stderr.count("does not guarantee") == 1


@pytest.mark.parametrize("profile", ["taps", "etu"])
def test_the_target_holds_when_sharp_estimates_send_the_power_into_notches(tmp_path, profile):
    channel, primary = {"profile": profile, "doppler": 2}, {"pilot_power": "20 dBm"}
    assert_healthy(simulate(tmp_path, {"slots": 600, "channel": channel, "primaries": primary}))


def test_one_seed_gives_one_result():
    first, again, other = (ul.simulate(slots=100, seed=seed) for seed in (5, 5, 6))
    assert (first["users"], first["primaries"]) == (again["users"], again["primaries"])
    assert first["users"] != other["users"]


def test_a_measured_trace_is_protected_while_packets_arrive(measured):
    summary = ul.simulate(trace=measured / "wsr_nlos_roam.npy", slots=1000)
    assert_healthy(summary)
    assert total(summary, "packets_delivered") > 2000


@pytest.mark.parametrize("method", ul.METHODS)
def test_every_method_runs_in_the_loop(method):
    summary = ul.simulate(slots=15, method=method)
    assert total(summary, "packets_delivered") > 0
    assert summary["allocator_failures"] == 0


@pytest.mark.parametrize(
    "content",
    [
        {"users": 1},
        {"users": 10},
        {"primaries": [{}, {"max_interference": "-93 dBm", "outage": "10%"}]},
        {"allocator": {"grant_slots": 3, "lead": 3}},
        {"allocator": {"tracking": False, "method": "cvar"}},
        {"channel": {"profile": "none", "noise_power": 0, "user_noise_power": 0}},
        {"channel": {"profile": "etu", "doppler": 10}},
        {
            "frame": {"fft_size": 2048, "subcarriers": 1200, "cyclic_prefix": 144},
            "channel": {"profile": "epa", "doppler": 0.2, "noise_power": "-135 dBm"},
            "slots": 12,
        },
        {
            "users": [{"count": 2, "max_power": 1, "uplink_gain": 1, "primary_gain": 1}],
            "primaries": {"max_interference": 0.2, "pilot_power": 1, "traffic_power": 0},
            "channel": {"noise_power": 1e-4, "user_noise_power": 1e-3},
        },
    ],
)
def test_other_links_work(tmp_path, content):
    assert_healthy(simulate(tmp_path, {"slots": 100, **content}))


def test_light_traffic_all_arrives_and_leaves_the_band_to_others(tmp_path):
    users = [{"bit_rate": "100 kbit/s", "uplink_gain": "-80 dB"}, {}]
    light, heavy = simulate(tmp_path, {"slots": 300, "users": users})["users"]
    assert light["goodput_bps"] == pytest.approx(1e5, rel=0.1)
    assert heavy["goodput_bps"] > 1e6


def test_nobody_transmits_when_the_pilots_cannot_be_heard(tmp_path):
    simulate(tmp_path, {"slots": 30, "primaries": {"pilot_power": 1e-12}}, record=tmp_path / "r")
    assert not np.fromfile(tmp_path / "r/interference0.sigmf-data", np.complex64).any()


def test_interrupting_leaves_no_result_and_keeps_the_earlier_one(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/summary.json").write_text("earlier")
    command = [GR_UNDERLAY, "simulate", "--slots", "5000", "--record", tmp_path / "run"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(p.stat().st_size for p in tmp_path.rglob("*.sigmf-data")))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    assert [path.read_text() for path in (tmp_path / "run").iterdir()] == ["earlier"]


def test_an_interrupt_while_starting_still_stops_the_flowgraph():
    calls = []

    class Interrupted:
        def start(self):
            raise KeyboardInterrupt

        def __getattr__(self, name):
            return lambda: calls.append(name)

    with pytest.raises(KeyboardInterrupt), running(Interrupted()):
        pass
    assert calls == ["stop", "wait"]


def test_a_recording_that_cannot_fit_is_refused_at_once(tmp_path):
    assert "no space" in refusal("simulate", "--slots", 10**9, "--record", tmp_path / "run")
    assert not any(tmp_path.iterdir())
