# SPDX-License-Identifier: GPL-3.0-or-later
"""Hybrid ARQ between ofdma_tx and ofdma_rx, under grants that are written by hand."""

import numpy as np
import pmt
import pytest
from gnuradio.underlay import Frame
from support.modem import harq_grant, noise, receive, time_tag, transmit

FRAME = Frame(users=1)
CODED_BITS = 2 * 52 * 68  # of a slot: QPSK, and 4 references
PACKETS = [np.random.default_rng(index).bytes(40) for index in range(200)]


def part(age=0, size=400, start=0, length=CODED_BITS, graph=2):
    return (0, 0, age, size, graph, start, length)


def grants_of(*parts, **fields):
    """One for each slot; None is a slot that is granted and holds no block."""
    return [
        harq_grant(FRAME, slot, [each] if each else [], **fields) for slot, each in enumerate(parts)
    ]


def without(samples, *slots):
    """As if another signal had drowned those slots."""
    rows = samples.reshape(-1, FRAME.slot_length).copy()
    rows[list(slots)] = noise(FRAME, np.random.default_rng(0), FRAME.slot_length, 0)
    return rows.ravel()


def metadata(reception, key):
    return [pmt.to_python(pmt.car(message))[key] for message in reception.pdus[0]]


def count_in(blocks):
    """The packets that end in so many blocks of 400 bytes: 394 of data, and 46 for a packet."""
    return blocks * 394 // 46


@pytest.mark.parametrize(
    ("bits", "rate", "graph", "loss_db"),
    [(1, 0.2, 2, 4), (2, 1 / 3, 2, 3), (4, 0.6, 1, 3), (6, 0.75, 1, 3.2), (8, 0.9, 1, 4.2)],
)
def test_each_mode_decodes_near_shannons_limit_and_not_beyond_it(bits, rate, graph, loss_db):
    length = bits * 52 * 64
    block = part(size=int(rate * length / 8), length=length, graph=graph)
    grants = grants_of(*[None] * 20, *[block] * 30, bits=bits, references=8, max_delay=0)
    tx, samples = transmit(FRAME, 0, grants)
    added = noise(
        FRAME, np.random.default_rng(0), len(samples), 10 * np.log10(2 ** (bits * rate) - 1)
    )
    assert receive(FRAME, samples + added, grants).rx.packets_delivered() == 0
    reception = receive(FRAME, samples + added / 10 ** (loss_db / 20), grants)
    assert reception.block_error_rate()[0] < 0.1
    assert reception.rx.packets_delivered() > 0.8 * tx.packets_sent() > 0


def test_repetition_carries_packets_far_below_the_lowest_code_rate():
    parts = [part(age % 4, 32, age % 4 * 52 * 56, 52 * 56) for age in range(80)]
    grants = grants_of(*parts, bits=1, references=16, sounding_power=10.0, max_delay=3)
    samples = transmit(FRAME, 0, grants, [packet[:20] for packet in PACKETS])[1]
    reception = receive(
        FRAME, samples + noise(FRAME, np.random.default_rng(1), len(samples), -12), grants
    )
    assert len(reception.packets(0)) >= 18


def test_an_increment_of_a_fifth_completes_a_block_that_failed():
    first, more = part(size=600, length=7000, graph=1), part(1, 600, 7000, 1400, 1)
    grants = grants_of(*[None] * 20, first, more)
    samples = transmit(FRAME, 0, grants, PACKETS)[1]
    samples += noise(FRAME, np.random.default_rng(2), len(samples), 2.9)
    reception = receive(FRAME, samples, grants)
    assert reception.packets(0) == PACKETS[:12]
    assert set(metadata(reception, "slot")) == {21}
    assert reception.rx.packet_delays(0) == [0, 12]
    # QPSK carries 0.71 of a bit in each coded bit at this SNR, less the estimates' error.
    user, age, information = reception.reports[20]["open_blocks"]
    assert (user, age) == (0, 0)
    assert 0.66 < information / 7000 < 0.73
    assert receive(FRAME, without(samples, 20), grants).packets(0) == []


def test_later_blocks_wait_for_a_lost_one_and_all_come_out_once_and_in_order():
    grants = grants_of(part(), part(), part(), part(2), part(3), part(5))
    samples = without(transmit(FRAME, 0, grants, PACKETS)[1], 1)
    reception = receive(FRAME, samples, grants)
    assert reception.packets(0) == PACKETS[: count_in(3)]
    ends = np.diff([0, *map(count_in, (1, 2, 3))])
    assert metadata(reception, "delay") == np.repeat([0, 2, 1], ends).tolist()
    assert reception.column("settled")[:, 0].tolist() == [0, 1, 2, 1, 2, 3]
    assert reception.reports[2]["open_blocks"].reshape(-1, 3)[1].tolist() == [0, 0, -1]


@pytest.mark.parametrize("granted_to_the_end", [True, False])
def test_a_block_that_never_decodes_holds_the_others_no_longer_than_max_delay(granted_to_the_end):
    grants = grants_of(part(), part(), part(), *[None] * 5, max_delay=4)
    samples = without(transmit(FRAME, 0, grants, PACKETS)[1], 1)
    reception = receive(FRAME, samples, grants if granted_to_the_end else grants[:3])
    assert reception.packets(0) == PACKETS[: count_in(1)] + PACKETS[count_in(2) + 1 : count_in(3)]
    assert set(metadata(reception, "slot")) == {0, 5}


