# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station's summary says of its host's pace."""

import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from gnuradio.underlay.radio.pace import assess_pace
from gnuradio.underlay.scenario.reader import load_scenario

SCENARIO = load_scenario().with_allocator(lead=4)  # slots of 3.16 ms


def assess(grant_seconds=0.002, waited=False, usrp=None, **sections):
    summary = {"slots": 1000, "usrp": {"samples_lost": 0, **(usrp or {})}, **sections}
    summary["delays"] = {"sample_seconds": 0.001, "grant_seconds": grant_seconds}
    return assess_pace(summary, SCENARIO, waited)


@pytest.mark.parametrize(("seconds", "lead"), [(0.0001, 2), (0.002, 3), (0.03, 12), (9, 64)])
def test_the_suggested_lead_covers_the_delays(seconds, lead):
    pace = assess(seconds)
    assert (pace["kept_up"], pace["suggested_lead"]) == (True, lead)
    assert f"allocator.lead: {lead} " in pace["verdict"]


def test_late_grants_and_bursts_ask_for_a_longer_lead():
    pace = assess(usrp={"late_bursts": 9}, transmitter={"grants_late": 12})
    assert (pace["kept_up"], pace["suggested_lead"]) == (False, 5)
    assert "did not keep up" in pace["verdict"]
    assert "21 of 1000 slots" in pace["verdict"]
    assert "cannot cure" not in pace["verdict"]


@pytest.mark.parametrize(
    "counters",
    [
        {"usrp": {"samples_lost": 21 * 6320}},
        {"allocator": {"slots_unanswered": 21}},
        {"transmitter": {"slots_ungranted": 21}},
    ],
)
def test_an_overloaded_host_is_told_that_no_lead_helps(counters):
    pace = assess(**counters)
    assert pace["kept_up"] is False
    assert "cannot cure" in pace["verdict"]


@pytest.mark.parametrize("options", [{"waited": True}, {"grant_seconds": None}])
def test_a_run_that_shows_nothing_says_so(options):
    pace = assess(**options)
    assert (pace["kept_up"], pace["suggested_lead"]) == (None, None)
    assert "does not show" in pace["verdict"]


def test_slots_without_the_primary_users_timing_are_not_blamed_on_the_host():
    assert assess(allocator={"slots_skipped": 200, "slots_unanswered": 1})["kept_up"]
    pace = assess(clock={"slots_locked": 0})
    assert (pace["kept_up"], pace["suggested_lead"]) == (None, None)
    assert "never had the primary user's timing" in pace["verdict"]


def test_the_monitor_counts_the_slots_between_grants():
    monitor, flowgraph = ul.usrp_monitor(ul.Frame()), gr.top_block()
    for first, last in [
        (10, 11),
        (12, 12),
        (15, 16),
        (12, 12),
        (18, 18),
        (9000, 9000),
        (9002, 9002),
    ]:
        grant = {"version": 2, "first_slot": first, "last_slot": last, "lead": 2}
        monitor.to_basic_block()._post(pmt.intern("grant"), to_pmt(grant))
    flowgraph.connect(blocks.vector_source_c([0] * 100), monitor)
    flowgraph.run()
    assert monitor.slots_ungranted() == 2 + 1 + 1
