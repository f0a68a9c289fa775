# SPDX-License-Identifier: GPL-3.0-or-later
"""What ofdma_tx radiates in lockstep, read with NumPy's FFT."""

import numpy as np
import pmt
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay import Frame
from gnuradio.underlay.blocks.messages import to_pmt
from gnuradio.underlay.underlay_python import _slot_capacity
from support.modem import grant, random_grant, spectra, transmit

FRAME = Frame()


def slot_powers(samples, frame=FRAME):
    return np.mean(np.abs(samples.reshape(-1, frame.slot_length)) ** 2, axis=1)


@pytest.mark.parametrize(
    "frame", [FRAME, Frame(users=5, fft_size=256, subcarriers=201, sounding_symbols=2)]
)
@pytest.mark.parametrize("packets", [None, []], ids=["data", "padding"])
def test_each_bin_has_the_power_of_that_slots_grant(frame, packets):
    rng = np.random.default_rng(0)
    grants = [random_grant(frame, slot, rng) for slot in range(12)]
    tx, samples = transmit(frame, 1, grants, packets)

    expected = np.zeros((len(grants), frame.sounding_symbols + 1, frame.fft_size))
    for slot, granted in enumerate(grants):
        expected[slot, -1, frame.bins] = np.where(granted["user"] == 1, granted["power"], 0)
        for symbol in range(frame.sounding_symbols):
            expected[slot, symbol, frame.bins] = frame.sounding_user(slot, symbol) == 1
    sounding, payload = np.split(np.abs(spectra(frame, samples)) ** 2, [frame.sounding_symbols], 1)
    np.testing.assert_allclose(sounding, expected[:, :-1], rtol=1e-5, atol=1e-10)
    np.testing.assert_allclose(payload.mean(axis=1), expected[:, -1], rtol=1e-5, atol=1e-10)
    slots = samples.reshape(len(grants), -1)
    assert not slots[:, : frame.uplink_start].any()
    assert not slots[:, frame.uplink_start + frame.uplink_length :].any()
    assert tx.samples_clipped() == tx.slots_limited() == 0


def test_a_grant_beyond_the_power_limit_is_scaled_down():
    grants = [grant(FRAME, 0, power=1e30, sounding_power=7.0), grant(FRAME, 1, power=0.5)]
    tx, samples = transmit(FRAME, 0, grants, [], max_power=52.0)
    symbols = np.sum(np.abs(spectra(FRAME, samples)) ** 2, axis=2)
    np.testing.assert_allclose(symbols[0, [0, *range(3, 75)]], 52, rtol=1e-5)
    np.testing.assert_allclose(symbols[1, 3:], 26, rtol=1e-5)
    assert tx.slots_limited() == 1


def test_the_default_back_off_is_12_db_and_peaks_beyond_1_are_clipped_and_counted():
    grants = [grant(FRAME, slot, bits=6) for slot in range(20)]
    tx, unclipped = transmit(FRAME, 0, grants, max_power=52.0)
    assert tx.power_scale() == pytest.approx(52 * 10**1.2)
    assert tx.samples_clipped() == 0

    tx, clipped = transmit(FRAME, 0, grants, max_power=52.0, power_scale=200.0)
    assert np.abs(clipped).max() <= np.sqrt(200)
    assert tx.samples_clipped() == pytest.approx(np.sum(np.abs(unclipped) ** 2 > 200), abs=2)
    assert tx.samples_clipped() > 1000


def test_a_frequency_offset_keeps_its_phase_across_slots_and_changes():
    hertz = [1234.5, 1234.5, -7000.0, 0.0, 300.0]
    plain = [grant(FRAME, slot) for slot in range(len(hertz))]
    moved = [g | {"frequency_offset": np.full(3, f)} for g, f in zip(plain, hertz, strict=True)]
    steps = np.repeat(hertz, FRAME.slot_length) / FRAME.sample_rate
    expected = transmit(FRAME, 0, plain)[1] * np.exp(2j * np.pi * (np.cumsum(steps) - steps))
    np.testing.assert_allclose(transmit(FRAME, 0, moved)[1], expected, atol=1e-3)


