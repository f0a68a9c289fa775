# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens gr-uhd's blocks, and checks that a device did as it was told."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import uhd

from .tuning import Tuning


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
        _tune(source, tuning, tuning.rx_gain)
    return source


def open_sink(arguments: str, tuning: Tuning) -> Any:
    if tuning.tx_gain is None:
        raise ValueError("tx_gain: nothing transmits until you give a gain")
    with device_errors():
        sink = uhd.usrp_sink(arguments, uhd.stream_args("fc32", channels=[0]), "")
        _tune(sink, tuning, tuning.tx_gain)
    return sink


def check_tuning(tuning: Tuning, source: Any, sink: Any = None) -> None:
    """UHD takes the nearest value that it can, which may be another band altogether."""
    for block, gain_name in ((source, "rx_gain"), (sink, "tx_gain")):
        if block is None:
            continue
        for name, actual, tolerance in (
            ("sample_rate", block.get_samp_rate(), tuning.sample_rate * 1e-9),
            ("frequency", block.get_center_freq(0), 100.0),
            (gain_name, block.get_gain(0), 1.0),
        ):
            wanted = getattr(tuning, name)
            if not math.isclose(actual, wanted, abs_tol=tolerance):
                raise ValueError(f"{name}: the USRP gives {actual:.12g}, not {wanted:.12g}")


def _tune(block: Any, tuning: Tuning, gain: float) -> None:
    block.set_samp_rate(tuning.sample_rate)
    block.set_center_freq(tuning.frequency, 0)
    block.set_antenna(tuning.antenna, 0)
    block.set_gain(gain, 0)
