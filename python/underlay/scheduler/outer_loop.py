# SPDX-License-Identifier: GPL-3.0-or-later
"""Outer-loop link adaptation: a margin on each user's SNR that holds its block error rate."""

import numpy as np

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
    """

    def __init__(self, users: int, retransmissions: int) -> None:
        """`retransmissions` is how many a block has time for."""
        self._target = min(BLOCK_ERROR_TARGET, _RESIDUAL_ERRORS ** (1 / (retransmissions + 1)))
        self._margin_db = np.full(
            users, _FIRST_DB + _DB_PER_DECADE * np.log10(BLOCK_ERROR_TARGET / self._target)
        )
        self._clean_slots = np.zeros(users)

    @property
    def margin(self) -> np.ndarray:
        """(K,) linear."""
        return 10 ** (self._margin_db / 10)

    def update(self, blocks: np.ndarray, errors: np.ndarray) -> None:
        """Takes each user's (K,) first attempts that ended in one slot, and those that failed."""
        self._clean_slots = (self._clean_slots + 1) * (errors == 0)
        recovery = _RECOVERY_RATE * np.maximum(self._margin_db - _ORDINARY_DB, 0.0)
        recovery *= self._clean_slots > _RECOVERY_AFTER_SLOTS
        steps = (errors - self._target * blocks) / np.maximum(blocks / _MOST_STEPS_PER_SLOT, 1)
        moved = self._margin_db + _STEP_DB * steps - recovery
        self._margin_db = np.minimum(np.maximum(moved, _LEAST_DB), _MOST_DB)
