# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation: from a user's allocated SNR to its modulations, references and blocks."""

import math
from typing import NamedTuple

import numpy as np

from ..underlay_python import Frame
from .harq import Harq
from .loading import load_bits
from .outer_loop import OuterLoop
from .settings import Settings
from .sounding import payload_symbols
from .uplink_report import UplinkReport

# References lie no further apart than this. It follows fading at 100 Hz of Doppler to -22 dB.
_REFERENCE_SECONDS, _REFERENCE_SYMBOLS = 1.5e-3, 36
# Two references cannot follow a change within the slot, and lie 10 symbols apart. In a payload of
# this length, that leaves an error of under -25 dB at 50 Hz.
_STEADY_SECONDS, _STEADY_SYMBOLS = 1e-3, 24
# Below this information per symbol, in bits, the error of the channel's estimate costs more than
# twice as many references do.
_WEAK_BITS = 1.0
# A margin above 3 dB, or 5 dB, is mostly a channel or a phase that moves between the references.
# The user then gets twice as many, or three times.
_UNEXPLAINED_LOSSES = (2.0, 3.2)
# Old blocks get priority in only one grant of so many, so that a user who has gone out of reach
# cannot stop the others.
_GRANTS_PER_URGENT_ONE = 3


class Coding(NamedTuple):
    """The fields of a grant that say how the users send, with `transmissions` as (M, 7)."""

    bits: np.ndarray
    references: np.ndarray
    transmissions: np.ndarray


class LinkAdaptation:
    """The users' hybrid ARQ, and the outer loop that corrects their forecast SNR."""

    def __init__(self, settings: Settings) -> None:
        frame = self._frame = settings.frame
        round_trip = settings.lead + settings.grant_slots
        self._harq = [Harq(settings.delay_limit, round_trip) for _ in range(frame.users)]
        self._outer_loop = OuterLoop(frame.users, settings.delay_limit // round_trip)
        self._references = _usual_references(frame)

    @property
    def margin(self) -> np.ndarray:
        """(K,) by which to divide each user's gains."""
        return self._outer_loop.margin

    @property
    def waiting(self) -> np.ndarray:
        """(K,) who has a block to go on with."""
        return np.array([harq.is_waiting for harq in self._harq])

    def hear(self, report: UplinkReport, lead: int) -> None:
        now = report.slot
        information: list[dict[int, int]] = [{} for _ in self._harq]
        for user, age, bits in report.open_blocks.tolist():
            information[user][now - age] = bits
        settled, errors = report.settled.tolist(), report.block_errors.tolist()
        outcomes = [
            harq.hear(now, now - settled[user], information[user], errors[user] > 0)
            for user, harq in enumerate(self._harq)
        ]
        self._outer_loop.update(*np.array(outcomes).T)
        for harq in self._harq:
            harq.expire(now + lead)

    def acknowledged(self, slot: int) -> np.ndarray:
        """(K,) for a grant that begins in `slot`, before it is planned."""
        return np.array([harq.acknowledged(slot) for harq in self._harq])

    def urgency(self, slots: range) -> np.ndarray:
        """(K,) factors on the weights, for the grant of `slots`."""
        if slots[0] // len(slots) % _GRANTS_PER_URGENT_ONE:
            return np.ones(len(self._harq))
        return np.array([harq.urgency(slots[0]) for harq in self._harq])

    def plan(self, slots: range, combs: list[int], snr: np.ndarray, queued: list[float]) -> Coding:
        """For the (K, N) allocated `snr`, which is 0 where a user holds nothing.

        `queued` holds the bytes that each user has to send.
        """
        held = snr > 0
        bits, per_bit = load_bits(held, snr.sum(axis=0))
        total = held @ bits
        is_weak = per_bit * total < _WEAK_BITS * held.sum(axis=1)
        multiple = np.maximum(1 + is_weak, 1 + np.searchsorted(_UNEXPLAINED_LOSSES, self.margin))
        references = np.minimum(self._references * multiple, self._frame.payload_symbols // 2)
        rows = []
        for offset, (slot, comb) in enumerate(zip(slots, combs, strict=True)):
            coded_bits = total * (payload_symbols(self._frame, comb) - references)
            for user in np.flatnonzero(total).tolist():
                planned = self._harq[user].plan(
                    slot, int(coded_bits[user]), float(per_bit[user]), queued[user]
                )
                rows += [(offset, user, *each) for each in planned]
        return Coding(bits, references, np.array(rows, int).reshape(-1, 7))


def _usual_references(frame: Frame) -> int:
    seconds = frame.payload_symbols * frame.symbol_length / frame.sample_rate
    if seconds <= _STEADY_SECONDS and frame.payload_symbols <= _STEADY_SYMBOLS:
        return 2
    gaps = max(seconds / _REFERENCE_SECONDS, frame.payload_symbols / _REFERENCE_SYMBOLS, 2)
    return 1 + math.ceil(gaps)
