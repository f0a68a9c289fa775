# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample-level loop over a network that delays and loses messages."""

import json

import numpy as np
import pytest
import yaml
from gnuradio import underlay as ul
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.history import History
from gnuradio.underlay.simulation.loop import Loop
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.command import gr_underlay
from support.tracking import assert_within_the_bound

SMALL = {"users": 2, "frame": {"subcarriers": 24, "payload_symbols": 36, "sample_rate": 1e6}}


def written(folder, content):
    (folder / "scenario.yaml").write_text(yaml.safe_dump(SMALL | content))
    return folder / "scenario.yaml"


def faults(messages):
    return st.fixed_dictionaries(
        {
            "messages": st.just(messages),
            "delay": st.sampled_from([1, 0, 3] if messages == "reports" else [0, 1]),
            "jitter": st.sampled_from([0, 1, 4]),
            "loss": st.sampled_from([0, 0.1, 0.5]),
            "users": st.sampled_from([[0, 1], [0]]),
        }
    )


def case(doppler, allocator, *faults):
    channel = {"profile": "taps", "doppler": doppler}
    return example({"channel": channel, "allocator": allocator, "faults": list(faults), "seed": 1})


RADIO = {"lead": 6, "grant_slots": 1, "max_report_age": 4, "doppler": 0.5}
SCENARIOS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "channel": st.fixed_dictionaries(
            {
                "profile": st.sampled_from(["taps", "epa", "eva", "etu"]),
                "doppler": st.sampled_from([8, 0.7, 3, 25, 80]),
            }
        ),
        "allocator": st.fixed_dictionaries(
            {
                "lead": st.sampled_from([4, 2, 6, 12]),
                "grant_slots": st.sampled_from([1, 2, 8]),
                "max_report_age": st.sampled_from([4, 2, 8]),
                "doppler": st.sampled_from([0.5, 0, 5]),
            }
        ),
        "faults": st.tuples(faults("reports"), faults("grants")).map(list),
    }
)


@settings(max_examples=14)
@case(6, RADIO, {"messages": "reports", "delay": 1})
@case(60, RADIO, {"messages": "reports", "loss": 0.5})
@given(SCENARIOS)
def test_the_meter_never_exceeds_the_stated_bound(tmp_path_factory, content):
    loop = Loop(load_scenario(written(tmp_path_factory.mktemp("loop"), content | {"slots": 400})))
    history = History(loop)
    loop.run_slots()
    interference = history.arrays()["interference"][:, 0]
    assert interference.any()
    assert_within_the_bound(interference > 1e-12, 0.05, **content["allocator"])


def test_late_reports_and_a_wrong_doppler_keep_the_target_and_the_link(tmp_path):
    content = {"allocator": RADIO, "faults": {"messages": "reports", "delay": 1, "jitter": 2}}
    summary = ul.simulate(written(tmp_path, content))
    (primary,) = summary["primaries"]
    assert 0.01 < primary["outage_measured"] <= 0.05
    assert primary["protection"]["hindsight_outages"] == pytest.approx(primary["outages"], rel=0.4)
    assert primary["protection"]["longest_report_delay"] == 3
    assert min(user["slots_sent"] for user in summary["users"]) > 750


def test_losing_just_the_reports_of_strong_slots_hides_no_outage(tmp_path):
    np.save(
        tmp_path / "t.npy",
        np.where(np.arange(300)[:, None, None] % 5 == 4, 4.0, 1.0) * np.ones((2, 24)),
    )
    lost = [
        {"messages": "reports", "loss": 1, "first_slot": s, "last_slot": s}
        for s in range(4, 300, 5)
    ]
    summary = ul.simulate(written(tmp_path, {"faults": lost}), trace=tmp_path / "t.npy")
    assert summary["primaries"][0]["outage_measured"] <= 0.05
    assert min(user["slots_sent"] for user in summary["users"]) > 200


def test_an_uncorrected_carrier_offset_is_counted_against_the_limit(tmp_path):
    content = {
        "frame": {},
        "slots": 600,
        "users": {"count": 2, "frequency_offset": "14 kHz"},
        "allocator": {"correct_frequency": False},
        "channel": {"profile": "etu", "doppler": 0.3},
        "primaries": {"pilot_power": "30 dBm"},
    }
    assert ul.simulate(written(tmp_path, content))["primaries"][0]["outage_measured"] <= 0.05


def test_faults_repeat_exactly(tmp_path):
    entries = [{"messages": kind, "jitter": 3, "loss": 0.1} for kind in ("reports", "grants")]
    path = written(tmp_path, {"slots": 120, "allocator": {"lead": 4}, "faults": entries})
    first, again, other = (ul.simulate(path, seed=seed) for seed in (5, 5, 6))
    assert (first["users"], first["primaries"]) == (again["users"], again["primaries"])
    assert first["users"][0]["slots_missed"] != other["users"][0]["slots_missed"]


@pytest.mark.parametrize(
    ("fault", "silent"),
    [
        ({"delay": 2}, []),
        ({"delay": 3}, [16, 20]),
        ({"delay": 5}, [16, 17, 18, 20, 21, 22]),
        ({"loss": "100%"}, list(range(16, 24))),
    ],
)
def test_a_user_misses_just_the_slots_that_a_grant_comes_too_late_for(tmp_path, fault, silent):
    fault = {"messages": "grants", "users": 1, "first_slot": 12, "last_slot": 19, **fault}
    content = {"slots": 30, "allocator": {"lead": 4, "grant_slots": 4}, "faults": fault}
    summary = ul.simulate(written(tmp_path, content), record=tmp_path / "run")
    for user, expected in enumerate([[], silent]):
        samples = np.fromfile(tmp_path / f"run/user{user}.sigmf-data", np.complex64)
        assert np.flatnonzero(~samples.reshape(30, -1).any(axis=1))[4:].tolist() == expected
        assert summary["users"][user]["slots_missed"] == len(expected)


def test_a_users_function_keeps_the_target_without_tracking(tmp_path):
    content = {"frame": {}, "users": 3, "slots": 500, "primaries": {"pilot_power": "20 dBm"}}
    path = written(tmp_path, content | {"channel": {"profile": "etu", "doppler": 0.7}})
    summary = ul.simulate(path, method=ul.allocate, tracking=False)
    assert summary["primaries"][0]["outage_measured"] <= 0.05


def test_a_long_lag_is_announced_and_its_first_thousand_slots_keep_the_target(tmp_path):
    content = {"frame": {}, "users": 3, "seed": 4, "channel": {"doppler": 0.7}}
    path = written(tmp_path, content | {"allocator": {"lead": 64, "grant_slots": 64}})
    result = gr_underlay("simulate", path, "--json")
    assert result.stderr.count("a run shorter than 26400 slots") == 1
    summary = json.loads(result.stdout)
    assert summary["primaries"][0]["outage_measured"] <= 0.05
    assert sum(user["packets_delivered"] for user in summary["users"]) > 0


def test_the_text_summary_says_who_was_silenced_and_why(tmp_path):
    fault = {"messages": "reports", "users": 0, "first_slot": 20, "loss": 1}
    text = gr_underlay("simulate", written(tmp_path, {"slots": 50, "faults": fault})).stdout
    assert "5 slots unjudged" in text
    assert "26 for no recent pilots" in text
