# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes gr-uhd's blocks, and checks that a device did as it was told."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gnuradio import uhd

from ..model.decibels import to_dbm
from ..scenario.usrp_models import IDEAL, UsrpModel, model_of_board
from .calibration import PathScale
from .limits import GAIN_TOLERANCE, check_rate
from .tuning import Tuning

# In Hz: far below any subcarrier spacing, and above the step of a USRP's digital tuning.
_FREQUENCY_TOLERANCE = 100.0
# In Hz: more than any driver takes for no change, and too little to make a B200 calibrate again.
_DETOUR = 1e6
# Synthesizers lock within milliseconds.
_LOCK_SECONDS = 1.0
_POLL_SECONDS = 0.01
# In dB: allowed for UHD's power table, which may be of another temperature or a typical device.
_POWER_TABLE_DOUBT = 3.0


@contextmanager
def device_errors() -> Iterator[None]:
    """UHD's exceptions, as the OSError that they are."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"USRP: {' '.join(str(error).replace('----->', '').split())}") from None


def open_source(arguments: str, tuning: Tuning) -> Any:
    with device_errors():
        source = uhd.usrp_source(arguments, uhd.stream_args("fc32", channels=[0]))
        _set_up(source, tuning, tuning.rx_gain)
    return source


def open_sink(arguments: str, tuning: Tuning) -> Any:
    if tuning.tx_gain is None:
        raise ValueError("tx_gain: nothing transmits until you give a gain")
    with device_errors():
        sink = uhd.usrp_sink(arguments, uhd.stream_args("fc32", channels=[0]), "")
        _set_up(sink, tuning, tuning.tx_gain)
    return sink


def recognise(block: Any) -> UsrpModel:
    """The model of the device that a UHD source or sink has opened."""
    return model_of_board(block.get_usrp_info(0).get("mboard_id", ""))


def check_tuning(tuning: Tuning, source: Any, sink: Any = None) -> None:
    """UHD takes the nearest value that it can, which may be another band altogether.

    Its getters give what was last set, even if the device has lost it since: see `tune`.
    """
    model = recognise(source)
    for block, gain_name in _paths(source, sink):
        check_rate(model, tuning.sample_rate, block.get_clock_rate(0), block.get_samp_rate())
        for name, actual, span, tolerance in (
            ("frequency", block.get_center_freq(0), block.get_freq_range(0), _FREQUENCY_TOLERANCE),
            (gain_name, block.get_gain(0), block.get_gain_range(0), GAIN_TOLERANCE),
        ):
            wanted = getattr(tuning, name)
            if not math.isclose(actual, wanted, abs_tol=tolerance):
                raise ValueError(
                    f"{name}: the USRP gives {actual:.12g}, not {wanted:.12g}; "
                    f"it covers {span.start():.12g} to {span.stop():.12g}"
                )


def tune(tuning: Tuning, source: Any, sink: Any = None) -> Tuning:
    """Sets frequency, port and gain afresh and reads them back. Returns them, with the LO offset.

    Call it last: an N310 loses its tuning when its clock source changes. Drivers skip a setting
    that they believe to be unchanged, so each goes by way of another value.
    """
    model = recognise(source)
    # The ideal fake has no LO to move.
    offset = 0.0 if model is IDEAL else _lo_offset(model, tuning, source, sink)
    for block, gain_name in _paths(source, sink):
        gain, gains = getattr(tuning, gain_name), block.get_gain_range(0)
        block.set_gain(gains.start() + (GAIN_TOLERANCE if gain <= gains.start() else 0), 0)
        detour = tuning.frequency + _inward(block, tuning.frequency) * _DETOUR
        block.set_center_freq(uhd.tune_request(detour, offset), 0)
        result = block.set_center_freq(uhd.tune_request(tuning.frequency, offset), 0)
        if offset and abs(result.actual_rf_freq - tuning.frequency) < tuning.sample_rate / 2:
            raise ValueError(
                f"lo_offset: the {model.name}'s LO cannot go {offset:g} Hz from this frequency, "
                f"and would leak within the band; give the radio an lo_offset of {-offset:g} or 0"
            )
        block.set_antenna(tuning.antenna, 0)
        block.set_gain(gain, 0)
        _await_lo(block)
    check_tuning(tuning, source, sink)
    return replace(tuning, lo_offset=offset) if tuning.lo_offset is None else tuning


def end_first_burst(sink: Any, shortest_burst: int) -> None:
    """Keeps UHD from dropping the end of the first burst, which would count as an underflow.

    gr-uhd starts with an empty start of burst, whose flags UHD puts in place of those of the next
    call. That is harmless if no call holds a whole burst.
    """
    sink.set_max_noutput_items(shortest_burst - 1)


def compare_power_table(block: Any, path: str, scale: PathScale) -> None:
    """Warns if UHD has a power table for this port, and it contradicts the calibration."""
    if not block.has_power_reference(0):
        return
    theirs, ours = block.get_power_reference(0), to_dbm(scale.full_scale)
    if abs(theirs - ours) > scale.uncertainty_db + _POWER_TABLE_DOUBT:
        warnings.warn(
            f"calibration: the {path} full scale is {ours:.1f} dBm, but UHD's power table gives "
            f"{theirs:.1f} dBm; unless that table is wrong, calibrate again",
            stacklevel=2,
        )


def _paths(source: Any, sink: Any) -> list[tuple[Any, str]]:
    return [(source, "rx_gain")] + ([] if sink is None else [(sink, "tx_gain")])


def _set_up(block: Any, tuning: Tuning, gain: float) -> None:
    """As the fields of a UHD block in GNU Radio Companion do."""
    block.set_samp_rate(tuning.sample_rate)
    block.set_center_freq(tuning.frequency, 0)
    block.set_antenna(tuning.antenna, 0)
    block.set_gain(gain, 0)


def _lo_offset(model: UsrpModel, tuning: Tuning, source: Any, sink: Any) -> float:
    """By default one sample rate, which puts the leakage and the IQ image outside the band."""
    rate, given = tuning.sample_rate, tuning.lo_offset
    if given == 0 or (given is None and not model.direct_conversion):
        return 0.0
    widths = [block.get_bandwidth(0) for block, _ in _paths(source, sink)]
    # The signal must stay within both the analogue filters and the converters' Nyquist band.
    most = (min(source.get_clock_rate(0), *widths) - rate) / 2
    if given is None:
        return _inward(source, tuning.frequency) * rate if rate <= most else 0.0
    if not rate / 2 < abs(given) <= most:
        sizes = f", or above {rate / 2:g} and up to {most:g} Hz either way" * (most > rate / 2)
        raise ValueError(f"lo_offset: on this {model.name} it can be 0{sizes}, not {given:g}")
    return given


def _inward(block: Any, frequency: float) -> int:
    """The direction in which there is more room to tune: 1 or -1."""
    band = block.get_freq_range(0)
    return 1 if 2 * frequency < band.start() + band.stop() else -1


def _await_lo(block: Any) -> None:
    """This sensor is the one reading of the tuning that comes from the hardware itself."""
    if "lo_locked" not in block.get_sensor_names(0):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not block.get_sensor("lo_locked", 0).to_bool():
        if time.monotonic() > deadline:
            raise OSError("frequency: the USRP's LO does not lock; check its reference clock")
        time.sleep(_POLL_SECONDS)
