# SPDX-License-Identifier: GPL-3.0-or-later
"""The zeros that a radio sends around each burst, and the guard symbols that must hold them."""

import math
from typing import NamedTuple

from ..underlay_python import Frame
from .cell_frame import Padding
from .radio import DeviceSettings, RadioSettings
from .usrp_models import (
    IDEAL,
    MODELS,
    UNKNOWN,
    UsrpModel,
    argument,
    model_of_board,
    model_of_device,
)

MOST_GUARD_SYMBOLS = 64


class BurstTiming(NamedTuple):
    """In samples: the round trip through a radio's filters, its settling time, and its tail."""

    advance: int = 0
    before: int = 0
    after: int = 0


def burst_timing(model: UsrpModel, settings: DeviceSettings, sample_rate: float) -> BurstTiming:
    """The model's, unless the radio's keys replace it.

    At the end of a burst, the filters hold no more than the longest possible round trip.
    """
    if model is IDEAL and settings.device:
        return BurstTiming()  # The keys describe that device, which this dry run ignores.
    listed = model.delay(sample_rate)
    advance = listed if settings.delay is None else settings.delay
    seconds = model.settling_time if settings.settling_time is None else settings.settling_time
    before = math.ceil(round(seconds * sample_rate, 6))
    return BurstTiming(advance, before, advance + model.delay_doubt)


def guard_symbols(model: UsrpModel, settings: DeviceSettings, frame: Frame, clock: str) -> int:
    """The fewest that keep a radio from being deaf to the pilots, or to the uplink part.

    With `clock: pilots`, the first one after the pilots holds the time code.
    """
    timing = burst_timing(model, settings, frame.sample_rate)
    samples = max(timing.advance + timing.before, timing.after) + model.delay_doubt
    return max(math.ceil(samples / frame.symbol_length), 1) + (clock == "pilots")


def default_guard_symbols(radio: RadioSettings, frame: Frame) -> int:
    """Enough for every transmitter, if a frame allows."""
    needs = (
        guard_symbols(model, settings, frame, radio.clock)
        for settings in (*radio.users, *radio.primaries)
        for model in _possible_models(settings)
    )
    return min(max(needs), MOST_GUARD_SYMBOLS)


def cell_padding(
    model: UsrpModel, settings: DeviceSettings, sample_rate: float, role: str
) -> Padding:
    """What one radio needs beside an LTE cell, at its antenna."""
    timing = burst_timing(model, settings, sample_rate)
    before = timing.before + model.delay_doubt
    return (
        Padding(before, timing.after)
        if role == "user"
        else Padding(before_downlink=before + timing.advance)
    )


def padding_of(radio: RadioSettings, sample_rate: float) -> Padding:
    """Enough for every transmitter beside an LTE cell."""
    needs = (
        cell_padding(model, settings, sample_rate, role)
        for role, devices in (("user", radio.users), ("primary", radio.primaries))
        for settings in devices
        for model in _possible_models(settings)
    )
    return Padding(*map(max, zip(*needs, strict=True)))


def _possible_models(settings: DeviceSettings) -> list[UsrpModel]:
    """That of its dry run, and that of its `device`."""
    rehearsed = argument(settings.dry_run, "model")
    models = [model_of_board(rehearsed) if rehearsed else IDEAL]
    return [*models, model_of_device(settings.device)] if settings.device else models


def pilot_search(frame: Frame) -> int:
    """Samples by which pilots may be off: the PU may be any model, with any delay within doubt."""
    latest = max(model.delay(frame.sample_rate) + model.delay_doubt for model in (*MODELS, UNKNOWN))
    return min(max(latest, frame.symbol_length), frame.uplink_length // 2)
