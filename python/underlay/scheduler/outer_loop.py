# SPDX-License-Identifier: GPL-3.0-or-later
"""Outer-loop link adaptation: a margin on each user's SNR that holds its block error rate."""

import math

BLOCK_ERROR_TARGET = 0.45
"""Of first attempts. A retransmission brings only what was missing, so a failure costs little rate,
while every success may have had information to spare. A higher target costs delay."""

# With little time for retransmissions, the target is lowered until this share of the blocks would
# fail in all their attempts.
_RESIDUAL_ERRORS = 1e-3
# The margin then wanders by about 0.2 dB, and covers 3 dB in some 60 slots.
_STEP_DB = 0.1
# Errors in one slot have a common cause, so more of them say little more.
_MOST_STEPS_PER_SLOT = 2
# At the start, cover the error of the receiver's estimates.
_FIRST_DB, _LEAST_DB, _MOST_DB = 0.5, -3.0, 20.0
# A tenfold lower target needs about this much more.
_DB_PER_DECADE = 1.2
# A jammer can drive the margin so high that nothing is sent, and no block could lower it again.
# After so many slots without an error, its excess over an ordinary margin decays at this rate.
_RECOVERY_AFTER_SLOTS, _ORDINARY_DB, _RECOVERY_RATE = 100, 6.0, 0.02


class OuterLoop:
    """The outer loop of Sampath, Kumar and Holtzman (1997), as LTE's link adaptation uses it.

    In each slot, ``margin_db += step * (errors - target * blocks)``. The margin is steady where
    the block error rate equals the target.

    Args:
        retransmissions: how many a block has time for.
    """

    def __init__(self, retransmissions: int) -> None:
        self._target = min(BLOCK_ERROR_TARGET, _RESIDUAL_ERRORS ** (1 / (retransmissions + 1)))
        self.margin_db = _FIRST_DB + _DB_PER_DECADE * math.log10(BLOCK_ERROR_TARGET / self._target)
        self._clean_slots = 0

    def update(self, blocks: int, errors: int) -> None:
        """Takes one user's first attempts that ended in a slot, and those that failed."""
        self._clean_slots = 0 if errors else self._clean_slots + 1
        if self._clean_slots > _RECOVERY_AFTER_SLOTS:
            self.margin_db -= _RECOVERY_RATE * max(self.margin_db - _ORDINARY_DB, 0.0)
        if blocks:
            steps = (errors - self._target * blocks) / max(blocks / _MOST_STEPS_PER_SLOT, 1)
            self.margin_db = min(max(self.margin_db + _STEP_DB * steps, _LEAST_DB), _MOST_DB)
