# SPDX-License-Identifier: GPL-3.0-or-later
"""How ofdma_rx finds the slots, and finds them again."""

import numpy as np
import pytest
from gnuradio.underlay import Frame
from support.modem import delayed, grant, noise, receive, time_tag, transmit

FRAME = Frame()
SLOT = FRAME.slot_length


class Uplink:
    """Equal users, each with packets in every slot."""

    def __init__(self, frame, slots):
        holders = np.arange(frame.subcarriers) % frame.users
        self.grants = [grant(frame, slot, holders, bits=4) for slot in range(slots)]
        sent = [transmit(frame, user, self.grants) for user in range(frame.users)]
        self.signals = [samples for _, samples in sent]
        self.samples = sum(self.signals)
        self.packets = sum(tx.packets_sent() for tx, _ in sent)


@pytest.fixture(scope="module")
def uplink():
    return Uplink(FRAME, 20)


def noisy(samples, frame=FRAME):
    return samples + noise(frame, np.random.default_rng(0), len(samples), 20)


def clean_slots(reception):
    """The slots in which every block was decoded."""
    clean = (reception.column("block_errors").sum(axis=1) == 0) & reception.column("blocks").any(1)
    return set(reception.column("slot")[clean])


@pytest.mark.parametrize(
    "offset",
    [-200, -64, -9, -1, 1, 15, 17, 33, 48, 64, 70, 80, 160, 999, SLOT - 250, SLOT, 3 * SLOT + 77],
)
@pytest.mark.parametrize("channel", [np.asarray, noisy], ids=["clean", "noisy"])
def test_no_packet_is_lost_at_any_start_offset(uplink, offset, channel):
    samples = np.pad(uplink.samples, (max(offset, 0), 20))[max(-offset, 0) :]
    reception = receive(FRAME, channel(samples), uplink.grants)
    assert reception.rx.packets_delivered() == uplink.packets
    assert 0 <= offset - reception.rx.timing_offset() <= FRAME.cyclic_prefix
    assert list(reception.column("slot")) == list(range(20))


@pytest.mark.parametrize("offset", [300, 1024, 1100, 5000])
def test_a_window_that_holds_part_of_a_long_symbol_is_no_lock(offset):
    frame = Frame(2, 1, 1024, 600, 72, payload_symbols=12)
    link = Uplink(frame, 4)
    reception = receive(frame, noisy(np.pad(link.samples, (offset, 99)), frame), link.grants)
    assert reception.rx.packets_delivered() == link.packets


@pytest.mark.parametrize("delays", [(0, 16, 8), (16, 0, 0), (3, 11, 15), (16, 16, 1), (0, 0, 14)])
@pytest.mark.parametrize("offset", [0, 1234])
def test_users_may_have_any_delays_within_the_prefix(uplink, delays, offset):
    parts = zip(uplink.signals, delays, (1, 10, 3), strict=True)
    samples = sum(gain * delayed(signal, delay) for signal, delay, gain in parts)
    reception = receive(FRAME, noisy(np.pad(samples, (offset, 0))), uplink.grants)
    assert reception.rx.packets_delivered() == uplink.packets


@pytest.mark.parametrize("jump", [5, 64, -40, 2000, -3000, 2 * SLOT + 11, -SLOT - 500])
def test_the_slots_are_found_again_after_an_untagged_jump(uplink, jump):
    at = 6 * SLOT + 1000
    parts = [uplink.samples[:at], np.zeros(max(jump, 0)), uplink.samples[at + max(-jump, 0) :]]
    reception = receive(FRAME, noisy(np.concatenate(parts)), uplink.grants)
    assert clean_slots(reception) >= {*range(6), *range(10, 20)}
    assert list(reception.column("slot")) == list(range(20))


def test_a_slipping_sample_clock_is_followed(uplink):
    samples = np.delete(uplink.samples, np.arange(20) * SLOT + np.arange(3)[:, None])
    assert receive(FRAME, noisy(samples), uplink.grants).rx.packets_delivered() == uplink.packets


def test_the_lock_is_lost_with_the_signal_and_returns_with_it(uplink):
    samples = uplink.samples.copy()
    samples[5 * SLOT : 14 * SLOT] = 0
    reception = receive(FRAME, noisy(samples), uplink.grants)
    assert list(reception.column("locked")) == [True] * 5 + [False] * 9 + [True] * 6
    assert clean_slots(reception) == {*range(5), *range(14, 20)}


def test_time_tags_place_a_stream_that_starts_late_and_overflows(uplink):
    start, cut, resume = 2 * SLOT + 1000, 7 * SLOT + 3000, 12 * SLOT + 10
    samples = np.concatenate([uplink.samples[start:cut], uplink.samples[resume:]])
    tags = [time_tag(FRAME, 0, start), time_tag(FRAME, cut - start, resume)]
    reception = receive(FRAME, samples, uplink.grants, tags=tags, chunk=777)
    assert list(reception.column("slot")) == [3, 4, 5, 6, *range(12, 20)]
    assert clean_slots(reception) == set(reception.column("slot"))


def test_slots_of_gps_time_are_reported_without_any_grant():
    first = 540_000_000_000
    tags = [time_tag(FRAME, 0, first * SLOT)]
    reception = receive(FRAME, noisy(np.zeros(3 * SLOT)), [], tags=tags)
    assert list(reception.column("slot")) == [first, first + 1, first + 2]


def test_noise_gives_a_report_in_every_slot_and_never_moves_the_timing():
    grants = [grant(FRAME, slot) for slot in range(150)]
    reception = receive(FRAME, noisy(np.zeros(150 * SLOT)), grants)
    assert list(reception.column("slot")) == list(range(150))
    assert reception.column("locked").sum() <= 1
    assert (reception.rx.timing_offset(), reception.rx.packets_delivered()) == (0, 0)


def test_payload_is_decoded_on_the_shared_clock_when_the_sounding_is_too_weak_to_hear():
    grants = [grant(FRAME, slot, sounding_power=1e-5) for slot in range(20)]
    tx, samples = transmit(FRAME, 0, grants)
    reception = receive(FRAME, noisy(samples), grants)
    assert reception.rx.packets_delivered() == tx.packets_sent() > 0
    assert reception.column("locked").all()