@pytest.mark.parametrize(
    "fault",
    [
        {"version": 2},
        {"first_slot": -1},
        {"first_slot": 2, "last_slot": 1},
        {"last_slot": 65},
        {"first_slot": 2**62, "last_slot": 2**62},
        {"first_slot": 10**9, "last_slot": 10**9},
        {"power": np.full(52, np.nan)},
        {"power": np.full(52, -1.0)},
        {"power": np.full(52, 1e308)},
        {"power": np.ones(51)},
        {"power": np.ones(52, np.int32)},
        {"user": np.full(52, 3, np.int32)},
        {"bits": np.full(52, 3, np.int32)},
        {"code_rate": np.full(3, 3, np.int32)},
        {"sounding_power": np.full(3, np.inf)},
        {"frequency_offset": np.full(3, 1e6)},
        pmt.PMT_NIL,
        pmt.from_long(1),
        pmt.cons(pmt.intern("version"), pmt.from_long(1)),
        pmt.dict_delete(to_pmt(grant(FRAME, 1)), pmt.intern("bits")),
    ],
    ids=lambda fault: "-".join(fault) if isinstance(fault, dict) else "pmt",
)
def test_a_malformed_grant_is_a_silent_slot_and_the_next_is_sent(fault):
    bad = grant(FRAME, 1) | fault if isinstance(fault, dict) else fault
    tx, samples = transmit(FRAME, 0, [grant(FRAME, 0), bad, grant(FRAME, 2)], [])
    assert list(slot_powers(samples) > 0) == [True, False, True]
    assert (tx.messages_malformed(), tx.slots_sent()) == (1, 2)


def test_one_message_is_judged_against_the_frame_of_each_transmitter():
    message = to_pmt(grant(FRAME, 0))
    frames = [FRAME, Frame(subcarriers=48), Frame(users=2), FRAME]
    transmitters = [transmit(frame, 0, [message, grant(frame, 1)], [])[0] for frame in frames]
    assert [tx.messages_malformed() for tx in transmitters] == [0, 1, 1, 0]


def test_grants_hold_for_their_life_and_late_or_repeated_ones_change_nothing():
    grants = [
        grant(FRAME, 0, last_slot=2),
        grant(FRAME, 0, power=9.0, last_slot=2),
        grant(FRAME, 5),
        grant(FRAME, 4),
    ]
    tx, samples = transmit(FRAME, 0, grants, [], slots=6)
    np.testing.assert_allclose(slot_powers(samples) / 48, [1, 1, 1, 0, 0, 1], atol=0.03)
    assert tx.grants_late() == 2


def test_the_queue_is_bounded_and_drops_are_counted():
    packets = [bytes(94)] * 15 + [pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(4, 0))]
    tx, _ = transmit(FRAME, 0, [grant(FRAME, 0)], packets, queue_bytes=1000)
    capacity = _slot_capacity(FRAME, 2 * 52, 0)
    assert tx.packets_dropped() == 7
    assert tx.queued_bytes() == 1000 - capacity
    assert (tx.packets_sent(), tx.bytes_sent()) == (capacity // 100, capacity // 100 * 94)


def test_a_packet_beyond_the_stated_size_is_dropped():
    tx, _ = transmit(FRAME, 0, [grant(FRAME, 0, user=-1)], [bytes(32767), bytes(32768)])
    assert (tx.packets_dropped(), tx.queued_bytes()) == (1, 32767 + 6)


def test_the_samples_do_not_depend_on_the_schedulers_chunks():
    rng = np.random.default_rng(1)
    grants = [random_grant(FRAME, slot, rng) for slot in range(8)]
    assert np.array_equal(transmit(FRAME, 0, grants)[1], transmit(FRAME, 0, grants, chunk=37)[1])


@pytest.mark.parametrize(
    ("make", "arguments", "name"),
    [
        (ul.ofdma_tx, {"user": 3, "max_power": 1}, "user"),
        (ul.ofdma_tx, {"user": 0, "max_power": np.nan}, "max_power"),
        (ul.ofdma_tx, {"user": 0, "max_power": 1, "power_scale": -1}, "power_scale"),
        (ul.ofdma_tx, {"user": 0, "max_power": 1, "queue_bytes": 0}, "queue_bytes"),
        (ul.ofdma_tx, {"user": 0, "max_power": 1, "min_lead": 20}, "max_lead"),
        (ul.ofdma_rx, {"search_slots": 0}, "search_slots"),
        (ul.packet_source, {"user": 0, "max_bytes": 50}, "max_bytes"),
        (ul.packet_source, {"user": 0, "bit_rate": -1}, "bit_rate"),
        (ul.packet_sink, {"user": -1}, "user"),
        (_slot_capacity, {"total_bits": 2, "code_rate": 3}, "code_rate"),
    ],
)
def test_a_bad_argument_is_named(make, arguments, name):
    with pytest.raises(ValueError, match=name):
        make(FRAME, **arguments)
