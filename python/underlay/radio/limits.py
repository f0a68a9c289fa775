# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses what cannot work on a model of USRP, and says what will. It opens no device."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from ..model.decibels import to_dbm
from ..scenario.model import Scenario
from ..scenario.padding import MOST_GUARD_SYMBOLS, cell_padding, guard_symbols, padding_of
from ..scenario.radio import DeviceSettings
from ..scenario.usrp_models import MODELS, Limits, UsrpModel, argument
from ..underlay_python import Frame
from .tuning import Tuning

# Slot numbers are counted in samples from 1970, so a rate must be exact.
RATE_TOLERANCE = 1e-9
# How far a gain may be from the one asked for, in dB: the coarsest step of any model.
GAIN_TOLERANCE = 1.0
# A full scale is measured below compression, so it may lie this many dB above the port's most.
_COMPRESSION_DB = 6.0


def check_rate(model: UsrpModel, rate: float, master_clock: float, actual: float) -> None:
    """`actual` is the rate that the device took, on `master_clock`."""
    if not math.isclose(actual, rate, rel_tol=RATE_TOLERANCE):
        problem = f"the {model.name} gives {_mhz(actual)}, not {_mhz(rate)}"
    elif (factor := round(master_clock / rate)) > 1 and factor % 2:
        problem = (
            f"{_mhz(rate)} is the {model.name}'s master clock over {factor}, and an odd factor "
            "leaves out the half-band filters, which weakens the edge subcarriers by up to 10 dB"
        )
    else:
        return
    raise ValueError(f"sample_rate: {problem}; {_rate_cure(model, rate, master_clock)}")


def check_clock(model: UsrpModel, clock: str) -> None:
    if clock != "pilots" and not model.shared_clock:
        raise ValueError(
            f"clock: the {model.name} has no GPSDO, and one input for either 10 MHz or the pulse, "
            f"so '{clock}' cannot work; use 'clock: pilots'"
        )


def check_guard(model: UsrpModel, settings: DeviceSettings, frame: Frame, clock: str) -> None:
    """A radio is deaf while it sends, so its padding must lie within the guards."""
    needed = guard_symbols(model, settings, frame, clock)
    if needed <= frame.guard_symbols:
        return
    if needed <= MOST_GUARD_SYMBOLS:
        cure = f"set frame.guard_symbols to {needed}"
    else:
        cure = f"a frame has at most {MOST_GUARD_SYMBOLS}, so lower sample_rate or raise fft_size"
    raise ValueError(
        f"guard_symbols: the {model.name} needs {needed} around its bursts, not "
        f"{frame.guard_symbols}; {cure}, or give the radio's measured settling_time and delay"
    )


def check_cell_padding(
    model: UsrpModel, settings: DeviceSettings, scenario: Scenario, role: str
) -> None:
    """Beside a cell, the uplink part leaves room for the models that the scenario names."""
    rate = scenario.frame.sample_rate
    needs = zip(
        cell_padding(model, settings, rate, role), padding_of(scenario.radio, rate), strict=True
    )
    if any(needed > left for needed, left in needs):
        raise ValueError(
            f"device: the {model.name}'s bursts would reach into the cell's downlink; "
            f"give the radio's type, on every host, so that the frame leaves room for it"
        )


def check_full_scale(model: UsrpModel, tx_gain: float, full_scale: float) -> None:
    """Pilots that are weaker than their calibration says make every channel seem too weak."""
    most = _most_dbm(model, tx_gain)
    if to_dbm(full_scale) > most + _COMPRESSION_DB:
        raise ValueError(
            f"calibration: its transmit full scale is {to_dbm(full_scale):.1f} dBm, but at tx_gain "
            f"{tx_gain:g} the {model.name} gives at most {most:.1f} dBm; "
            f"{_gain_cure(model, full_scale)}, so calibrate again"
        )


