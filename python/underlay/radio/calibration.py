# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's samples mean in watts at its antenna port, and the file that says so."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import yaml

from ..files.documents import load_document
from ..files.section import Section
from ..model.decibels import to_dbm, to_watts
from .tuning import Tuning

_VERSION = 3
# A radio with one channel needs nothing newer, so older installations can read its file too.
_ONE_CHANNEL_VERSION = 2


@dataclass(frozen=True)
class PathScale:
    """The watts of a sample of magnitude 1, true within `uncertainty_db` either way."""

    full_scale: float
    uncertainty_db: float

    @classmethod
    def fit(cls, readings: Iterable[float], instrument_db: float) -> "PathScale":
        """The middle of the readings. Their spread, from ripple or compression, is uncertainty."""
        levels = [to_dbm(reading) for reading in readings]
        low, high = min(levels), max(levels)
        return cls(to_watts((low + high) / 2), instrument_db + (high - low) / 2)


@dataclass(frozen=True)
class Calibration:
    """Both paths of a radio at one tuning. `noise` is in watts, over the whole sample rate.

    A channel is reciprocal between antenna ports, but the paths behind them differ. With a scale
    for each, what a radio hears says what it will cause. `port` is the channel that was measured,
    of `ports` that were in use.
    """

    tuning: Tuning
    transmit: PathScale
    receive: PathScale
    noise: float
    port: int = 0
    ports: int = 1

    def to_yaml(self) -> str:
        several = {"version": _VERSION, "port": self.port, "ports": self.ports}
        content = {
            **(several if self.ports > 1 else {"version": _ONE_CHANNEL_VERSION}),
            "tuning": asdict(self.tuning) | {"lo_offset": self.tuning.lo_offset or 0.0},
            "transmit": _write_path(self.transmit),
            "receive": _write_path(self.receive),
            "noise": f"{to_dbm(self.noise):.3f} dBm",
        }
        return yaml.safe_dump(content, sort_keys=False)

    def differences(self, tuning: Tuning) -> list[str]:
        """The ways in which `tuning` is not the one that was calibrated."""
        made, wanted = asdict(self.tuning), asdict(tuning)
        if tuning.lo_offset is None:
            del made["lo_offset"]
        return [f"{key} {made[key]}, not {wanted[key]}" for key in made if made[key] != wanted[key]]


def load_calibration(path: Path) -> Calibration:
    document = load_document(path)
    version = document.check_version(_VERSION)
    document.allow("version", "port", "ports", "tuning", "transmit", "receive", "noise")
    tuning = document.section("tuning").allow(*(field.name for field in fields(Tuning)))
    return Calibration(
        Tuning(
            device=tuning.text("device"),
            antenna=tuning.text("antenna"),
            frequency=tuning.number("frequency", unit="frequency", above=0),
            sample_rate=tuning.number("sample_rate", unit="frequency", above=0),
            rx_gain=tuning.number("rx_gain", unit="decibels"),
            tx_gain=tuning.number("tx_gain", unit="decibels"),
            lo_offset=tuning.number("lo_offset", unit="frequency") if version > 1 else 0.0,
        ),
        transmit=_read_path(document.section("transmit")),
        receive=_read_path(document.section("receive")),
        noise=document.number("noise", unit="power", above=0),
        port=document.integer("port", 0, minimum=0),
        ports=document.integer("ports", 1, minimum=1),
    )


def margin_db(users: Iterable[Calibration], primaries: Iterable[Calibration]) -> float:
    """By how much the true interference may exceed the believed one.

    A user infers its channel from the pilots' power and its own receive path, and then sends
    through its transmit path. Errors in the three add up, at worst.
    """
    own = max((u.transmit.uncertainty_db + u.receive.uncertainty_db for u in users), default=0.0)
    return own + max((primary.transmit.uncertainty_db for primary in primaries), default=0.0)


def _write_path(scale: PathScale) -> dict[str, str]:
    return {
        "full_scale": f"{to_dbm(scale.full_scale):.3f} dBm",
        "uncertainty": f"{scale.uncertainty_db:.3f} dB",
    }


def _read_path(section: Section) -> PathScale:
    section.allow("full_scale", "uncertainty")
    return PathScale(
        section.number("full_scale", unit="power", above=0),
        section.number("uncertainty", unit="decibels", minimum=0, maximum=60),
    )
