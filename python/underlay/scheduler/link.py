# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation: from a user's allocated SNR to its modulations, references and blocks."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from ..underlay_python import Frame
from .grant import TRANSMISSION_COLUMNS
from .harq import Harq
from .loading import load_bits
from .outer_loop import OuterLoop
from .settings import Settings
from .sounding import payload_symbols
from .uplink_report import UplinkReport

# References lie no further apart than this. With it, 64-QAM survives 60 Hz of Doppler.
_REFERENCE_SECONDS, _REFERENCE_SYMBOLS = 1.5e-3, 36
# Two references cannot follow a change within the slot, and lie 10 symbols apart. In a payload of
# this length, that leaves an error of under -25 dB at 50 Hz.
_STEADY_SECONDS, _STEADY_SYMBOLS = 1e-3, 24
# Below this information per symbol, in bits, the error of the channel's estimate costs more than
# twice as many references do.
_WEAK_BITS = 1.0
# A margin above these is mostly a channel or a phase that moves between the references.
# The user then gets twice as many, or three times.
_UNEXPLAINED_DB = (3.0, 5.0)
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
        self._outer_loops = [OuterLoop(settings.delay_limit // round_trip) for _ in self._harq]
        self._references = _usual_references(frame)

    @property
    def margin(self) -> np.ndarray:
        """(K,) by which to divide each user's gains."""
        return np.array([10 ** (loop.margin_db / 10) for loop in self._outer_loops])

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
        for user, (harq, loop) in enumerate(zip(self._harq, self._outer_loops, strict=True)):
            loop.update(*harq.hear(now, now - settled[user], information[user], errors[user] > 0))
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
        bits, loads = load_bits(snr)
        references = [
            self._references_of(user, is_weak=information < _WEAK_BITS * subcarriers)
            for user, (subcarriers, _, information) in enumerate(loads)
        ]
        rows = []
        for offset, (slot, comb) in enumerate(zip(slots, combs, strict=True)):
            symbols = payload_symbols(self._frame, comb)
            for user, (_, per_symbol, information) in enumerate(loads):
                if per_symbol:
                    coded_bits = per_symbol * (symbols - references[user])
                    planned = self._harq[user].plan(
                        slot, slots, coded_bits, information / per_symbol, queued[user]
                    )
                    rows += [(offset, user, *each) for each in planned]
        return Coding(
            bits, np.array(references), np.array(rows, int).reshape(-1, TRANSMISSION_COLUMNS)
        )

    def _references_of(self, user: int, is_weak: bool) -> int:
        extra = max(bisect.bisect(_UNEXPLAINED_DB, self._outer_loops[user].margin_db), is_weak)
        return min(self._references * (1 + extra), self._frame.payload_symbols // 2)


def _usual_references(frame: Frame) -> int:
    seconds = frame.payload_symbols * frame.symbol_length / frame.sample_rate
    if seconds <= _STEADY_SECONDS and frame.payload_symbols <= _STEADY_SYMBOLS:
        return 2
    gaps = max(seconds / _REFERENCE_SECONDS, frame.payload_symbols / _REFERENCE_SYMBOLS, 2)
    return 1 + math.ceil(gaps)
