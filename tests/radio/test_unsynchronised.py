# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links with `clock: pilots`, on fake radios with oscillator errors and fading."""

import numpy as np
import pytest
from support import lte_loop, unsynchronised
from support.isolation import run_isolated

# Of the example, and of the test primary user.
LEAD, MAX_REPORT_AGE, PILOT_LEAD = 6, 4, 8


def test_the_example_as_four_processes(tmp_path):
    primary, *users, base = run_isolated(unsynchronised.four_processes, tmp_path)
    for user, received in zip(users, base["users"], strict=True):
        assert user["usrp"]["bursts"] >= 0.85 * user["slots"] >= 0.85 * 3000
        assert received["packets_delivered"] >= 0.98 * user["transmitter"]["packets_sent"] > 3000
        assert received["packets_corrupt"] == 0
        assert "--real-time" in user["verdict"]
    assert 0.005 <= primary["meter"]["outage_measured"] <= 0.05
    errors = [each["clock"]["clock_error_ppm"] for each in (users[0], base)]
    assert errors == pytest.approx([4.8 + 4.6, 1.5 + 4.6], abs=0.2)


def test_the_link_beside_a_cell_as_four_processes(tmp_path):
    (cell, *users, base), power = run_isolated(lte_loop.dry_run, tmp_path)
    outages = [meter["outage_measured"] for meter in cell["meters"]]
    assert len(outages) == 2
    assert 0.005 < max(outages) <= 0.05
    for user, received in zip(users, base["users"], strict=True):
        assert received["packets_delivered"] >= 0.98 * user["transmitter"]["packets_sent"] > 500

    # The longest silence begins where the downlink ends, three symbols into subframe 1.
    loud = np.flatnonzero(power > 10 * power.min())
    downlink_end = loud[np.argmax(np.diff(loud, append=loud[0] + 9600))]
    milliseconds = ((loud - downlink_end) / 1920 + 1.214) % 5
    uplink = milliseconds[(milliseconds > 1.215) & (milliseconds < 3.98)]
    assert 2.0 < uplink.min() < 2.06
    assert 3.9 < uplink.max() < 3.94


def test_carriers_that_leak_within_the_band_do_not_break_the_target(tmp_path):
    primary, *_, base = run_isolated(unsynchronised.leaking_carriers, tmp_path)
    assert primary["meter"]["outage_measured"] <= 0.05
    assert sum(user["packets_delivered"] for user in base["users"]) > 100


def test_stations_restart_and_no_slot_number_repeats(tmp_path):
    seen = run_isolated(unsynchronised.restarts, tmp_path)
    assert seen["bursts after the kill"] <= PILOT_LEAD + MAX_REPORT_AGE + LEAD + 2
    for slots in (seen["uplinks"], seen["reports"]):
        steps = np.diff(slots)
        assert steps.min() == 1
        assert np.sum(steps > 1) == 1
    assert [seen[name]["clock"]["losses"] for name in ("user", "other")] == [1, 0]
    assert [user["packets_corrupt"] for user in seen["base"]["users"]] == [0, 0]
    assert seen["primary"]["meter"]["slots"] > 100
