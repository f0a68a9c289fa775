# SPDX-License-Identifier: GPL-3.0-or-later
"""Selects the fake UHD device of lib/fake_uhd, for dry runs."""

import contextlib
import ctypes
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..model.decibels import to_watts
from ..network.key import create_key
from .calibration import Calibration, PathScale
from .fake_models import MODELS, is_choice, read_choice, read_property
from .tuning import Tuning

_LIBRARY = Path(__file__).with_name("libunderlay_fake_uhd.so")
_TYPE = "type=underlay_fake"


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
    """A fake device's name and properties. Without a `model` it is the ideal radio."""

    name: str
    properties: dict[str, float]
    model: str = ""
    real_time: bool = False
    profile: str = ""
    channels: int = 1

    @classmethod
    def parse(cls, name: str, arguments: str = "", real_time: bool = False) -> "FakeRadio":
        """Takes `key=value,...`. Only the fake's own keys pass, so no other device is opened.

        With `real_time` the air's clock follows the host's, and waits for no one.
        """
        given: dict[str, float] = {}
        chosen = {"model": "", "profile": ""}
        for pair in filter(str.strip, arguments.split(",")):
            key, _, value = (part.strip() for part in pair.partition("="))
            if is_choice(key):
                chosen[key] = read_choice(key, value)
            else:
                given[key] = read_property(key, value)
        model, profile = chosen["model"], chosen["profile"]
        if profile and "taps" in given:
            raise ValueError("dry_run: a profile has its own paths, so leave taps out")
        if given.get("master_clock_rate") and not model:
            raise ValueError("dry_run: master_clock_rate needs a model, such as model=x410")
        return cls(name, {**MODELS[model].defaults(), **given}, model, real_time, profile)

    @property
    def identity(self) -> str:
        return f"{_TYPE},serial={self.name}"

    def arguments(self, sample_rate: float) -> str:
        """What UHD needs to open it."""
        load_fake_device()
        pairs: dict[str, object] = {
            "air": meeting_place() / "air",
            "rate": sample_rate,
            **self.properties,
        }
        pairs |= MODELS[self.model].arguments(sample_rate, self.properties.get("delay"))
        pairs |= {"real_time": int(self.real_time), "channels": self.channels}
        pairs |= {key: name for key in ("model", "profile") if (name := getattr(self, key))}
        return ",".join([self.identity, *(f"{key}={value}" for key, value in pairs.items())])

    def true_calibration(self, tuning: Tuning, port: int = 0) -> Calibration:
        """For the gains that the radio takes, which may be less than those of `tuning`."""
        model = MODELS[self.model]
        step = port * self.properties["channel_step_db"]
        transmit = self.properties["tx_dbm"] + step + model.tx_gains.taken(tuning.tx_gain or 0)
        receive = self.properties["rx_dbm"] + step - model.rx_gains.taken(tuning.rx_gain)
        return Calibration(
            tuning,
            transmit=PathScale(to_watts(transmit), 0),
            receive=PathScale(to_watts(receive), 0),
            noise=to_watts(self.properties["noise_dbm"]),
            port=port,
            ports=self.channels,
        )