def foreseen_faults(
    model: UsrpModel,
    settings: DeviceSettings,
    tuning: Tuning,
    frame: Frame,
    clock: str,
    peak_power: float | None,
) -> Iterator[str]:
    """What would stop a station on the device that `settings` names, as far as its model tells.

    `peak_power` is the full scale that the station needs, in watts.
    """
    checks: list[Callable[[], None]] = [
        partial(_foresee_rate, model, settings.device, tuning.sample_rate),
        partial(check_clock, model, clock),
        partial(_check_within, model, "frequency", tuning.frequency, 0.0),
        partial(_check_within, model, "rx_gain", tuning.rx_gain, GAIN_TOLERANCE),
    ]
    if tuning.tx_gain is not None:
        checks.append(partial(_check_within, model, "tx_gain", tuning.tx_gain, GAIN_TOLERANCE))
        if not frame.uplink_offset:  # beside a cell, the frame was made to fit that device
            checks.append(partial(check_guard, model, settings, frame, clock))
        if peak_power:
            checks.append(partial(_check_reach, model, tuning.tx_gain, peak_power))
    for check in checks:
        try:
            check()
        except ValueError as error:
            yield str(error)


def _foresee_rate(model: UsrpModel, arguments: str, rate: float) -> None:
    master_clock = model.master_clocks[0] if model.master_clocks else None
    with suppress(ValueError):
        master_clock = float(argument(arguments, "master_clock_rate"))
    if master_clock is None:
        actual = min(rate, model.highest_rate)
        check_rate(model, rate, actual, actual)
    else:
        rates = _rates(model, master_clock, odd_too=True)
        check_rate(model, rate, master_clock, min(rates, key=lambda r: abs(r - rate), default=0.0))


def _check_within(model: UsrpModel, name: str, value: float, tolerance: float) -> None:
    limits: Limits | None = getattr(model, name)
    if limits and not limits.low - tolerance <= value <= limits.high + tolerance:
        raise ValueError(
            f"{name}: the {model.name} covers {limits.low:g} to {limits.high:g}, not {value:g}"
        )


def _check_reach(model: UsrpModel, tx_gain: float, peak_power: float) -> None:
    most = _most_dbm(model, tx_gain)
    if to_dbm(peak_power) > most:
        raise ValueError(
            f"tx_gain: at {tx_gain:g} the {model.name} gives at most {most:.1f} dBm, and the "
            f"peaks need {to_dbm(peak_power):.1f} dBm; {_gain_cure(model, peak_power)}"
        )


def _most_dbm(model: UsrpModel, tx_gain: float) -> float:
    if model.peak_dbm is None or model.tx_gain is None:
        return math.inf
    return model.peak_dbm - (model.tx_gain.high - tx_gain)


def _gain_cure(model: UsrpModel, watts: float) -> str:
    if model.peak_dbm is not None and to_dbm(watts) > model.peak_dbm:
        return "no gain gives that much"
    return f"that takes a tx_gain of {math.ceil(to_dbm(watts) - _most_dbm(model, 0.0))} or more"


def _rates(model: UsrpModel, master_clock: float, odd_too: bool = False) -> list[float]:
    """A CIC filter, after none, one or two half-band filters that each halve the rate."""
    stages = (1, 2, 4) if odd_too else (2, 4)
    factors = {1} | {stage * cic for stage in stages for cic in range(1, model.largest_cic + 1)}
    return [master_clock / f for f in factors if master_clock / f <= model.highest_rate]


def _rate_cure(model: UsrpModel, rate: float, master_clock: float) -> str:
    if model not in MODELS:
        return f"use its master clock, {_mhz(master_clock)}, over an even number"
    if rate > model.highest_rate:
        return f"use a sample_rate of at most {_mhz(model.highest_rate)}"
    if not model.master_clocks:
        return "leave master_clock_rate out, or make it an even multiple of the rate"
    for other in model.master_clocks:
        if any(math.isclose(each, rate, rel_tol=RATE_TOLERANCE) for each in _rates(model, other)):
            return f"add master_clock_rate={other / 1e6:g}e6 to the radio's device, or its dry_run"
    # Only whole kHz are offered, since those can be written down exactly.
    whole = [each for each in _rates(model, master_clock) if round(each, 3) % 1e3 == 0]
    below = max((each for each in whole if each < rate), default=None)
    above = min((each for each in whole if each > rate), default=None)
    nearest = " or ".join(_mhz(each) for each in (below, above) if each)
    return f"use a sample_rate of {nearest}" if nearest else "use another master_clock_rate"


def _mhz(hertz: float) -> str:
    return f"{hertz / 1e6:.10g} MHz"
