# SPDX-License-Identifier: GPL-3.0-or-later
"""One station's radio, real or fake, as a scenario and the command line describe it."""

from dataclasses import replace
from pathlib import Path

from ..files.quantities import Kind, parse_quantity
from ..scenario.model import CellSpec, Scenario
from ..scenario.radio import DeviceSettings
from .calibration import Calibration, load_calibration
from .fake import FakeRadio, is_fake
from .tuning import Tuning

Given = float | str | None


class Device:
    """Opens nothing. Refuses to exist without a frequency and, if it transmits, a gain."""

    def __init__(
        self,
        scenario: Scenario,
        role: str,
        index: int,
        frequency: Given,
        tx_gain: Given,
        dry_run: bool,
        real_time: bool = False,
    ) -> None:
        self.settings = settings = scenario.radio.device(role, index)
        self.name = role if role == "base-station" else f"{role}{index}"
        self.cell = cell_of(scenario, index) if role == "primary" else None
        self.channels = self.cell.ports if self.cell else 1
        self.fake: FakeRadio | None = None
        if dry_run:
            fake = FakeRadio.parse(self.name, settings.dry_run, real_time)
            self.fake = replace(fake, channels=self.channels)
        hertz = _required("frequency", frequency, scenario.radio.frequency, "frequency")
        if not hertz > 0:
            raise ValueError(f"frequency must be above 0, not {hertz:g}")
        gain = None
        if role != "base-station":
            gain = _required("tx_gain", tx_gain, settings.tx_gain, "decibels")
        if not dry_run and not settings.device:
            raise ValueError(
                f"device: the scenario's radio section names none for {self.name}; "
                "give one such as 'type=b200,serial=31C9237', or try --dry-run"
            )
        self.tuning = Tuning(
            device=self.fake.identity if self.fake else settings.device,
            antenna=settings.antenna,
            frequency=hertz,
            sample_rate=scenario.frame.sample_rate,
            rx_gain=settings.rx_gain,
            tx_gain=gain,
            lo_offset=settings.lo_offset,
        )

    def arguments(self) -> str:
        """What UHD needs to open it."""
        return self.fake.arguments(self.tuning.sample_rate) if self.fake else self.tuning.device

    def calibrations(self) -> list[Calibration]:
        """One for each channel, for this tuning. A fake that has none is known perfectly.

        Where the scenario gives no `lo_offset`, the calibration's holds.
        """
        tuning, fake = self.tuning, self.fake
        found = stored_calibrations(self.settings, self.name, self.channels, fake is not None)
        for port, stored in found.items():
            if differences := stored.differences(tuning):
                raise ValueError(
                    f"{self.settings.calibration_files[port]}: was made for "
                    f"{'; '.join(differences)}: calibrate again"
                )
            tuning = stored.tuning
        return [
            fake.true_calibration(tuning, port) if fake and port not in found else found[port]
            for port in range(self.channels)
        ]


def cell_of(scenario: Scenario, index: int) -> CellSpec | None:
    """The cell that an entry of the scenario's `primaries` names, if it names one."""
    return scenario.primaries[scenario.first_primaries[index]].cell


def calibration_file(settings: DeviceSettings, name: str, ports: int, port: int) -> Path | None:
    files = settings.calibration_files
    if files and len(files) != ports:
        raise ValueError(
            f"calibration of {name}: needs one file for each of its {ports} antenna port(s), but "
            f"the scenario names {len(files)}"
        )
    return files[port] if files else None


def stored_calibrations(
    settings: DeviceSettings, name: str, ports: int, dry_run: bool
) -> dict[int, Calibration]:
    """By port. Hardware needs files made on hardware. A dry run takes only those of a dry run."""
    found = {}
    for port in range(ports):
        path = calibration_file(settings, name, ports, port)
        stored = load_calibration(path) if path and path.exists() else None
        if stored and is_fake(stored.tuning) == dry_run:
            if (stored.port, stored.ports) != (port, ports):
                raise ValueError(
                    f"{path}: was made for port {stored.port} of {stored.ports}, not {port} of "
                    f"{ports}: list the files in the order of the ports, or calibrate again"
                )
            found[port] = stored
        elif stored and not dry_run:
            raise ValueError(f"{path}: was made in a dry run, and says nothing of a real radio")
        elif not dry_run:
            problem = f"{path} is missing" if path else "the scenario names no file"
            command = "gr_underlay radio calibrate" + f" primary --port {port}" * (ports > 1)
            raise ValueError(f"calibration of {name}: {problem}; see `{command}`")
    return found


def _required(name: str, given: Given, in_scenario: float | None, kind: Kind) -> float:
    if given is not None and given != "":
        try:
            return parse_quantity(given, kind)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    if in_scenario is None:
        raise ValueError(
            f"{name} is not given, and nothing transmits until it is: "
            f"pass --{name.replace('_', '-')}, or set it in the scenario's radio section"
        )
    return in_scenario
