# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares each PU's limit between sounding and payload, and checks their sum against it."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..methods.level import interference_level
from ..model.problem import PrimaryUser
from ..underlay_python import Frame
from .leakage import leakage_matrix
from .settings import Settings
from .sounding import payload_symbols, sounding_pattern, widest_comb

# 25 dB. The error of the sounded gains is then too small to change a modulation.
_AMPLE_SOUNDING_SNR = 300.0
# Of the limit, for sounding while no user is heard. Nobody has a payload then, and a weak user is
# found sooner. The rest is a margin for the start of a run.
_SEARCH_SHARE = 0.25
# 1 dB. Enough to reuse the power of dropped subcarriers, without undoing the solver's shape.
_MOST_RAISE = 1.25


def sounding_power(
    settings: Settings, primaries: Sequence[PrimaryUser], gains: np.ndarray
) -> np.ndarray:
    """(K,) power per subcarrier, with which sounding takes `sounding_share` of the limits.

    `gains` are the uplink's, zero for a user who has not been heard.
    """
    frame = settings.frame
    power = settings.max_power / frame.subcarriers
    if settings.max_subcarrier_power is not None:
        boost = frame.subcarriers / (frame.subcarriers // widest_comb(frame))
        power = np.minimum(power, settings.max_subcarrier_power.min(axis=1) / boost)
    share = max(settings.sounding_share, 0.0 if gains.any() else _SEARCH_SHARE)
    share *= frame.uplink_symbols / frame.sounding_symbols
    with np.errstate(divide="ignore"):
        for primary in primaries:
            cost = primary.channel.mean_gain(gains.shape).sum(axis=1)
            power = np.minimum(power, share * primary.max_interference / cost)
        return np.minimum(power, _AMPLE_SOUNDING_SNR * frame.subcarriers / gains.sum(axis=1))


class SlotShape(NamedTuple):
    """What a slot radiates: the (K, N) power of its sounding, and how many payload symbols."""

    sounding: np.ndarray
    payload_symbols: int

    @classmethod
    def of(cls, frame: Frame, slot: int, comb: int, sounding_power: np.ndarray) -> "SlotShape":
        sounding = sounding_pattern(frame, slot, comb) * sounding_power[:, None]
        return cls(sounding, payload_symbols(frame, comb))

    @classmethod
    def covering(cls, shapes: Sequence["SlotShape"]) -> "SlotShape":
        """One that radiates at least as much as each of them, everywhere."""
        sounding = functools.reduce(np.maximum, (shape.sounding for shape in shapes))
        return cls(sounding, max(shape.payload_symbols for shape in shapes))

    def mean_power(self, frame: Frame, payload: np.ndarray, sounding_factor: float) -> np.ndarray:
        """(K, N) power over the uplink part, sidelobes included."""
        energy = self.payload_symbols * payload + sounding_factor * self.sounding
        return energy / frame.uplink_symbols @ leakage_matrix(frame)


def payload_limits(
    settings: Settings, primaries: Sequence[PrimaryUser], shape: SlotShape
) -> list[PrimaryUser]:
    """The PUs with the limit that is left for a payload symbol, beside the sounding."""
    frame = settings.frame
    result = []
    for primary in primaries:
        gains = primary.channel.mean_gain((frame.users, frame.subcarriers))
        left = primary.max_interference * frame.uplink_symbols - float(
            np.vdot(gains, shape.sounding)
        )
        limit = max(left, 0.0) / shape.payload_symbols
        result.append(PrimaryUser(primary.channel, limit, primary.outage))
    return result


def fit_to_limits(
    settings: Settings, primaries: Sequence[PrimaryUser], radiated: Sequence[np.ndarray]
) -> float:
    """The factor on all powers that puts the whole slot on the method's tightest constraint.

    `radiated` holds the (K, N) mean power that each PU meets. The factor is above 1 where
    subcarriers that could carry nothing have been dropped. A user's function states no
    constraint, so it is held to the chance constraint itself, and is never raised.
    """
    method, factor = ("auto", 1.0) if callable(settings.method) else (settings.method, _MOST_RAISE)
    for primary, power in zip(primaries, radiated, strict=True):
        level = interference_level(primary, method, power)
        if not math.isfinite(level):
            raise ValueError("the interference of the grant cannot be worked out")
        if level > 0:
            factor = min(factor, primary.max_interference / level)
    return factor