def test_a_missed_grant_loses_nothing_and_holds_nothing_up():
    grants = grants_of(part(), part(), part(), part(2), part())
    samples = transmit(FRAME, 0, grants[:1] + grants[2:], PACKETS, slots=5)[1]
    reception = receive(
        FRAME, samples + noise(FRAME, np.random.default_rng(3), len(samples), 20), grants
    )
    assert reception.packets(0) == PACKETS[: count_in(3)]
    assert set(metadata(reception, "delay")) == {0}


def test_an_empty_block_does_not_break_the_packet_that_spans_it():
    grants = grants_of(part(), part(), part(), part(2), part(2))
    samples = without(transmit(FRAME, 0, grants[:1] + grants[2:], PACKETS, slots=5)[1], 2)
    assert receive(FRAME, samples, grants).packets(0) == PACKETS[: count_in(2)]


def test_a_block_whose_first_grant_was_missed_takes_its_data_at_the_next():
    grants = grants_of(part(), part(), part(1))
    samples = transmit(FRAME, 0, grants[::2], PACKETS, slots=3)[1]
    assert receive(FRAME, samples, grants).packets(0) == PACKETS[: count_in(2)]


def test_a_block_whose_grant_the_receiver_missed_is_waited_for():
    grants = grants_of(part(), part(), part(), part(2))
    samples = transmit(FRAME, 0, grants, PACKETS)[1]
    assert receive(FRAME, samples, grants[:1] + grants[2:]).packets(0) == PACKETS[: count_in(3)]


def test_a_restarted_transmitter_is_not_waited_for_and_loses_none_of_its_own_packets():
    grants = grants_of(part(), part(), part(), part(2), part(), part())
    old = without(transmit(FRAME, 0, grants[:3], PACKETS)[1], 1)
    new = transmit(FRAME, 0, grants[3:], PACKETS[100:], slots=6)[1]
    reception = receive(FRAME, np.concatenate([old, new[len(old) :]]), grants)
    before = PACKETS[: count_in(1)] + PACKETS[count_in(2) + 1 : count_in(3)]
    assert reception.packets(0) == before + PACKETS[100 : 100 + count_in(2)]
    assert max(metadata(reception, "slot")) == 5


def test_a_restarted_receiver_repeats_nothing_that_the_one_before_delivered():
    grants = grants_of(part(), part(), part(1), part())
    samples = transmit(FRAME, 0, grants, PACKETS)[1]
    cut = 2 * FRAME.slot_length
    assert receive(FRAME, samples[:cut], grants).packets(0) == PACKETS[: count_in(2)]
    later = receive(FRAME, samples[cut:], grants, tags=[time_tag(FRAME, 0, cut)])
    assert later.packets(0) == PACKETS[count_in(2) + 1 : count_in(3)]


def test_what_waited_through_a_gap_in_the_stream_is_not_delivered_late():
    grants = grants_of(part(), part(), *[None] * 8, max_delay=4)
    samples = without(transmit(FRAME, 0, grants, PACKETS)[1], 0)
    cut, resumed = 2 * FRAME.slot_length, 8 * FRAME.slot_length
    tags = [time_tag(FRAME, 0, 0), time_tag(FRAME, cut, resumed)]
    assert not receive(FRAME, np.delete(samples, np.s_[cut:resumed]), grants, tags=tags).pdus[0]


def test_a_packet_is_not_yet_sent_until_it_is_acknowledged():
    grants = grants_of(part(), part(), part())
    assert transmit(FRAME, 0, grants, PACKETS)[0].packets_sent() == 0
    tx = transmit(FRAME, 0, [*grants, harq_grant(FRAME, 3, [], acknowledged=2)], PACKETS)[0]
    assert (tx.packets_sent(), tx.bytes_sent()) == (count_in(2), 40 * count_in(2))


def test_packets_keep_their_order_when_a_grant_of_version_1_follows():
    grants = grants_of(part(), part(), None, part(3))
    grants[2] |= {"version": 1}
    grants[3] = harq_grant(FRAME, 3, [part(3)])
    reception = receive(FRAME, without(transmit(FRAME, 0, grants, PACKETS)[1], 0), grants)
    order = [PACKETS.index(packet) for packet in reception.packets(0)]
    assert order == list(range(count_in(1) + 1, order[-1] + 1))
    assert order[-1] > count_in(2)


@pytest.mark.parametrize(
    "change",
    [
        {"version": 3},
        {"max_delay": 4097},
        {"references": np.array([1])},
        {"references": np.array([37])},
        {"sounding_comb": np.array([0])},
        {"sounding_comb": np.array([1, 1])},
        {"acknowledged": np.array([0])},
        {"acknowledged": np.array([1]), "transmissions": np.array(part(age=1))},
        {"transmissions": np.array(part())[:6]},
        {"transmissions": np.array([part(), part()])},
        {"transmissions": np.array(part(age=3))},
        {"transmissions": np.array(part(age=-1))},
        {"transmissions": np.array(part(size=7))},
        {"transmissions": np.array(part(size=52 * 73 + 1))},
        {"transmissions": np.array(part(graph=3))},
        {"transmissions": np.array(part(start=-1))},
        {"transmissions": np.array((1, *part()[1:]))},
        {"transmissions": np.array((0, 1, *part()[2:]))},
    ],
    ids=str,
)
def test_a_grant_that_is_slightly_wrong_is_silent_and_counted(change):
    grants = [harq_grant(FRAME, 2, [part()]) | change, harq_grant(FRAME, 3, [part()])]
    tx, samples = transmit(FRAME, 0, grants, PACKETS, slots=4)
    assert (tx.messages_malformed(), tx.slots_sent()) == (1, 1)
    assert not samples[: 3 * FRAME.slot_length].any()
