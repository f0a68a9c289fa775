# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay radio` as four processes, through gr-uhd's blocks and the fake device.

After each fault, the run waits for payload to be on the air again, and fails if it never is.
"""

import numpy as np
import pytest
from support import dry_run
from support.isolation import run_isolated

LEAD, MAX_INTERFERENCE = 6, 1e-11


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return run_isolated(dry_run.processes, tmp_path_factory.mktemp("air"))


def test_pilots_go_in_and_packets_come_out(seen):
    for user, received in zip(("first", "second"), seen["base"]["users"], strict=True):
        assert seen[user]["primaries"][0]["pilots_found"] > 50
        assert seen[user]["usrp"]["bursts"] > 40
        assert received["packets_delivered"] > 20
        assert received["packets_corrupt"] == 0
    assert seen["base"]["receiver"]["timing_offset"] == pytest.approx(37, abs=16)  # a prefix


def test_the_margin_protects_against_radios_with_unlike_and_miscalibrated_paths(seen):
    assert seen["base"]["allocator"]["margin_db"] == pytest.approx(2)
    meter = seen["primary"]["meter"]
    assert meter["slots"] > 300
    assert meter["outage_measured"] <= meter["outage_target"]
    assert np.median(seen["steady"]) > MAX_INTERFERENCE / 4


@pytest.mark.parametrize("fault", ["killed", "stalled"])
def test_without_its_allocator_the_link_is_silent_once_its_grants_run_out(seen, fault):
    assert seen[fault][0] > MAX_INTERFERENCE / 10
    assert seen[fault][LEAD + 2 :].max() < MAX_INTERFERENCE / 1000


def test_a_user_who_leaves_gives_way_to_the_other(seen):
    assert np.median(seen["alone"]) > MAX_INTERFERENCE / 4


def test_stations_count_overflows_and_recover_from_them(seen):
    assert seen["base"]["usrp"]["overflows"] >= 1  # from the stall
    second = seen["second"]
    assert second["usrp"]["overflows"] >= 4
    assert second["usrp"]["samples_lost"] >= 10007 * 4


def test_a_user_that_wakes_from_a_stall_counts_its_late_bursts(seen):
    usrp, transmitter = seen["first"]["usrp"], seen["first"]["transmitter"]
    assert usrp["late_bursts"] + transmitter["grants_late"] > 0
    assert usrp["late_bursts"] + usrp["bursts"] <= transmitter["slots_sent"]
