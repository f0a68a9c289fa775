# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station's plan of one user's hybrid ARQ: which transport blocks get its coded bits."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from .loading import information_needed

HIGHEST_CODE_RATE = 0.92
"""Base graph 1 then still sends nearly all of its core parity."""

# A block has 5 bytes of overhead, and a short code is weak. A user who carries less than this many
# bytes in a slot spreads a block over several, but over no more than so many.
_USEFUL_BYTES, _MOST_SLOTS_PER_BLOCK = 128, 8
_LEAST_BYTES = 8  # the modem's limit
# A queue that fills less than this share of a block has no use for the rest. Its block gets a lower
# rate, at which it rarely needs a retransmission.
_LIGHT_LOAD, _CAUTIOUS_SHARE = 0.5, 0.75
# After a failure, a block gets at least this share of its size in further information. The share
# doubles each time, up to a limit, so that a wrong forecast costs few round trips.
_FIRST_INCREMENT, _LARGEST_INCREMENT = 0.03, 0.5
# With no more than so many round trips left, a block gets the largest increment at once.
_HURRIED_ROUND_TRIPS = 3
# A block that goes on failing after so many times counts as a failed attempt each time, since it
# keeps new blocks from telling the outer loop anything.
_USUAL_FAILURES = 5
# A block that fails with less than this share has lost its information bits, which parity replaces
# poorly, so it is sent from its start again.
_RESTART_SHARE = 0.3
# With less than this share of what was expected, a transmission was probably never sent.
_UNHEARD_SHARE = 0.05
# A user whose oldest block has used this share of its time doubles its weight with each further
# such share, so that it is served before the block is given up.
_URGENT_SHARE, _MOST_DOUBLINGS = 1 / 16, 10
# K_cb of TS 38.212, for each base graph.
_LARGEST_CODE_BLOCK = {1: 8448, 2: 3840}


class Transmission(NamedTuple):
    """A row of a grant's `transmissions`, after the slot and the user."""

    age: int
    bytes: int
    base_graph: int
    start: int
    length: int


class _Sent(NamedTuple):
    """A transmission's slot, the place of that in its grant, and its expected information."""

    slot: int
    place: int
    information: float


@dataclass
class _Block:
    """Information is in bits, as the receiver's report counts it.

    Attributes:
        needed: the information with which it should decode.
        under_way: its transmissions that are not yet reported.
        is_funded: whether what is needed has been granted.
        probes: whether a success at the first attempt shows that its rate could have been higher.
    """

    first_slot: int
    bytes: int
    base_graph: int
    needed: float
    probes: bool
    coded_bits: int = 0
    received: float = 0.0
    under_way: list[_Sent] = field(default_factory=list)
    is_funded: bool = False
    failures: int = 0

    @property
    def is_unheard(self) -> bool:
        return not self.under_way and self.received < _UNHEARD_SHARE * self.needed


