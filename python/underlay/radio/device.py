# SPDX-License-Identifier: GPL-3.0-or-later
"""One station's radio, real or fake, as a scenario and the command line describe it."""

from ..files.quantities import Kind, parse_quantity
from ..scenario.model import Scenario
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
        self.fake = FakeRadio.parse(self.name, settings.dry_run, real_time) if dry_run else None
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

    def calibration(self) -> Calibration:
        """The calibration for this tuning. A fake that has none is known perfectly.

        Where the scenario gives no `lo_offset`, the calibration's holds.
        """
        stored = stored_calibration(self.settings, self.name, dry_run=self.fake is not None)
        if stored is None:
            assert self.fake is not None
            return self.fake.true_calibration(self.tuning)
        if differences := stored.differences(self.tuning):
            raise ValueError(
                f"{self.settings.calibration}: was made for {'; '.join(differences)}: "
                "calibrate again"
            )
        return stored


def stored_calibration(settings: DeviceSettings, name: str, dry_run: bool) -> Calibration | None:
    """Hardware needs a file made on hardware. A dry run takes only one made in a dry run."""
    path = settings.calibration
    stored = load_calibration(path) if path and path.exists() else None
    if stored and is_fake(stored.tuning) == dry_run:
        return stored
    if dry_run:
        return None
    if stored:
        raise ValueError(f"{path}: was made in a dry run, and says nothing of a real radio")
    problem = f"{path} is missing" if path else "the scenario names no file"
    raise ValueError(f"calibration of {name}: {problem}; see `gr_underlay radio calibrate`")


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
