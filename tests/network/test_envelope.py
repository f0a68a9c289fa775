# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import hmac
import random

import pytest
from gnuradio.underlay.network.envelope import KINDS, Opener, RefusedError, Sealer

KEY = bytes(range(32))
SECOND = 10**9


class Clock:
    def __init__(self, now=1000 * SECOND):
        self.now = now

    def __call__(self):
        return self.now


def cause(opener, envelope):
    with pytest.raises(RefusedError) as refusal:
        opener.open(envelope)
    return refusal.value.cause


def test_the_layout_is_the_documented_one():
    body = b"ULNK\x01\x02\x01\x03" + (7).to_bytes(8, "big") + b"payload"
    tag = hmac.new(KEY, body, hashlib.sha256).digest()
    assert Sealer(KEY, 259, Clock(7)).seal("status", b"payload") == body + tag


def test_each_envelope_opens_once_even_if_the_senders_clock_stands_still():
    opener, sealer = Opener(KEY, KINDS, Clock()), Sealer(KEY, 0, Clock())
    envelopes = [sealer.seal(kind, kind.encode()) for kind in KINDS]
    letters = [opener.open(envelope) for envelope in envelopes]
    assert [(x.kind, x.payload) for x in letters] == [(kind, kind.encode()) for kind in KINDS]
    assert {cause(opener, envelope) for envelope in envelopes} == {"replayed"}


def test_senders_do_not_shut_each_other_out():
    opener = Opener(KEY, KINDS, Clock())
    opener.open(Sealer(KEY, 0, Clock(1002 * SECOND)).seal("reports", b"ahead"))
    assert opener.open(Sealer(KEY, 1, Clock()).seal("reports", b"on time")).payload == b"on time"


def test_another_key_is_refused():
    envelope = Sealer(bytes(32), 0, Clock()).seal("grant", b"")
    assert cause(Opener(KEY, KINDS, Clock()), envelope) == "forged"


def test_a_report_cannot_be_passed_off_as_a_grant():
    envelope = Sealer(KEY, 0, Clock()).seal("reports", b"")
    assert cause(Opener(KEY, ["grant"], Clock()), envelope) == "misdirected"


def test_a_receiver_that_restarts_refuses_what_was_sent_before():
    envelope = Sealer(KEY, 0, Clock()).seal("grant", b"")
    assert cause(Opener(KEY, KINDS, Clock(1000 * SECOND + 1)), envelope) == "stale"


def test_a_sender_that_restarts_is_heard_and_its_past_is_not():
    clock = Clock()
    opener = Opener(KEY, KINDS, clock)
    withheld = Sealer(KEY, 0, clock).seal("grant", b"old")
    clock.now += SECOND
    assert opener.open(Sealer(KEY, 0, clock).seal("grant", b"new")).payload == b"new"
    assert cause(opener, withheld) == "replayed"


@pytest.mark.parametrize("seconds", [-6, 6])
def test_an_envelope_from_another_time_is_refused_and_blocks_nothing(seconds):
    clock = Clock(0)
    opener = Opener(KEY, KINDS, clock)
    clock.now = 1000 * SECOND
    envelope = Sealer(KEY, 0, Clock((1000 + seconds) * SECOND)).seal("grant", b"")
    assert cause(opener, envelope) == "stale"
    assert opener.open(Sealer(KEY, 0, clock).seal("grant", b"now")).payload == b"now"


def test_no_damaged_envelope_opens_or_harms_the_opener():
    generator = random.Random(5)
    opener = Opener(KEY, KINDS, Clock())
    whole = Sealer(KEY, 3, Clock()).seal("grant", generator.randbytes(40))
    number = int.from_bytes(whole, "big")
    damaged = [(number ^ 1 << bit).to_bytes(len(whole), "big") for bit in range(8 * len(whole))]
    damaged += [whole[:end] for end in range(len(whole))]
    for _ in range(5000):
        start, end = sorted(generator.choices(range(len(whole) + 1), k=2))
        damaged.append(whole[:start] + generator.randbytes(generator.randrange(64)) + whole[end:])
    assert {cause(opener, x) for x in damaged if x != whole} == {"malformed", "forged"}
    assert opener.open(whole).kind == "grant"