class Harq:
    """Incremental redundancy in steps as small as the receiver's shortfall.

    A block is granted coded bits until their forecast mutual information should decode it. If it
    fails, the receiver reports the information that it really got, and the block is granted what
    is missing. Old blocks are served first, and a new one takes the rest of the slot. If grants
    reach the user late, old blocks wait for the slots of a grant in which it is heard.

    Args:
        max_delay: the slots after its first in which a block may be sent.
        round_trip: the slots from a transmission to the last slot of the grant that answers it.
    """

    def __init__(self, max_delay: int, round_trip: int) -> None:
        self._max_delay = max_delay
        self._hurried_age = max_delay - _HURRIED_ROUND_TRIPS * round_trip
        # Room for every block to fail twice. Beyond that, new data would only wait behind the old.
        self._most_blocks = 3 * round_trip + 2
        self._blocks: list[_Block] = []
        self._newest_done = -1
        self._missed_places = 0  # the first slots of a grant that the user has lately missed

    @property
    def is_waiting(self) -> bool:
        """Whether a block needs coded bits."""
        return any(not block.is_funded for block in self._blocks)

    def hear(
        self, now: int, settled: int, information: dict[int, int], has_errors: bool
    ) -> tuple[int, int]:
        """Takes the report of slot `now`. Returns how many first attempts ended, and failed.

        Blocks up to `settled` are over. Of later ones that the receiver knows, `information` holds
        what it has, or -1 if it needs no more. `has_errors` says that a code block failed.

        Each part of a block that spans several slots is an attempt too, which fails if it brought
        less information than was expected.
        """
        attempts = failures = 0
        still_open = []
        for block in self._blocks:
            received = -1 if block.first_slot <= settled else information.get(block.first_slot, 0)
            self._follow_lateness(block, now, received)
            if received < 0:
                # In its last slot, a block is settled whether it decoded or not.
                is_lost = has_errors and now - block.first_slot == self._max_delay
                attempts += is_lost or (block.probes and not block.failures)
                failures += is_lost
                self._newest_done = max(self._newest_done, block.first_slot)
                continue
            still_open.append(block)
            expected = block.received + sum(
                each.information for each in block.under_way if each.slot <= now
            )
            was_sent, block.received = expected > block.received, received
            block.under_way = [each for each in block.under_way if each.slot > now]
            if not block.under_way and (block.is_funded or received >= block.needed):
                counts = block.failures >= _USUAL_FAILURES or not (
                    block.failures or block.is_unheard
                )
                attempts, failures = attempts + counts, failures + counts
                _raise_need(block, now - block.first_slot >= self._hurried_age)
            elif was_sent and not block.failures:
                attempts, failures = attempts + 1, failures + (received < expected)
        self._blocks = still_open
        return attempts, failures

    def expire(self, slot: int) -> None:
        """Gives up the blocks that are too old to be sent in `slot`, and cannot decode by then."""
        self._blocks = [
            block
            for block in self._blocks
            if slot - block.first_slot <= self._max_delay or block.under_way
        ]

    def acknowledged(self, slot: int) -> int:
        """The least age, in `slot`, from which on all blocks are over."""
        return slot - self._blocks[0].first_slot + 1 if self._blocks else 1

    def urgency(self, slot: int) -> float:
        """The factor on the user's weight."""
        for block in self._blocks:
            if not block.is_funded:
                shares = (slot - block.first_slot) / (_URGENT_SHARE * max(self._max_delay, 1))
                return float(2 ** min(max(shares - 1, 0), _MOST_DOUBLINGS))
        return 1.0

    def plan(
        self, slot: int, life: range, coded_bits: int, per_bit: float, queued: float
    ) -> list[Transmission]:
        """Shares out the `coded_bits` of `slot`, each of which should carry `per_bit` of a bit.

        `life` holds the slots of its grant, and `queued` the bytes that the user has to send.
        """
        shares, left, place = [], coded_bits, slot - life[0]
        is_in_time = place >= self._missed_places or slot == life[-1]
        for index, block in enumerate(self._blocks if is_in_time else []):
            is_alive = slot - block.first_slot <= self._max_delay
            if left and is_alive and not block.is_funded and not self._may_be_empty(index):
                length = min(math.ceil(_shortfall(block) / per_bit), left)
                shares.append((block, length))
                left -= length
        if left and queued > 0 and len(self._blocks) < self._most_blocks:
            self._blocks.append(self._new_block(slot, left, coded_bits, per_bit, queued))
            shares.append((self._blocks[-1], left))
        elif shares:  # the rest is radiated anyway
            shares = [(block, length + left // len(shares)) for block, length in shares]
        return [
            _grant(block, _Sent(slot, place, length * per_bit), length) for block, length in shares
        ]

    def _follow_lateness(self, block: _Block, now: int, received: int) -> None:
        for sent in block.under_way:
            if sent.slot != now:
                continue
            if received < 0 or received - block.received > _UNHEARD_SHARE * sent.information:
                self._missed_places = min(self._missed_places, sent.place)
            else:
                self._missed_places = max(self._missed_places, sent.place + 1)

    def _may_be_empty(self, index: int) -> bool:
        """Whether to wait for a later block, which shows if the user missed this one's grant."""
        block = self._blocks[index]
        return (
            block.is_unheard
            and block.failures == 1
            and self._newest_done < block.first_slot
            and not all(later.is_unheard for later in self._blocks[index + 1 :])
        )

    def _new_block(
        self, slot: int, left: int, coded_bits: int, per_bit: float, queued: float
    ) -> _Block:
        slots = _MOST_SLOTS_PER_BLOCK if self._max_delay >= 4 * _MOST_SLOTS_PER_BLOCK else 0
        least = max(min(8 * _USEFUL_BYTES, slots * coded_bits * per_bit), 8 * _LEAST_BYTES)
        rough = max(left * per_bit, least)
        graph = _base_graph(rough, per_bit / information_needed(per_bit, rough))
        need = information_needed(per_bit, rough / math.ceil(rough / _LARGEST_CODE_BLOCK[graph]))
        rate = min(per_bit / need, HIGHEST_CODE_RATE)
        probes = rate < HIGHEST_CODE_RATE
        if 8 * queued < _LIGHT_LOAD * left * rate:
            rate, probes = _CAUTIOUS_SHARE * rate, False
        size = int(max(left * rate, least) // 8)
        return _Block(slot, size, graph, 8 * size * per_bit / rate, probes)


def _base_graph(info_bits: float, rate: float) -> int:
    """The rule of TS 38.212, section 6.2.2."""
    return 2 if info_bits <= 292 or (info_bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def _shortfall(block: _Block) -> float:
    return max(
        block.needed - block.received - sum(each.information for each in block.under_way), 1.0
    )


def _raise_need(block: _Block, is_hurried: bool) -> None:
    size = 8 * block.bytes
    increment = min(_FIRST_INCREMENT * 2 ** min(block.failures, 16), _LARGEST_INCREMENT)
    increment = _LARGEST_INCREMENT if is_hurried else increment
    if block.received < _RESTART_SHARE * size:
        block.coded_bits = 0
    ample = (1 + _LARGEST_INCREMENT) * size
    # A block that went unheard twice holds up all that follow a blackout, so it must not fail too.
    least = ample if block.failures and block.is_unheard else min(block.needed, ample)
    block.needed = max(least, block.received + increment * size)
    block.failures += 1
    block.is_funded = False


def _grant(block: _Block, sent: _Sent, length: int) -> Transmission:
    start = block.coded_bits
    block.is_funded = sent.information >= _shortfall(block) * (1 - 1e-9)
    block.coded_bits = (start + length) % 2**30
    block.under_way.append(sent)
    return Transmission(sent.slot - block.first_slot, block.bytes, block.base_graph, start, length)
