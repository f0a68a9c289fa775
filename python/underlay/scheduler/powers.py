# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares each PU's limit between sounding and payload, and checks their sum against it."""

import math
from collections.abc import Sequence

import numpy as np

from ..methods.level import interference_level
from ..model.problem import PrimaryUser
from .settings import Settings

# 25 dB. The error of the sounded gains is then too small to change a modulation.
_AMPLE_SOUNDING_SNR = 300.0
# 1 dB. Enough to reuse the power of dropped subcarriers, without undoing the solver's shape.
_MOST_RAISE = 1.25
# Keeps a sum under its budget despite rounding.
_BELOW_ROUNDING = 1 - 1e-12


def sounding_power(
    settings: Settings, primaries: Sequence[PrimaryUser], gains: np.ndarray
) -> np.ndarray:
    """(K,) power per subcarrier, with which sounding takes `sounding_share` of the limits.

    `gains` are the uplink's, zero for a user who has not been heard.
    """
    frame = settings.frame
    power = settings.max_power / frame.subcarriers
    if settings.max_subcarrier_power is not None:
        power = np.minimum(power, settings.max_subcarrier_power.min(axis=1))
    share = settings.sounding_share * frame.uplink_symbols / frame.sounding_symbols
    with np.errstate(divide="ignore"):
        for primary in primaries:
            cost = primary.channel.mean_gain(gains.shape).sum(axis=1)
            power = np.minimum(power, share * primary.max_interference / cost)
        return np.minimum(power, _AMPLE_SOUNDING_SNR * frame.subcarriers / gains.sum(axis=1))


def payload_limits(
    settings: Settings, primaries: Sequence[PrimaryUser], sounding: np.ndarray
) -> list[PrimaryUser]:
    """The PUs with the limit that is left for a payload symbol, beside (K,) `sounding`."""
    frame = settings.frame
    result = []
    for primary in primaries:
        gains = primary.channel.mean_gain((frame.users, frame.subcarriers))
        left = primary.max_interference * frame.uplink_symbols - float(gains.sum(axis=1) @ sounding)
        limit = max(left, 0.0) / frame.payload_symbols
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


def within_budgets(settings: Settings, payload: np.ndarray, caps: np.ndarray) -> np.ndarray:
    """(K, N) `payload`, lowered to the `caps` and the users' budgets."""
    payload = np.minimum(payload, caps)
    spent = payload.sum(axis=1)
    over = spent > settings.max_power
    if over.any():
        payload[over] *= (settings.max_power[over] / spent[over] * _BELOW_ROUNDING)[:, None]
    return payload
