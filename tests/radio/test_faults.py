# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults of messages, of the allocator and of the pilots, judged by the radiated samples."""

import numpy as np
import pytest
from support import saboteur
from support.isolation import run_isolated
from support.saboteur import CALM_SLOTS, FAULT_SLOTS, FAULTS

# Of examples/scenarios/radio.yaml.
LEAD, MAX_REPORT_AGE, PILOT_LEAD = 6, 4, 8
MAX_POWER, MAX_INTERFERENCE, OUTAGE = 1e-4, 1e-11, 0.05

BROKEN = ("lost", "late", "malformed", "NaN")
# The slots into each fault after which nothing may be sent. It begins as slot 0 ends.
SILENT_AFTER = {
    **{f"grants {how}": LEAD + 1 for how in BROKEN},
    **{f"reports {how}": MAX_REPORT_AGE + LEAD + 1 for how in BROKEN},
    "receiver clips": MAX_REPORT_AGE + LEAD + 1,
    "allocator stalls": LEAD + 1,
    "pilots vanish": PILOT_LEAD + MAX_REPORT_AGE + LEAD + 1,
}
HARMLESS = [f"{k} {how}" for k in ("grants", "reports") for how in ("repeated", "out of order")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_isolated(saboteur.run, tmp_path_factory.mktemp("air"))


def slots(run, fault, first, end):
    start = run["starts"][FAULTS.index(fault)]
    return range(start + first, start + end)


def share_sent(run, user, span):
    return len({slot for slot, _ in run["bursts"][user]} & set(span)) / len(span)


def delivered(run, user, span):
    return run["delivered"][span[-1]][user] - run["delivered"][span[0]][user]


@pytest.mark.parametrize("fault", SILENT_AFTER)
def test_the_affected_user_falls_silent_in_time(run, fault):
    assert share_sent(run, 0, slots(run, fault, -10, 0)) > 0.5
    assert share_sent(run, 0, slots(run, fault, SILENT_AFTER[fault] + 1, FAULT_SLOTS + 1)) == 0


@pytest.mark.parametrize("fault", ["allocator stalls", "pilots vanish"])
def test_a_fault_of_all_leaves_only_noise_at_the_primary_user(run, fault):
    quiet = slots(run, fault, SILENT_AFTER[fault] + 1, FAULT_SLOTS + 1)
    assert share_sent(run, 1, quiet) == 0
    assert max(run["interference"][slot] for slot in quiet) < MAX_INTERFERENCE / 1000


@pytest.mark.parametrize("fault", FAULTS[: FAULTS.index("allocator stalls")])
def test_another_user_goes_on(run, fault):
    span = slots(run, fault, 0, FAULT_SLOTS)
    assert share_sent(run, 1, span) > 0.8
    assert delivered(run, 1, span) > 0


@pytest.mark.parametrize("fault", HARMLESS)
def test_repeated_and_reordered_messages_do_no_harm(run, fault):
    span = slots(run, fault, LEAD + 2, FAULT_SLOTS)
    # Bursts go out in order, so a grant that has been overtaken may stay unused.
    assert share_sent(run, 0, span) > (0.4 if fault == "grants out of order" else 0.8)
    assert delivered(run, 0, span) > 0


@pytest.mark.parametrize("fault", FAULTS)
def test_the_link_recovers_by_itself(run, fault):
    """At once, unless the fault has left slots unjudged: each takes up to 50 slots to repay."""
    start, end = (run[key][FAULTS.index(fault)] for key in ("starts", "recoveries"))
    blinds = fault in SILENT_AFTER and not fault.startswith(("grants", "allocator"))
    owed = blinds * (MAX_REPORT_AGE + LEAD + 1)
    assert end - start <= FAULT_SLOTS + 50 * owed + LEAD + 2 + CALM_SLOTS
    # Packets come out in order, so one that is sent three times holds the others for three leads.
    span = range(end - CALM_SLOTS, end)
    assert min(delivered(run, user, span) for user in (0, 1)) > 0


def test_a_transmitter_keeps_to_its_own_limit_whatever_a_grant_says(run):
    strongest = max(power for _, power in run["bursts"][0])
    assert 0.9 * MAX_POWER < strongest < 1.02 * MAX_POWER


def test_bursts_are_whole_in_time_and_never_sent_twice(run):
    assert run["lengths"] == {(2 + 72) * 80}
    for bursts, summary in zip(run["bursts"], run["summaries"][2:], strict=True):
        assert np.all(np.diff([slot for slot, _ in bursts]) > 0)
        assert summary["usrp"]["late_bursts"] + summary["usrp"]["underflows"] < len(bursts) / 50


def test_through_it_all_the_primary_user_is_protected_and_no_packet_is_corrupt(run):
    levels = np.array(
        [run["interference"][slot] for slot in range(run["starts"][0], run["starts"][-1])]
    )
    assert np.mean(levels > MAX_INTERFERENCE) <= OUTAGE
    assert np.median(levels) > MAX_INTERFERENCE / 3
    base_station = run["summaries"][1]
    assert [user["packets_corrupt"] for user in base_station["users"]] == [0, 0]
    assert base_station["allocator"]["failures"] == 0


def test_the_summary_shows_what_protection_did(run):
    base_station = run["summaries"][1]
    (protection,) = base_station["protection"]
    assert protection["slots_unjudged"] >= 3 * (MAX_REPORT_AGE + LEAD)
    assert min(protection["silenced_by_age"], protection["silenced_by_unjudged"]) > FAULT_SLOTS
    assert protection["longest_report_delay"] >= 14
    assert base_station["allocator"]["slots_skipped"] >= FAULT_SLOTS - 3
