# SPDX-License-Identifier: GPL-3.0-or-later
"""A margin on each user's SNR that holds its block error rate."""

import numpy as np

BLOCK_ERROR_TARGET = 1e-3
_STEP_DB = 0.4
_FIRST_DB, _LEAST_DB, _MOST_DB = 1.5, -3.0, 20.0
_HASTY_ABOVE_DB, _HASTY_AFTER_SLOTS = 6.0, 100


class OuterLoop:
    """Rises by a step in a slot with errors, and sinks by the target's share of one per block."""

    def __init__(self, users: int) -> None:
        self._margin_db = np.full(users, _FIRST_DB)
        self._clean_slots = np.zeros(users)

    @property
    def margin(self) -> np.ndarray:
        """(K,) linear."""
        return 10 ** (self._margin_db / 10)

    def update(self, blocks: np.ndarray, errors: np.ndarray) -> None:
        """A margin that a jammer drove high sinks fast once errors stop, even without traffic."""
        self._clean_slots = (self._clean_slots + 1) * (errors == 0)
        haste = 0.02 * np.maximum(self._margin_db - _HASTY_ABOVE_DB, 0.0)
        haste *= self._clean_slots > _HASTY_AFTER_SLOTS
        rise = np.minimum(errors, 2) - BLOCK_ERROR_TARGET * blocks
        moved = self._margin_db + _STEP_DB * rise - haste
        self._margin_db = np.minimum(np.maximum(moved, _LEAST_DB), _MOST_DB)
