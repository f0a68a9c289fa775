# SPDX-License-Identifier: GPL-3.0-or-later
"""The fake device's properties, and their values for each model of USRP.

docs/fake-device.md says which were read in a source, and which are assumed. How a model answers UHD
is in lib/fake_uhd/model.cc.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..files.errors import suggest
from ..files.quantities import Kind, parse_quantity

# The device leaves out a spur at this level.
_ABSENT_DB = -200.0


@dataclass(frozen=True)
class _Property:
    default: float
    kind: Kind = "number"
    least: float = -math.inf
    most: float = math.inf


# The defaults are the ideal radio's, and their types those of the values.
_PROPERTIES = {
    # The paths and the channels differ, as on hardware, so that a missing correction shows.
    "tx_dbm": _Property(-5.0),
    "rx_dbm": _Property(2.0),
    "channel_step_db": _Property(-1.0, least=-20, most=20),
    "noise_dbm": _Property(-105.0),
    "loss_db": _Property(30.0),
    "taps": _Property(3),
    "delay": _Property(2),
    "overflow_every": _Property(0),
    "unplugged": _Property(0),
    "master_clock_rate": _Property(0.0, "frequency", least=0),
    "ppm": _Property(0.0, least=-100, most=100),
    "ppm_per_second": _Property(0.0, least=-1, most=1),
    "host_error": _Property(0.0, "time"),
    "doppler": _Property(0.0, "frequency", least=0, most=1000),
    "seed": _Property(0, least=0, most=2**32),
    "settling": _Property(0.0, "time", least=0, most=1),
    "tail": _Property(0, least=0, most=4096),
    "leakage_db": _Property(_ABSENT_DB, most=0),
    "dc_offset_db": _Property(_ABSENT_DB, most=0),
    "image_db": _Property(_ABSENT_DB, most=0),
}


@dataclass(frozen=True)
class Gains:
    """The gains of a path, from 0 dB."""

    most: float
    step: float

    def taken(self, gain: float) -> float:
        """UHD rounds down to a step, and forgives a thousandth of one."""
        return math.floor(min(max(gain, 0), self.most) / self.step + 1e-3) * self.step


@dataclass(frozen=True)
class FakeModel:
    """`round_trips` gives the samples of delay through both paths, at some sample rates."""

    tx_gains: Gains
    rx_gains: Gains
    properties: dict[str, float] = field(default_factory=dict)
    round_trips: dict[float, int] = field(default_factory=dict)

    def defaults(self) -> dict[str, float]:
        """A model's delay is not among them, since it depends on the sample rate."""
        values = {key: known.default for key, known in _PROPERTIES.items()} | self.properties
        if self.round_trips:
            del values["delay"]
        return values

    def arguments(self, sample_rate: float, round_trip: float | None) -> dict[str, float]:
        """The device's arguments for gains and delays. Half of a model's delay is in each path."""
        if round_trip is None:
            rates, delays = zip(*self.round_trips.items(), strict=True)
            round_trip = round(np.interp(sample_rate, rates, delays))
        tx_delay = round_trip // 2 if self.round_trips else 0
        return {
            "tx_delay": tx_delay,
            "delay": round_trip - tx_delay,
            "tx_gain_range": self.tx_gains.most,
            "tx_gain_step": self.tx_gains.step,
            "rx_gain_range": self.rx_gains.most,
            "rx_gain_step": self.rx_gains.step,
        }


def _usrp(
    tx_gains: Gains,
    rx_gains: Gains,
    round_trips: dict[float, int],
    most_dbm: float,
    **properties: float,
) -> FakeModel:
    """`most_dbm` is the transmitter's full scale at its highest gain."""
    usual = {"tx_dbm": most_dbm - tx_gains.most, "tail": 20, "settling": 100e-6}
    return FakeModel(tx_gains, rx_gains, usual | properties, round_trips)


_B200 = _usrp(
    Gains(89.75, 0.25),
    Gains(76, 1),
    {1.92e6: 54, 3.84e6: 69, 5.76e6: 93, 11.52e6: 120, 15.36e6: 131, 23.04e6: 150},
    most_dbm=20,
    rx_dbm=5.0,
    leakage_db=-50.0,
    dc_offset_db=-40.0,
    image_db=-35.0,
)
_RFNOC_ROUND_TRIP = {1e6: 45}
# A UBX daughterboard that has not been calibrated. Its amplifier is off between bursts.
_X310 = _usrp(
    Gains(31.5, 0.5),
    Gains(37.5, 0.5),
    _RFNOC_ROUND_TRIP,
    most_dbm=20,
    rx_dbm=5.0,
    settling=300e-6,
    leakage_db=-45.0,
    dc_offset_db=-40.0,
    image_db=-40.0,
)
_N210 = replace(
    _X310,
    properties=_X310.properties | {"tail": 16},
    round_trips={3.84e6: 32, 5.76e6: 43, 11.52e6: 54},
)
_N310 = _usrp(
    Gains(65, 0.5),
    Gains(75, 0.5),
    _RFNOC_ROUND_TRIP,
    most_dbm=18,
    rx_dbm=15.0,
    leakage_db=-55.0,
    dc_offset_db=-90.0,
    image_db=-60.0,
)
# Its mixers work at an intermediate frequency, so their spurs are outside the band.
_X410 = _usrp(Gains(60, 1), Gains(60, 1), _RFNOC_ROUND_TRIP, most_dbm=23, rx_dbm=10.0)

MODELS = {
    "": FakeModel(Gains(76, 1 / 64), Gains(76, 1 / 64)),
    "b200": _B200,
    "b200mini": _B200,
    "n210": _N210,
    "x310": _X310,
    "n310": _N310,
    "x410": _X410,
}


_CHOICES = {"model": [name for name in MODELS if name], "profile": ["epa", "eva", "etu"]}


def is_choice(key: str) -> bool:
    return key in _CHOICES


def read_choice(key: str, text: str) -> str:
    if text.lower() not in _CHOICES[key]:
        raise ValueError(f"dry_run: {key}: must be one of {', '.join(_CHOICES[key])}, not '{text}'")
    return text.lower()


def read_property(key: str, text: str) -> float:
    if key not in _PROPERTIES:
        hint = suggest(key, [*_PROPERTIES, *_CHOICES])
        raise ValueError(f"dry_run: unknown argument '{key}'; {hint}")
    known = _PROPERTIES[key]
    try:
        value = parse_quantity(text, known.kind)
    except ValueError as error:
        raise ValueError(f"dry_run: {key}: {error}") from None
    if not known.least <= value <= known.most:
        side, bound = ("least", known.least) if value < known.least else ("most", known.most)
        raise ValueError(f"dry_run: {key}: must be at {side} {bound:g}, not {value:g}")
    return type(known.default)(value)
