# SPDX-License-Identifier: GPL-3.0-or-later
"""Selects the fake UHD device of lib/fake_uhd, for dry runs."""

import contextlib
import ctypes
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..files.errors import suggest
from ..files.quantities import parse_quantity
from ..model.decibels import to_watts
from ..network.key import create_key
from .calibration import Calibration, PathScale
from .tuning import Tuning

_LIBRARY = Path(__file__).with_name("libunderlay_fake_uhd.so")
_TYPE = "type=underlay_fake"
# The two paths differ, as on hardware, so that a missing correction shows.
_DEFAULTS = {
    "tx_dbm": -5.0,
    "rx_dbm": 2.0,
    "noise_dbm": -105.0,
    "loss_db": 30.0,
    "taps": 3,
    "delay": 2,
    "overflow_every": 0,
    "unplugged": 0,
}


def load_fake_device() -> None:
    """Registers `type=underlay_fake` with UHD in this process."""
    if not _LIBRARY.exists():
        raise OSError("this build has no fake UHD device; install libuhd-dev, and build again")
    ctypes.CDLL(str(_LIBRARY))


def is_fake(tuning: Tuning) -> bool:
    return tuning.device.startswith(_TYPE)


def meeting_place() -> Path:
    """The private folder in which the processes of a dry run find each other."""
    # Named after the user and not the user id, which differs inside a user namespace.
    default = Path(os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir())
    name = f"gr-underlay-{os.environ.get('USER') or Path.home().name}"
    folder = Path(os.environ.get("GR_UNDERLAY_AIR") or default / name).absolute()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.geteuid() or any(c in str(folder) for c in ",="):
        raise OSError(f"{folder} cannot be used; set GR_UNDERLAY_AIR to a folder of your own")
    return folder


def dry_run_link() -> tuple[str, Path]:
    """An address and a key file that never leave this host."""
    key_file = meeting_place() / "key"
    with contextlib.suppress(FileExistsError):
        create_key(key_file)
    return f"ipc://{meeting_place()}/link", key_file


@dataclass(frozen=True)
class FakeRadio:
    """A fake device's name and properties."""

    name: str
    properties: dict[str, float]

    @classmethod
    def parse(cls, name: str, arguments: str = "") -> "FakeRadio":
        """Takes `key=value,...`. Only the fake's own keys pass, so no other device is opened."""
        properties = dict(_DEFAULTS)
        for pair in filter(str.strip, arguments.split(",")):
            key, _, value = (part.strip() for part in pair.partition("="))
            if key not in _DEFAULTS:
                raise ValueError(f"dry_run: unknown argument '{key}'; {suggest(key, _DEFAULTS)}")
            try:
                properties[key] = type(_DEFAULTS[key])(parse_quantity(value))
            except ValueError as error:
                raise ValueError(f"dry_run: {key}: {error}") from None
        return cls(name, properties)

    @property
    def identity(self) -> str:
        return f"{_TYPE},serial={self.name}"

    def arguments(self, sample_rate: float) -> str:
        """What UHD needs to open it."""
        load_fake_device()
        pairs = {"air": meeting_place() / "air", "rate": sample_rate, **self.properties}
        return ",".join([self.identity, *(f"{key}={value}" for key, value in pairs.items())])

    def true_calibration(self, tuning: Tuning) -> Calibration:
        return Calibration(
            tuning,
            transmit=PathScale(to_watts(self.properties["tx_dbm"] + (tuning.tx_gain or 0)), 0),
            receive=PathScale(to_watts(self.properties["rx_dbm"] - tuning.rx_gain), 0),
            noise=to_watts(self.properties["noise_dbm"]),
        )
