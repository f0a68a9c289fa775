# SPDX-License-Identifier: GPL-3.0-or-later
"""Who sounds on which subcarriers, and in which slots several users share a sounding symbol."""

import functools
import math

import numpy as np

from ..underlay_python import Frame
from .uplink_report import UplinkReport

# The receiver learns a user's delays, and the slots' timing, only from sounding over the whole
# band. It needs so many to begin with, and then this share of all slots.
_FIRST_SOUNDINGS, _WHOLE_BAND_SHARE = 16, 1 / 8
# Its multiples, modulo 1, are spread evenly, so no user's turn is always passed over.
_GOLDEN = (math.sqrt(5) - 1) / 2
# Below this sounding SNR, the receiver needs every slot to tell a user's delays from noise.
_LEAST_COMB_SNR = 0.5
# A mean over 30 soundings, so that a fade does not count as a weak user.
_SNR_SMOOTHING = 0.03
_LEAST_COMB_SUBCARRIERS = 8
# Of the uplink part. The poorer estimates of a comb cost about 1% of the rate.
_LEAST_SAVING = 0.02


def widest_comb(frame: Frame) -> int:
    """The fewest users in a symbol with which sounding takes the fewest symbols.

    Every C-th subcarrier tells delays apart up to fft_size / C, which must exceed the prefix.
    """
    most = frame.fft_size // (frame.cyclic_prefix + 1)
    most = max(min(most, frame.subcarriers // _LEAST_COMB_SUBCARRIERS), 1)
    symbols = math.ceil(frame.sounding_symbols / most)
    if frame.sounding_symbols - symbols < _LEAST_SAVING * frame.uplink_symbols:
        return 1
    return math.ceil(frame.sounding_symbols / symbols)


def payload_symbols(frame: Frame, comb: int) -> int:
    """Those of the frame, and the sounding symbols that a comb saves."""
    return frame.uplink_symbols - math.ceil(frame.sounding_symbols / comb)


def sounding_pattern(frame: Frame, slot: int, comb: int) -> np.ndarray:
    """(K, N) power in a slot's sounding, for a `sounding_power` of 1. It must not be changed."""
    return _pattern(frame, slot % frame.users, slot % comb, comb)


@functools.lru_cache(maxsize=32)
def _pattern(frame: Frame, slot: int, shift: int, comb: int) -> np.ndarray:
    pattern = np.zeros((frame.users, frame.subcarriers))
    for turn in range(frame.sounding_symbols):
        own = pattern[frame.sounding_user(slot, turn), (shift + turn) % comb :: comb]
        own[:] = frame.subcarriers / own.size
    return pattern


class CombChoice:
    """Shares sounding symbols in a slot if the receiver knows all who sound in it well."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._widest = frame, widest_comb(frame)
        self._heard = np.zeros(frame.users, int)
        self._is_missing = np.zeros(frame.users, bool)
        self._mean_gain = np.zeros(frame.users)

    def hear(self, report: UplinkReport) -> None:
        due = sounding_pattern(self._frame, report.slot, 1)[:, 0] > 0
        self._is_missing = np.where(due, ~report.sounded, self._is_missing)
        self._heard += report.sounded
        share = report.sounded * np.maximum(1 / np.maximum(self._heard, 1), _SNR_SMOOTHING)
        self._mean_gain += share * (report.gains.mean(axis=1) - self._mean_gain)

    def comb(self, slot: int, power: np.ndarray) -> int:
        """For a slot in which the users sound with the (K,) `power`."""
        if slot % 2**32 * _GOLDEN % 1 < _WHOLE_BAND_SHARE:
            return 1
        is_known = (self._heard >= _FIRST_SOUNDINGS) & ~self._is_missing
        is_known &= self._mean_gain * power >= _LEAST_COMB_SNR
        sounds = sounding_pattern(self._frame, slot, 1)[:, 0] * power > 0
        return 1 if (sounds > is_known).any() else self._widest
