# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib

import numpy as np
import pmt
import pytest
from gnuradio.underlay._scheduling import Inbox
from gnuradio.underlay.blocks.messages import to_pmt, to_python
from gnuradio.underlay.scheduler.scheduler import Scheduler
from gnuradio.underlay.scheduler.settings import Settings
from gnuradio.underlay.scheduler.tally import Tally
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.reports import FRAME, channel_report, fields_of, status, uplink_report

EARLIER = {
    "earlier_found": np.array([1, 0, 1], np.int32),
    "earlier_gains": np.repeat([4.0, 9.0], 16),
    "earlier_error_variances": np.repeat([0.1, 0.2], 16),
}
HARQ = {"settled": np.ones(2, np.int32), "open_blocks": np.array([1, 0, -1], np.int32)}
CHANNEL = {"channel": np.full(32, 90, np.complex64), "noise": np.ones(16)}
KINDS = {
    "report": channel_report(1, 5) | EARLIER,
    "uplink": uplink_report(5) | HARQ | CHANNEL,
    "status": status(1, 5) | {"silent_slots": 2},
}
VALUES = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.floats(),
    st.text("ab", max_size=3),
    arrays(st.sampled_from([np.float64, np.complex64, np.int32]), st.sampled_from([0, 2, 3, 16])),
)


def test_messages_are_what_pmt_itself_reads_and_writes():
    fields = channel_report(1, 2**40) | {"user_of": np.array([-1, 2], np.int32), "method": "cvar"}
    for read in (pmt.to_python(to_pmt(fields)), to_python(to_pmt(fields))):
        np.testing.assert_equal(read, fields)
    assert to_python(pmt.to_pmt({"slot": 3, "x": 0.5, "t": (1, 2)})) == {
        "slot": 3,
        "x": 0.5,
        "t": None,
    }


@pytest.mark.parametrize("message", [pmt.PMT_NIL, pmt.from_long(3), pmt.cons(pmt.PMT_T, pmt.PMT_F)])
def test_what_is_no_dictionary_has_no_fields(message):
    assert to_python(message) == {}


def new_inbox(lockstep=False, backlog=0):
    return Inbox(FRAME, [0], lockstep, not lockstep, backlog)


def add(inbox, kind, fields):
    getattr(inbox, f"add_{kind}")(to_pmt(fields))


def add_uplink(inbox, slot):
    add(inbox, "uplink", uplink_report(slot))


def add_report(inbox, slot, user=0):
    add(inbox, "report", channel_report(user, slot))


def reports_in(news):
    return [(report.slot, report.user) for report in news.messages()[0]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_missing_or_spoilt_field_is_named(kind):
    fields = KINDS[kind]
    add(new_inbox(), kind, fields)
    for key, value in fields.items():
        spoilt = ["x"]
        if isinstance(value, np.ndarray):
            spoilt += [value[:0]] * (key not in ("earlier_found", "open_blocks"))
            spoilt += [value * np.nan, np.append(value[1:], np.inf).astype(complex)]
        for bad in spoilt:
            with pytest.raises(ValueError, match=key):
                add(new_inbox(), kind, fields | {key: bad})
        if key not in ("earlier_found", "silent_slots", "settled", "channel"):
            with pytest.raises(ValueError, match=key):
                add(new_inbox(), kind, {k: v for k, v in fields.items() if k != key})


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(KINDS)), st.data())
def test_any_message_is_refused_or_gives_a_grant_within_the_budgets(kind, data):
    changes = data.draw(st.dictionaries(st.sampled_from(sorted(KINDS[kind])), VALUES, max_size=2))
    inbox, options = new_inbox(), Settings(FRAME, 0.1)
    add_report(inbox, 5)
    with contextlib.suppress(ValueError):  # which the block counts, and answers with silence
        for name, fields in KINDS.items():
            add(inbox, name, fields | changes if name == kind else fields)
        news = inbox.take()
        scheduler = Scheduler(options, news.slot, [Tally()])
        scheduler.hear(news, options)
        grant = fields_of(
            scheduler.decide(news.slot, options.grant_life(news.slot + 2), options)[0]
        )
        assert all(np.isfinite(value).all() for value in vars(grant).values())
        assert all(grant.power[grant.user == user].sum() <= 1 for user in range(2))


def test_lockstep_waits_for_every_report_and_uses_none_from_later():
    inbox = new_inbox(lockstep=True)
    for slot in (0, 1):
        add_uplink(inbox, slot)
    for slot, user in ((0, 1), (0, 1), (1, 0)):
        add_report(inbox, slot, user)
    assert inbox.take() is None
    add_report(inbox, 0)
    assert reports_in(inbox.take()) == [(0, 0), (0, 1)]
    assert inbox.take() is None


def test_on_a_clock_the_newest_slot_wins_and_old_ones_are_ignored():
    inbox = new_inbox()
    for slot in (7, 9, 8, 9):
        add_uplink(inbox, slot)
    assert inbox.take().slot == 9
    add_uplink(inbox, 9)
    assert inbox.take() is None


@pytest.mark.parametrize(
    ("slots", "answered"), [([7, 8, 9], [7, 8, 9]), ([7, 8, 9, 10, 11], [11]), ([900, 7], [7])]
)
def test_a_short_backlog_is_answered_in_turn_and_a_longer_one_skipped(slots, answered):
    inbox = new_inbox(backlog=2)
    for first in (0, 1000):
        for slot in slots:
            add_uplink(inbox, first + slot)
        assert [news.slot - first for news in iter(inbox.take, None)] == answered


def test_absurd_slot_numbers_do_not_block_later_reports():
    inbox = new_inbox()
    for slot in range(2**50, 2**50 + 300):
        add_report(inbox, slot)
    add_uplink(inbox, 2**55)
    for slot in (1000, 1001):
        add_report(inbox, slot)
        add_uplink(inbox, slot)
        assert reports_in(inbox.take()) == [(slot, 0)]


def test_after_a_long_stall_only_the_first_and_the_last_reports_are_there_to_judge_by():
    inbox = new_inbox()
    add_uplink(inbox, 0)
    for slot in range(1000):
        add_report(inbox, slot)
        add(inbox, "status", status(0, slot))
    add_uplink(inbox, 999)
    for kept in inbox.take().messages():
        assert [each.slot for each in kept] == [*range(128), *range(872, 1000)]
