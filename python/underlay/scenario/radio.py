# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` section of a scenario; docs/usrp.md lists its keys."""

from dataclasses import dataclass, fields
from pathlib import Path

from ..files.section import Section
from ..network.address import DEFAULT_ADDRESS, Address

_LONGEST_DELAY = 100_000  # samples; about the longest guard
ROLES = ("user", "base-station", "primary")
CLOCKS = ("external", "gpsdo", "pilots")


@dataclass(frozen=True)
class DeviceSettings:
    """One station's USRP. Gains are in dB; `dry_run` holds arguments for the fake device.

    `delay` (samples), `settling_time` (seconds) and `lo_offset` (Hz) replace those of its model.
    The test PU of a cell has a `calibration` file for each antenna port.
    """

    device: str = ""
    antenna: str = "TX/RX"
    tx_gain: float | None = None
    rx_gain: float = 30.0
    calibration: Path | tuple[Path, ...] | None = None
    dry_run: str = ""
    delay: int | None = None
    settling_time: float | None = None
    lo_offset: float | None = None
    # In dB of full scale. No model promises a figure; this is that of one left uncorrected.
    leakage: float = -40.0

    @property
    def calibration_files(self) -> tuple[Path, ...]:
        return (self.calibration,) if isinstance(self.calibration, Path) else self.calibration or ()


@dataclass(frozen=True)
class RadioSettings:
    """What the stations share, and a device for each. The frequency has no default."""

    frequency: float | None
    clock: str
    address: str
    key_file: Path
    base_station: DeviceSettings
    users: tuple[DeviceSettings, ...]
    primaries: tuple[DeviceSettings, ...]

    def device(self, role: str, index: int) -> DeviceSettings:
        if role not in ROLES:
            raise ValueError(f"role must be one of {', '.join(ROLES)}, not '{role}'")
        devices = (self.users, (self.base_station,), self.primaries)[ROLES.index(role)]
        if not 0 <= index < len(devices):
            raise ValueError(f"index of the {role} must be 0 to {len(devices) - 1}, not {index}")
        return devices[index]


def read_radio(section: Section, users: int, primaries: int, usual_clock: str) -> RadioSettings:
    section.allow("frequency", "clock", "address", "key_file", "base_station", "users", "primaries")
    address = str(section.raw("address")) if "address" in section else DEFAULT_ADDRESS
    with section.blame("address"):
        Address.parse(address)
    return RadioSettings(
        frequency=section.number("frequency", None, unit="frequency", above=0),
        clock=section.choice("clock", CLOCKS, usual_clock),
        address=address,
        key_file=section.path("key_file", section.file.parent / "underlay.key"),
        base_station=_read_device(section.section("base_station")),
        users=_read_devices(section, "users", users),
        primaries=_read_devices(section, "primaries", primaries),
    )


def _read_devices(section: Section, key: str, count: int) -> tuple[DeviceSettings, ...]:
    if key not in section:
        return (DeviceSettings(),) * count
    entries = section.sections(key, count)
    if len(entries) < count:
        raise section.error(key, f"needs one entry for each of {count}, but has {len(entries)}")
    return tuple(map(_read_device, entries))


def _read_device(section: Section) -> DeviceSettings:
    section.allow(*(field.name for field in fields(DeviceSettings)))
    return DeviceSettings(
        device=section.text("device", DeviceSettings.device),
        antenna=section.text("antenna", DeviceSettings.antenna),
        tx_gain=section.number("tx_gain", None, unit="decibels"),
        rx_gain=section.number("rx_gain", DeviceSettings.rx_gain, unit="decibels"),
        calibration=_read_calibration(section),
        dry_run=section.text("dry_run", DeviceSettings.dry_run),
        delay=section.integer("delay", None, minimum=0, maximum=_LONGEST_DELAY),
        settling_time=section.number("settling_time", None, unit="time", minimum=0, maximum=1),
        lo_offset=section.number("lo_offset", None, unit="frequency"),
        leakage=section.number("leakage", DeviceSettings.leakage, unit="decibels", maximum=0),
    )


def _read_calibration(section: Section) -> Path | tuple[Path, ...] | None:
    names = section.raw("calibration")
    if not isinstance(names, list):
        return section.path("calibration", None)
    if not all(isinstance(name, str) and name for name in names):
        raise section.error("calibration", "must be a file's name, or a list of them")
    files = tuple(Section({"file": name}, section.file).path("file") for name in names)
    if len(set(files)) < len(files):
        raise section.error("calibration", "names a file twice, but each port needs its own")
    return files
