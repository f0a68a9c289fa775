# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import tracemalloc

import numpy as np
import pmt
import pytest
from gnuradio.underlay.blocks.messages import to_pmt, to_python
from gnuradio.underlay.scheduler.inbox import Inbox
from gnuradio.underlay.scheduler.reports import ChannelReport, Status
from gnuradio.underlay.scheduler.uplink_report import UplinkReport
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.reports import FRAME, channel_report, status, uplink_report

EARLIER = {
    "earlier_found": np.array([1, 0, 1], np.int32),
    "earlier_gains": np.repeat([4.0, 9.0], 16),
    "earlier_error_variances": np.repeat([0.1, 0.2], 16),
}
KINDS = [
    (ChannelReport, channel_report(1, 5) | EARLIER),
    (UplinkReport, uplink_report(5)),
    (Status, status(1, 5) | {"silent_slots": 2}),
]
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


@pytest.mark.parametrize(("kind", "fields"), KINDS)
def test_a_missing_or_spoilt_field_is_named(kind, fields):
    for key, value in fields.items():
        spoilt = [None, "x"]
        if isinstance(value, np.ndarray):
            spoilt += [value[:0]] * (key != "earlier_found")
            spoilt += [value * np.nan, np.append(value[1:], np.inf).astype(complex)]
        for bad in spoilt:
            with pytest.raises(ValueError, match=key):
                kind.parse(fields | {key: bad}, FRAME)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(KINDS), st.data())
def test_any_message_is_refused_or_holds_only_finite_numbers(kind_and_fields, data):
    kind, fields = kind_and_fields
    changes = data.draw(st.dictionaries(st.sampled_from(sorted(fields)), VALUES, max_size=2))
    with contextlib.suppress(ValueError):
        parsed = kind.parse(to_python(to_pmt(fields | changes)), FRAME)
        values = parsed
        if kind is ChannelReport:
            values = [*parsed[:3], *(parsed.sighting or ()), *parsed.earlier]
        assert all(np.isfinite(value).all() for value in values if value is not None)


def uplink(slot):
    return UplinkReport.parse(uplink_report(slot), FRAME)


def report(user, slot):
    return ChannelReport.parse(channel_report(user, slot), FRAME)


def test_lockstep_waits_for_every_report_and_uses_none_from_later():
    inbox = Inbox(2, [0], lockstep=True, expect_status=False)
    for message in (uplink(0), uplink(1), report(1, 0), report(0, 1)):
        inbox.add(message)
    assert inbox.take() is None
    inbox.add(report(0, 0))
    assert [(r.user, r.slot) for r in inbox.take().reports] == [(0, 0), (1, 0)]
    assert inbox.take() is None


def test_on_a_clock_the_newest_slot_wins_and_old_ones_are_ignored():
    inbox = Inbox(2, [0], lockstep=False, expect_status=True)
    for slot in (7, 9, 8, 9):
        inbox.add(uplink(slot))
    assert inbox.take().uplink.slot == 9
    inbox.add(uplink(9))
    assert inbox.take() is None


def test_absurd_slot_numbers_do_not_block_later_reports():
    inbox = Inbox(2, [0], lockstep=False, expect_status=True)
    for slot in range(2**50, 2**50 + 300):
        inbox.add(report(0, slot))
    inbox.add(uplink(2**55))
    for slot in (1000, 1001):
        inbox.add(report(0, slot))
        inbox.add(uplink(slot))
        assert [r.slot for r in inbox.take().reports] == [slot]


def test_the_newest_reports_win_when_they_run_far_ahead_of_the_uplink():
    inbox = Inbox(2, [0], lockstep=False, expect_status=True)
    inbox.add(uplink(0))
    for slot in range(500):
        inbox.add(report(0, slot))
    inbox.add(uplink(499))
    assert inbox.take().reports[-1].slot == 499


def test_after_a_long_stall_the_first_reports_are_still_there_to_judge_by():
    inbox = Inbox(2, [0], lockstep=False, expect_status=True)
    for slot in range(1000):
        inbox.add(report(0, slot))
    inbox.add(uplink(999))
    assert [r.slot for r in inbox.take().reports] == [*range(128), *range(872, 1000)]


def test_a_flood_takes_bounded_memory():
    inbox = Inbox(2, [0], lockstep=False, expect_status=True)
    sighting = report(0, 0).sighting
    tracemalloc.start()
    for slot in range(20_000):
        inbox.add(ChannelReport(0, 0, slot, sighting))
        inbox.add(Status(0, slot, 1))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300_000
