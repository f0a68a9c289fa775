# SPDX-License-Identifier: GPL-3.0-or-later
"""ofdma_tx stops by itself when its user no longer hears a primary user."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_python
from gnuradio.underlay.blocks.running import running
from support.modem import MAX_POWER, grant, post, stored
from support.waiting import wait_until

FRAME = ul.Frame(users=2, primaries=2, payload_symbols=8)
SLOTS = 40
NOW = 540_000_000_000


def report(slot, found=True, primary=0, user=0):
    return {"version": 1, "user": user, "primary": primary, "slot": slot, "found": bool(found)}


def wired(tx):
    graph, sink, statuses = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(tx, sink)
    graph.msg_connect(tx, "status", statuses, "store")
    return graph, sink, statuses


def slots_with_power(samples):
    return np.flatnonzero(np.reshape(samples, (-1, FRAME.slot_length)).any(axis=1)).tolist()


def in_lockstep(reports, granted=None, **arguments):
    tx = ul.ofdma_tx(FRAME, 0, MAX_POWER, slots=SLOTS, **arguments)
    graph, sink, statuses = wired(tx)
    post(tx, "reports", *reports)
    post(tx, "grant", grant(FRAME, 0, last_slot=63, **(granted or {})))
    graph.run()
    return tx, slots_with_power(sink.data()), [to_python(s) for s in stored(statuses)]


@pytest.mark.parametrize(
    ("granted", "own", "age"),
    [(None, None, 2), (0, None, 0), (5, None, 5), (64, 1, 1), (1, 9, 1), (None, 4, 4)],
)
def test_in_lockstep_it_stops_in_time_and_resumes(granted, own, age):
    reports = [report(slot, not 10 < slot < 30) for slot in range(SLOTS)]
    fields = {} if granted is None else {"max_report_age": granted}
    tx, sent, statuses = in_lockstep(reports, fields, max_report_age=own)
    assert sent == [*range(1, 10 + age + 2), *range(31, SLOTS)]
    assert tx.slots_blind() == SLOTS - len(sent)
    assert [s["silent_slots"] for s in statuses[30:32]] == [30 - (10 + age + 1), 0]


def test_reports_of_versions_1_and_2_count_and_later_ones_do_not():
    reports = [report(slot, slot != 20) | {"version": 1 + slot % 2} for slot in range(SLOTS)]
    reports.insert(21, report(20) | {"version": 3})
    tx, sent, _ = in_lockstep(reports, max_report_age=0)
    assert sent == [*range(1, 21), *range(22, SLOTS)]
    assert tx.messages_malformed() == 1


def test_every_watched_primary_user_must_be_heard_by_this_user():
    reports = [report(slot) for slot in range(SLOTS)]
    reports += [report(slot, slot < 5, primary=1) for slot in range(SLOTS)]
    reports += [report(slot, primary=1, user=1) for slot in range(SLOTS)]
    assert in_lockstep(reports)[1] == list(range(1, 8))
    assert in_lockstep(reports, watch=[0])[1] == list(range(1, SLOTS))
    assert in_lockstep([])[1] == list(range(SLOTS))


@pytest.mark.parametrize("port", ["reports", "clock"])
def test_on_a_clock_no_burst_leaves_after_the_age_and_the_lead(port):
    tx = ul.ofdma_tx(FRAME, 0, MAX_POWER, lockstep=False)
    graph, sink, statuses = wired(tx)
    post(tx, "grant", grant(FRAME, NOW + 3, last_slot=NOW + 66, lead=3, max_report_age=2))
    expected = [*range(3, 10 + 2 + 3 + 1), *range(31, SLOTS + 3)]
    with running(graph):
        for slot in range(SLOTS):
            post(tx, port, report(NOW + slot, not 10 < slot < 30))
            wait_until(lambda slot=slot: statuses.num_messages() > slot)
            due = sum(each <= slot + 3 for each in expected) if not 12 < slot < 30 else 0
            wait_until(lambda due=due: sink.nitems_read(0) >= due * FRAME.uplink_length)
    times = [pmt.to_python(t.value) for t in sink.tags() if pmt.eq(t.key, pmt.intern("tx_time"))]
    samples = [whole * 2_000_000 + round(part * 2e6) for whole, part in times]
    assert [sample // FRAME.slot_length - NOW for sample in samples] == expected
    assert tx.slots_blind() == 15
    silent = [to_python(status)["silent_slots"] for status in stored(statuses)]
    assert silent == [0, 1, 2, *[0] * 13, *range(1, 16), *[0] * 9]


def test_a_user_stops_under_a_long_grant_when_the_pilots_vanish():
    frame = ul.Frame(users=1, payload_symbols=8)
    gate = np.repeat(np.arange(100) <= 20, frame.slot_length).astype(complex)
    pilots, air = blocks.multiply_cc(), ul.channel_simulator(frame, user_noise_power=1e-4)
    user = ul.user(frame, 0, 1.0, power_scale=1.0, slots=100)
    station = ul.base_station(frame, 0.01, grant_slots=64, max_report_age=2, follow_queues=False)
    graph, heard = gr.top_block(), blocks.vector_sink_c()
    graph.connect(ul.pilot_source(frame), pilots, (air, 1))
    graph.connect(blocks.vector_source_c(gate.tolist(), True), (pilots, 1))
    graph.connect((air, 1), user, (air, 0))
    graph.connect((air, 0), station)
    graph.connect((air, 2), heard)
    for port in ("reports", "status"):
        graph.msg_connect(user, port, station, port)
    graph.msg_connect(station, "grant", user, "grant")
    with running(graph):
        wait_until(lambda: heard.nitems_read(0) >= 99 * frame.slot_length)
        wait_until(lambda: station.allocator.grants() == 3)
    power = np.reshape(heard.data()[: 99 * frame.slot_length], (99, -1)).any(axis=1)
    assert np.flatnonzero(power).tolist() == list(range(2, 24))
    assert user.transmitter.slots_blind() == 42
    # Slots 20 to 23 lack the pilots after them. The 42 that were never sent are not charged.
    (protection,) = station.allocator.protection()
    assert (protection["slots_judged"], protection["slots_unjudged"]) == (18, 4)


@pytest.mark.parametrize("arguments", [{"watch": [2]}, {"max_report_age": 65}])
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        ul.ofdma_tx(FRAME, 0, 1.0, **arguments)


@pytest.mark.parametrize(("reason", "last"), [("faded", 15), ("changed_config", 11), ("lost", 11)])
def test_any_reason_but_a_fade_stops_it_at_once(reason, last):
    reports = [report(slot) for slot in range(SLOTS)]
    reports[11:30] = [report(slot, False) | {"reason": reason} for slot in range(11, 30)]
    _, sent, _ = in_lockstep(reports, {"max_report_age": 4})
    assert sent == [*range(1, last + 1), *range(31, SLOTS)]
