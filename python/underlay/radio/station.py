# SPDX-License-Identifier: GPL-3.0-or-later
"""All that one station's flowgraph needs to know, checked before a device is opened."""

import math
import secrets
import time
from pathlib import Path
from typing import Any, NamedTuple

from ..network.key import read_key
from ..scenario.knowledge import allocator_knowledge
from ..scenario.model import Scenario
from ..scenario.reader import load_scenario
from ..scheduler.knowledge import PILOTS, Knowledge
from ..underlay_python import _HEADROOM_DB, burst_timer
from .calibration import margin_db
from .device import Device, Given, stored_calibration
from .fake import dry_run_link
from .shared_clock import run_free, synchronise
from .tuning import Tuning
from .usrp import check_tuning, device_errors


class BurstTiming(NamedTuple):
    """In samples: the round trip through a radio's filters, its settling time, and its tail."""

    advance: int = 0
    before: int = 0
    after: int = 0


class Station:
    """A user, a base station or a test primary user of a scenario, on a USRP.

    Args:
        scenario: the name of a scenario file.
        role: `user`, `base-station` or `primary`.
        index: which user or primary user.
        frequency, tx_gain: in Hz and dB, or as text with a unit. They replace the scenario's.
        dry_run: use the fake device, and links that stay on this host.
        real_time: in a dry run, follow the wall clock and wait for no one.

    Attributes:
        scenario, frame, index: as given.
        device, tuning: for the UHD blocks; `tuning` has antenna, frequency, rx_gain and tx_gain.
        address, key_file: for the link blocks.
        power_scale, receive_scale, noise_power: the calibration, in watts; not of a base station.
        margin_db: a base station's margin, the scenario's plus that of the calibrations.
        clock_primary: for a pilot_clock: the PU whose clock this station follows, or None.
        knowledge: for the `user` and `base_station` blocks.
        first_sequence: for a packet source, so that a restart repeats no packet.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path,
        role: str,
        index: int = 0,
        *,
        frequency: Given = None,
        tx_gain: Given = None,
        dry_run: bool = False,
        real_time: bool = False,
    ) -> None:
        if real_time and not dry_run:
            raise ValueError("real_time is for dry runs; a real USRP never waits")
        if not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario)
        self.scenario, self.frame, self.index = scenario, scenario.frame, index
        self.knowledge: Knowledge = allocator_knowledge(scenario, simulated=False)
        self._dry_run = dry_run
        gives_clock = role == "primary" and index == scenario.clock_primary
        self.clock_primary = None if gives_clock else scenario.clock_primary
        self._burst_timing = BurstTiming()
        device = Device(scenario, role, index, frequency, tx_gain, dry_run)
        self.tuning = device.tuning
        self.first_sequence = secrets.randbits(31)

        if role == "base-station":
            self.margin_db = scenario.allocator.get("margin_db", 0.0) + self._calibration_margin()
        else:
            calibration = device.calibration()
            self.power_scale = calibration.transmit.full_scale
            self.receive_scale = calibration.receive.full_scale
            self.noise_power = calibration.noise
            self._check_headroom(role)

        radio = scenario.radio
        self.address, key_file = dry_run_link() if dry_run else (radio.address, radio.key_file)
        self.key_file = str(key_file)
        if role != "primary":
            read_key(key_file)
        self.device = device.arguments()

    @classmethod
    def preview(cls) -> "Station":
        """Placeholders for GNU Radio Companion to show. They can open no device."""
        station = cls.__new__(cls)
        station.scenario = load_scenario()
        station.frame, station.index, station.first_sequence = station.scenario.frame, 0, 0
        station.tuning = Tuning("", "TX/RX", 0.0, station.frame.sample_rate, 0.0, 0.0)
        station.device, station.address, station.key_file = "type=none", "", ""
        station.knowledge, station.clock_primary = PILOTS, None
        station.power_scale = station.receive_scale = 1.0
        station.noise_power = station.margin_db = 0.0
        return station

    def prepare(self, source: Any, sink: Any = None, bursts: burst_timer | None = None) -> None:
        """Checks the tuning of the UHD blocks, and sets their device's clock.

        It also sets the padding of `bursts`, the burst_timer before the sink.
        """
        if self.clock_primary is not None and sink is not None and bursts is None:
            raise ValueError(
                "clock: pilots needs a Pilot Clock after the USRP source and a Burst Timer before "
                "the sink, as in examples/usrp_user.grc; give that timer to prepare()"
            )

        def fake_host_time() -> float:
            return float(source.get_mboard_sensor("host_time", 0).to_real())

        with device_errors():
            check_tuning(self.tuning, source, sink)
            host_time = fake_host_time if self._dry_run else time.time
            if self.scenario.radio.clock == "pilots":
                run_free(source, host_time)
            else:
                synchronise(source, self.scenario.radio.clock, host_time)
        if bursts is not None:
            bursts.set_padding(*self._burst_timing)

    def _calibration_margin(self) -> float:
        radio = self.scenario.radio
        users, primaries = (
            [
                calibration
                for index, settings in enumerate(devices)
                if (calibration := stored_calibration(settings, f"{role}{index}", self._dry_run))
            ]
            for role, devices in (("user", radio.users), ("primary", radio.primaries))
        )
        return margin_db(users, primaries)

    def _check_headroom(self, role: str) -> None:
        if role == "user":
            name, power = "max_power", self.scenario.users[self.index].max_power
        elif self.scenario.primaries[self.index].knowledge != PILOTS:
            return
        else:
            pilot_power = self.scenario.primaries[self.index].pilot_power
            name, power = "pilot_power", pilot_power * self.frame.subcarriers
        lacking_db = _HEADROOM_DB - 10 * math.log10(self.power_scale / power)
        if lacking_db > 1e-9:
            raise ValueError(
                f"{name} would clip, as peaks need {_HEADROOM_DB:.0f} dB of room: lower it by "
                f"{math.ceil(10 * lacking_db) / 10} dB, or raise tx_gain by as much"
            )
