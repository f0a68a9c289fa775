# SPDX-License-Identifier: GPL-3.0-or-later
"""The four blocks in one running flowgraph, with grants that answer the uplink reports."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay import Frame
from gnuradio.underlay.blocks.messages import to_pmt, to_python
from gnuradio.underlay.blocks.running import running
from support.modem import MAX_POWER, grant, pdu, post, random_grant, stored
from support.waiting import wait_until

FRAME = Frame()
LEAD = 2


class Granter(gr.basic_block):
    """Answers the report of each slot with a random grant, two slots on."""

    def __init__(self):
        gr.basic_block.__init__(self, "granter", None, None)
        self.message_port_register_in(pmt.intern("uplink"))
        self.message_port_register_out(pmt.intern("grant"))
        self.set_msg_handler(pmt.intern("uplink"), self.answer)
        self.last_slot = np.inf

    def start(self):
        for slot in range(LEAD):
            self.issue(slot)
        return True

    def answer(self, report):
        self.issue(to_python(report)["slot"] + LEAD)

    def issue(self, slot):
        if slot <= self.last_slot:
            fields = random_grant(FRAME, slot, np.random.default_rng(slot))
            self.message_port_pub(pmt.intern("grant"), to_pmt(fields))


class Loop(gr.top_block):
    def __init__(self, slots=0, head=2**62, **traffic):
        gr.top_block.__init__(self)
        self.granter, self.rx = Granter(), ul.ofdma_rx(FRAME)
        self.txs, self.sinks = [], []
        air = blocks.add_cc()
        for user in range(FRAME.users):
            source = ul.packet_source(FRAME, user, 7, **traffic)
            tx = ul.ofdma_tx(FRAME, user, MAX_POWER, wait_for_packets=True, slots=slots)
            sink = ul.packet_sink(FRAME, user, 7)
            self.msg_connect(tx, "status", source, "status")
            self.msg_connect(source, "packets", tx, "packets")
            self.msg_connect(self.granter, "grant", tx, "grant")
            self.msg_connect(self.rx, f"packets{user}", sink, "packets")
            self.connect(tx, (air, user))
            self.txs.append(tx)
            self.sinks.append(sink)
        self.connect(air, blocks.head(gr.sizeof_gr_complex, head), self.rx)
        self.msg_connect(self.granter, "grant", self.rx, "grant")
        self.msg_connect(self.rx, "uplink", self.granter, "uplink")

    def delivered(self):
        return [sink.packets_delivered() for sink in self.sinks]


def test_5000_packets_of_mixed_sizes_all_arrive_with_a_new_grant_in_every_slot():
    loop = Loop(slots=1500, min_bytes=8, max_bytes=300, count=1667)
    loop.run(1237)
    assert loop.delivered() == [tx.packets_sent() for tx in loop.txs] == [1667] * 3
    assert [sink.bytes_delivered() for sink in loop.sinks] == [tx.bytes_sent() for tx in loop.txs]
    assert not any(sink.packets_corrupt() + sink.packets_duplicate() for sink in loop.sinks)
    assert (loop.rx.slots_received(), loop.rx.block_errors()) == (1500, 0)


def test_an_offered_rate_is_delivered_and_runs_repeat_exactly():
    totals = set()
    for chunk in (97, 100_000):
        loop = Loop(slots=101, min_bytes=20, max_bytes=90, bit_rate=200e3)
        loop.run(chunk)
        totals.add(tuple(sink.bytes_delivered() for sink in loop.sinks))
    (total,) = totals
    assert total == pytest.approx([200e3 / 8 * 100 * FRAME.slot_duration] * 3, abs=90)


def test_a_head_block_ends_the_flowgraph():
    loop = Loop(head=10 * FRAME.slot_length)
    loop.run()
    assert loop.rx.slots_received() == 10


def test_blocks_that_wait_for_a_grant_stop_when_told():
    graph = gr.top_block()
    rx = ul.ofdma_rx(FRAME)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), rx)
    graph.connect(ul.ofdma_tx(FRAME, 0, 1.0), blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    post(rx, "grant", grant(FRAME, 0))
    wait_until(lambda: rx.slots_received() == 1)
    graph.stop()
    graph.wait()
    assert rx.slots_received() == 1


def test_the_loop_can_be_stopped_and_started_again_and_again():
    loop = Loop()
    for _ in range(8):
        goal = max(loop.delivered()) + 20
        loop.start()
        wait_until(lambda goal=goal: min(loop.delivered()) >= goal)
        loop.stop()
        loop.wait()
    assert not any(sink.packets_corrupt() + sink.packets_duplicate() for sink in loop.sinks)


def test_messages_follow_a_change_of_their_connections():
    source, graph = ul.packet_source(FRAME, 0, bit_rate=1.0), gr.top_block()
    first, second = blocks.message_debug(), blocks.message_debug()
    status = {"version": 1, "user": 0, "slot": 0, "queued_bytes": 0}
    graph.msg_connect(source, "packets", first, "store")
    with running(graph):
        post(source, "status", status)
        wait_until(lambda: first.num_messages() == 1)
        graph.lock()
        graph.msg_disconnect(source, "packets", first, "store")
        graph.msg_connect(source, "packets", second, "store")
        graph.unlock()
        post(source, "status", status)
        wait_until(lambda: second.num_messages() == 1)
    assert first.num_messages() == 1


def batch(user, seed, **arguments):
    """The PDUs with which a source answers one status."""
    source = ul.packet_source(FRAME, user, seed, **arguments)
    debug, graph = blocks.message_debug(), gr.top_block()
    graph.msg_connect(source, "packets", debug, "store")
    post(source, "status", pmt.PMT_T, {"version": 1, "user": user, "slot": 4, "queued_bytes": 0})
    graph.start()
    wait_until(lambda: debug.num_messages() == arguments["count"] + 1)
    graph.stop()
    graph.wait()
    *packets, end = stored(debug)
    assert (to_python(end)["end_of_batch"], source.messages_malformed()) == (4, 1)
    return packets


def test_the_sink_tells_intact_from_repeated_changed_cut_and_foreign_packets():
    packets = batch(1, 5, count=3) + batch(1, 5, count=2, first_sequence=2)
    data = bytes(pmt.u8vector_elements(pmt.cdr(packets[0])))
    changed = data[:-1] + bytes([data[-1] ^ 1])
    wrong = [pdu(changed), pdu(data[:-1]), pmt.PMT_T, *batch(0, 5, count=1), *batch(1, 6, count=1)]
    sink, graph = ul.packet_sink(FRAME, 1, 5), gr.top_block()
    graph.msg_connect(ul.packet_source(FRAME, 1), "packets", sink, "packets")
    graph.start()
    post(sink, "packets", *packets, *wrong)
    graph.stop()
    graph.wait()
    assert (sink.packets_delivered(), sink.packets_duplicate(), sink.packets_corrupt()) == (4, 1, 5)
