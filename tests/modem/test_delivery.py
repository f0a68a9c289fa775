# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from ofdma_tx through ofdma_rx, over a clean channel or a damaged stream."""

import numpy as np
import pmt
import pytest
from gnuradio.underlay import Frame
from gnuradio.underlay.underlay_python import _slot_capacity
from support.modem import grant, noise, random_grant, receive, transmit

FRAME = Frame()


def random_packets(rng, count, most):
    return [rng.bytes(size) for size in rng.integers(0, most, count)]


def test_one_packet_comes_out_whole_with_no_further_input():
    grants = [grant(FRAME, 0, user=2)]
    samples = transmit(FRAME, 2, grants, [b"the last packet"])[1]
    reception = receive(FRAME, samples[: FRAME.uplink_start + FRAME.uplink_length], grants)
    assert reception.packets(2) == [b"the last packet"]
    metadata = pmt.to_python(pmt.car(reception.pdus[2][0]))
    assert (metadata["user"], metadata["slot"]) == (2, 0)
    assert list(reception.reports[0]["delivered_bytes"]) == [0, 0, 15]


@pytest.mark.parametrize("held", [0, 1, 7, 47, 52])
@pytest.mark.parametrize(("bits", "code_rate"), [(1, 0), (2, 1), (4, 0), (6, 2)])
def test_any_number_of_subcarriers_carries_its_stated_capacity(held, bits, code_rate):
    rng = np.random.default_rng(held)
    holders = np.where(rng.permutation(52) < held, 0, -1)
    grants = [grant(FRAME, slot, holders, 1.0, bits, code_rate) for slot in range(8)]
    capacity = len(grants) * _slot_capacity(FRAME, held * bits, code_rate)
    fitting = [rng.bytes(capacity - 6)] if held else []
    tx, samples = transmit(FRAME, 0, grants, [*fitting, b""])
    assert tx.queued_bytes() == 6
    assert receive(FRAME, samples, grants).packets(0) == fitting


@pytest.mark.parametrize(
    "frame",
    [
        Frame(2, 1, 64, 8, 4, payload_symbols=8),
        Frame(2, 2, 64, 62, 32, payload_symbols=21),
        Frame(9, 1, 128, 101, 9, payload_symbols=30, sounding_symbols=4),
        Frame(2, 1, 512, 300, 36, payload_symbols=14),
        Frame(2, 1, 2048, 2046, 1024, payload_symbols=256),
    ],
    ids=lambda frame: f"{frame.fft_size}-{frame.subcarriers}",
)
def test_frames_from_the_smallest_to_the_largest_work_on_default_buffers(frame):
    rng = np.random.default_rng(2)
    grants = [random_grant(frame, slot, rng) for slot in range(2 if frame.fft_size > 512 else 90)]
    packets = random_packets(rng, 30, frame.subcarriers)
    sent = [transmit(frame, user, grants, packets) for user in range(frame.users)]
    reception = receive(frame, sum(samples for _, samples in sent), grants)
    for user, (tx, _) in enumerate(sent):
        assert tx.packets_sent() > 0
        assert reception.packets(user) == packets[: tx.packets_sent()]
    assert reception.column("locked").all()


def test_results_depend_neither_on_chunks_nor_on_the_scale_of_the_samples():
    rng = np.random.default_rng(3)
    grants = [random_grant(FRAME, slot, rng) for slot in range(12)]
    samples = np.pad(sum(transmit(FRAME, user, grants)[1] for user in range(3)), (8000, 0))
    samples += noise(FRAME, rng, len(samples), 14)
    plain = receive(FRAME, samples, grants)
    assert 0 < plain.rx.block_errors() < plain.rx.blocks()
    for scale, chunk in [(1, 31), (1e-25, None), (1e25, 4099)]:
        other = receive(FRAME, samples * np.float32(scale), grants, chunk=chunk)
        assert other.packets(1) == plain.packets(1)
        np.testing.assert_allclose(other.column("gains"), plain.column("gains"), rtol=1e-2)


@pytest.mark.parametrize("damage", [0, np.nan, np.inf, 1e30])
def test_a_ruined_slot_costs_only_the_packets_in_it(damage):
    rng = np.random.default_rng(4)
    grants = [grant(FRAME, slot) for slot in range(9)]
    packets = [rng.bytes(94) for _ in range(30)]
    samples = transmit(FRAME, 0, grants, packets)[1]
    samples[3 * FRAME.slot_length : 4 * FRAME.slot_length] = damage
    capacity = _slot_capacity(FRAME, 104, 0)
    first, last = 3 * capacity // 100, (4 * capacity - 1) // 100
    reception = receive(FRAME, samples, grants)
    assert reception.packets(0) == packets[:first] + packets[last + 1 :]
    assert list(reception.column("block_errors")[:, 0]) == [0, 0, 0, 4, 0, 0, 0, 0, 0]
    assert np.isfinite(reception.column("gains")).all()


def test_a_grant_that_the_transmitter_missed_loses_no_packet():
    grants = [grant(FRAME, slot) for slot in range(4)]
    packets = [np.random.default_rng(5).bytes(1000)]
    samples = transmit(FRAME, 0, grants[:1] + grants[2:], packets, slots=4)[1]
    assert receive(FRAME, samples, grants).packets(0) == packets


def test_no_packet_is_corrupt_when_half_the_blocks_fail():
    rng = np.random.default_rng(6)
    grants = [grant(FRAME, slot) for slot in range(200)]
    packets = random_packets(rng, 1200, 150)
    samples = transmit(FRAME, 0, grants, packets)[1]
    reception = receive(FRAME, samples + noise(FRAME, rng, len(samples), 2.2), grants)
    assert 0.2 < reception.block_error_rate()[0] < 0.8
    assert len(reception.packets(0)) > 100
    assert set(reception.packets(0)) <= set(packets)


def test_the_symbols_are_equalised_points():
    grants = [grant(FRAME, 0, user=1, power=5.0)]
    samples = transmit(FRAME, 1, grants, [])[1] * (0.01 - 0.02j)
    (message,) = receive(FRAME, samples, grants).symbols
    assert pmt.to_python(pmt.car(message))["user"] == 1
    np.testing.assert_allclose(np.array(pmt.c32vector_elements(pmt.cdr(message))) ** 4, -1, 1e-3)
