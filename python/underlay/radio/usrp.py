# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes gr-uhd's blocks, and checks that a device did as it was told."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gnuradio import uhd

from ..model.decibels import to_dbm
from ..scenario.usrp_models import B200, IDEAL, UsrpModel, model_of_board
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
# In Hz: the fastest master clock at which a B210 runs both of its channels.
_B210_CLOCK = 30.72e6


@contextmanager
def device_errors() -> Iterator[None]:
    """UHD's exceptions, as the OSError that they are."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"USRP: {' '.join(str(error).replace('----->', '').split())}") from None


def open_source(arguments: str, tuning: Tuning, channels: int = 1) -> Any:
    return _open(
        lambda stream: uhd.usrp_source(arguments, stream), tuning, tuning.rx_gain, channels
    )


def open_sink(arguments: str, tuning: Tuning, channels: int = 1) -> Any:
    if tuning.tx_gain is None:
        raise ValueError("tx_gain: nothing transmits until you give a gain")
    return _open(
        lambda stream: uhd.usrp_sink(arguments, stream, ""), tuning, tuning.tx_gain, channels
    )


def recognise(block: Any) -> UsrpModel:
    """The model of the device that a UHD source or sink has opened."""
    return model_of_board(block.get_usrp_info(0).get("mboard_id", ""))


def check_tuning(tuning: Tuning, source: Any, sink: Any = None, channels: int = 1) -> None:
    """UHD takes the nearest value that it can, which may be another band altogether.

    Its getters give what was last set, even if the device has lost it since: see `tune`.
    """
    model = recognise(source)
    for block, gain_name, channel in _paths(source, sink, channels):
        check_rate(model, tuning.sample_rate, block.get_clock_rate(0), block.get_samp_rate())
        frequency, band = block.get_center_freq(channel), block.get_freq_range(channel)
        for name, actual, span, tolerance in (
            ("frequency", frequency, band, _FREQUENCY_TOLERANCE),
            (gain_name, block.get_gain(channel), block.get_gain_range(channel), GAIN_TOLERANCE),
        ):
            wanted = getattr(tuning, name)
            if not math.isclose(actual, wanted, abs_tol=tolerance):
                raise ValueError(
                    f"{name}: the USRP gives {actual:.12g}, not {wanted:.12g}; "
                    f"it covers {span.start():.12g} to {span.stop():.12g}"
                )


def tune(tuning: Tuning, source: Any, sink: Any = None, channels: int = 1) -> Tuning:
    """Sets frequency, port and gain afresh and reads them back. Returns them, with the LO offset.

    Call it last: an N310 loses its tuning when its clock source changes. Drivers skip a setting
    that they believe to be unchanged, so each goes by way of another value.
    """
    model = recognise(source)
    # The ideal fake has no LO to move.
    offset = 0.0 if model is IDEAL else _lo_offset(model, tuning, source, sink)
    for block, gain_name, channel in _paths(source, sink, channels):
        gain, gains = getattr(tuning, gain_name), block.get_gain_range(channel)
        block.set_gain(gains.start() + (GAIN_TOLERANCE if gain <= gains.start() else 0), channel)
        detour = tuning.frequency + _inward(block, tuning.frequency) * _DETOUR
        block.set_center_freq(uhd.tune_request(detour, offset), channel)
        result = block.set_center_freq(uhd.tune_request(tuning.frequency, offset), channel)
        if offset and abs(result.actual_rf_freq - tuning.frequency) < tuning.sample_rate / 2:
            raise ValueError(
                f"lo_offset: the {model.name}'s LO cannot go {offset:g} Hz from this frequency, "
                f"and would leak within the band; give the radio an lo_offset of {-offset:g} or 0"
            )
        block.set_antenna(tuning.antenna, channel)
        block.set_gain(gain, channel)
        _await_lo(block, channel)
    check_tuning(tuning, source, sink, channels)
    return replace(tuning, lo_offset=offset) if tuning.lo_offset is None else tuning


def end_first_burst(sink: Any, shortest_burst: int) -> None:
    """Keeps UHD from dropping the end of the first burst, which would count as an underflow.

    gr-uhd starts with an empty start of burst, whose flags UHD puts in place of those of the next
    call. That is harmless if no call holds a whole burst.
    """
    sink.set_max_noutput_items(shortest_burst - 1)


def compare_power_table(block: Any, path: str, scale: PathScale, channel: int = 0) -> None:
    """Warns if UHD has a power table for this port, and it contradicts the calibration."""
    if not block.has_power_reference(channel):
        return
    theirs, ours = block.get_power_reference(channel), to_dbm(scale.full_scale)
    if abs(theirs - ours) > scale.uncertainty_db + _POWER_TABLE_DOUBT:
        warnings.warn(
            f"calibration: the {path} full scale is {ours:.1f} dBm, but UHD's power table gives "
            f"{theirs:.1f} dBm; unless that table is wrong, calibrate again",
            stacklevel=2,
        )


def _paths(source: Any, sink: Any, channels: int) -> list[tuple[Any, str, int]]:
    """The block, the name of the gain and the channel of each."""
    blocks = [(source, "rx_gain")] + ([] if sink is None else [(sink, "tx_gain")])
    return [(*each, channel) for each in blocks for channel in range(channels)]


def _open(make: Callable[[Any], Any], tuning: Tuning, gain: float, channels: int) -> Any:
    """Sets the block up as the fields of a UHD block in GNU Radio Companion do."""
    with device_errors():
        block = make(uhd.stream_args("fc32", channels=[0]))
        if channels > 1:
            _make_room(block, channels, tuning.sample_rate)
            block = make(uhd.stream_args("fc32", channels=list(range(channels))))
        block.set_samp_rate(tuning.sample_rate)
        for channel in range(channels):
            block.set_center_freq(tuning.frequency, channel)
            block.set_antenna(tuning.antenna, channel)
            block.set_gain(gain, channel)
    return block


def _make_room(block: Any, channels: int, sample_rate: float) -> None:
    """Refuses a device with too few channels, and readies a B210 for two."""
    model, present = recognise(block), len(block.get_subdev_spec(0).split())
    if present < channels:
        raise ValueError(
            f"ports: the cell needs {channels} channels, but this {model.name} has {present}; "
            "a B210 or an X310 has 2, and an N310 or an X410 has 4"
        )
    # Left to itself, UHD would slow the clock when streaming starts, after the time has been set.
    block.set_samp_rate(sample_rate)
    if model is B200 and block.get_clock_rate(0) > _B210_CLOCK:
        block.set_clock_rate(_B210_CLOCK, 0)


def _lo_offset(model: UsrpModel, tuning: Tuning, source: Any, sink: Any) -> float:
    """By default one sample rate, which puts the leakage and the IQ image outside the band."""
    rate, given = tuning.sample_rate, tuning.lo_offset
    if given == 0 or (given is None and not model.direct_conversion):
        return 0.0
    widths = [block.get_bandwidth(0) for block, _, _ in _paths(source, sink, 1)]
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


def _await_lo(block: Any, channel: int) -> None:
    """This sensor is the one reading of the tuning that comes from the hardware itself."""
    if "lo_locked" not in block.get_sensor_names(channel):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not block.get_sensor("lo_locked", channel).to_bool():
        if time.monotonic() > deadline:
            raise OSError("frequency: the USRP's LO does not lock; check its reference clock")
        time.sleep(_POLL_SECONDS)
