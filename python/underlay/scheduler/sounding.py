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
    for turn, user in enumerate(_sounders(frame, slot)):
        own = pattern[user, (shift + turn) % comb :: comb]
        own[:] = frame.subcarriers / own.size
    return pattern


@functools.lru_cache(maxsize=128)
def _sounders(frame: Frame, slot: int) -> list[int]:
    return [frame.sounding_user(slot, turn) for turn in range(frame.sounding_symbols)]


class CombChoice:
    """Shares sounding symbols in a slot if the receiver knows all who sound in it well."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._users, self._widest = frame, frame.users, widest_comb(frame)
        self._heard = [0] * frame.users
        self._is_missing = [False] * frame.users
        self._mean_gain = [0.0] * frame.users

    def hear(self, report: UplinkReport) -> None:
        sounded, sums = report.sounded.tolist(), report.gains.sum(axis=1).tolist()
        for user in _sounders(self._frame, report.slot % self._users):
            self._is_missing[user] = not sounded[user]
            if sounded[user]:
                self._heard[user] += 1
                change = sums[user] / report.noise.size - self._mean_gain[user]
                self._mean_gain[user] += max(1 / self._heard[user], _SNR_SMOOTHING) * change

    def comb(self, slot: int, power: list[float]) -> int:
        """For a slot in which the users sound with this `power`."""
        if slot % 2**32 * _GOLDEN % 1 < _WHOLE_BAND_SHARE:
            return 1
        users = _sounders(self._frame, slot % self._users)
        are_known = all(self._is_known(user, power[user]) for user in users if power[user])
        return self._widest if are_known else 1

    def _is_known(self, user: int, power: float) -> bool:
        is_strong = self._mean_gain[user] * power >= _LEAST_COMB_SNR
        return is_strong and self._heard[user] >= _FIRST_SOUNDINGS and not self._is_missing[user]
