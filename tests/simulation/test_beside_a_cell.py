# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop beside a simulated TD-LTE cell, judged by the recorded samples."""

import shutil

import numpy as np
import pytest
import yaml
from gnuradio import underlay as ul
from gnuradio.underlay.simulation.summary import describe
from support.lte_loop import EXAMPLE, radiated, simulate, uplink_mask


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)  # recordings are large


def delivered(summary):
    assert [user["packets_corrupt"] for user in summary["users"]] == [0] * len(summary["users"])
    return sum(user["packets_delivered"] for user in summary["users"])


def test_the_example(folder):
    summary = ul.simulate(EXAMPLE, record=folder / "run")
    outages = [port["outage_measured"] for port in summary["primaries"]]
    assert (summary["slots"], len(outages)) == (2000, 2)
    assert 0.005 < max(outages) <= 0.05
    for user in summary["users"]:
        assert user["packets_delivered"] >= 0.99 * user["packets_sent"] > 500
    used = radiated(folder / "run")
    uplink = uplink_mask(1, len(used))
    assert not used[~uplink].any()
    assert used[uplink].mean() > 0.85
    for port, outage in enumerate(outages):
        samples = np.memmap(folder / "run" / f"interference{port}.sigmf-data", np.complex64, "r")
        power = np.abs(samples.reshape(2000, -1)[:, 49 * 80 : 94 * 80]) ** 2
        assert np.mean(power.mean(axis=1) > 10**-11.5) == pytest.approx(outage, abs=0.001)


@pytest.mark.parametrize(
    "cell",
    [
        {"uplink_config": 0, "ports": 1},
        {"uplink_config": None, "simulated": {"uplink_config": 6, "special_subframe": 4}},
        {"uplink_config": 2, "ports": 4},
        {"uplink_config": 3, "simulated": {"extended_prefix": True, "resource_blocks": 50}},
    ],
)
def test_other_cells(folder, cell):
    summary, used = simulate(folder, 200, cell)
    config = cell.get("simulated", {}).get("uplink_config", cell["uplink_config"])
    assert not used[~uplink_mask(config, len(used))].any()
    assert delivered(summary) > 50
    assert max(port["outages"] for port in summary["primaries"]) <= 10


def test_each_port_of_two_cells_is_protected(folder):
    other = {"cell_id": 102, "ports": 1, "uplink_config": 2, "max_interference": 3e-13}
    summary, used = simulate(folder, 400, {}, other)
    assert [(pu["cell_id"], pu["port"]) for pu in summary["primaries"]] == [
        (68, 0),
        (68, 1),
        (102, 0),
    ]
    assert not used[~uplink_mask(2, len(used))].any()
    assert max(port["outage_measured"] for port in summary["primaries"]) <= 0.05
    assert delivered(summary) > 10


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ({"simulated": {"duplex": "fdd"}}, "fdd"),
        ({"simulated": {"uplink_config": 2}}, "wrong_config"),
        ({"uplink_config": None, "simulated": {"uplink_config": 5}}, "misaligned"),
        ({"simulated": {"changes": [{"slot": 0, "silent": True}]}}, "searching"),
    ],
)
def test_beside_an_unsuitable_cell_nothing_is_radiated_and_the_summary_says_why(
    folder, cell, reason
):
    summary, used = simulate(folder, 120, cell)
    assert not used.any()
    for user in summary["users"]:
        (state,) = user["cells"]
        assert state["silences"][reason] > 30
        assert state["reason"] in describe(summary)


@pytest.mark.parametrize(
    ("config", "change", "slots"),
    [(1, {"uplink_config": 2}, 27), (2, {"uplink_config": 5}, 52), (1, {"silent": True}, 4)],
)
def test_users_stop_when_the_cell_changes_and_return_when_it_does(folder, config, change, slots):
    changes = [{"slot": 126, **change}, {"slot": 260, "uplink_config": config}]
    cell = {"uplink_config": config, "simulated": {"changes": changes}}
    _, used = simulate(folder, 600, cell)
    by_slot = used.reshape(-1, 5).any(axis=1)
    assert by_slot[100:126].sum() > 15
    assert not by_slot[126 + slots : 260].any()
    assert by_slot[500:].sum() > 60


@pytest.mark.parametrize("seed", [2, 6])
def test_colliding_reference_signals_on_a_still_channel(tmp_path, seed):
    content = yaml.safe_load(EXAMPLE.read_text()) | {"seed": seed, "radio": None}
    content["primaries"].append(content["primaries"][0] | {"cell_id": 74})
    content["channel"]["doppler"] = 0
    (tmp_path / "still.yaml").write_text(yaml.safe_dump(content))
    summary = ul.simulate(tmp_path / "still.yaml", slots=300)
    assert max(port["outage_measured"] for port in summary["primaries"]) <= 0.05
    assert delivered(summary) > 100


def test_a_frame_that_is_wider_than_the_cell_stays_silent(folder):
    summary, used = simulate(
        folder, 60, {"simulated": {"resource_blocks": 6}}, frame={"subcarriers": 40}
    )
    assert not used.any()
    assert "fewer subcarriers" in describe(summary)


def test_pauses_of_an_even_period_also_hear_the_second_half_of_a_frame(folder):
    cell = {"uplink_config": 0, "simulated": {"changes": [{"slot": 61, "uplink_config": 6}]}}
    _, used = simulate(folder, 150, cell, allocator={"listen_every": 10})
    by_slot = used.reshape(-1, 5).any(axis=1)
    assert by_slot[40:61].sum() > 15
    assert not by_slot[61 + 22 :].any()


def test_long_grants_leave_the_pauses_free_and_a_run_repeats(folder):
    summary, used = simulate(folder, 150, {}, allocator={"grant_slots": 4})
    by_slot = used.reshape(-1, 5).any(axis=1)
    assert not by_slot[::25].any()
    assert by_slot[[99, 101, 124, 126]].all()
    again = ul.simulate(folder / "cell.yaml", slots=150)
    assert again["users"] == summary["users"]
