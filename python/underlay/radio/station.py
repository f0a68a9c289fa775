# SPDX-License-Identifier: GPL-3.0-or-later
"""All that one station's flowgraph needs to know, checked before a device is opened."""

import math
import secrets
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._phy import CLIPPING_LEVEL
from ..network.key import read_key
from ..scenario.knowledge import allocator_knowledge
from ..scenario.model import Scenario
from ..scenario.padding import burst_timing, pilot_search
from ..scenario.reader import load_scenario
from ..scenario.stations import cell_estimators
from ..scenario.usrp_models import IDEAL, UNKNOWN, UsrpModel, argument, model_of_device
from ..scheduler.knowledge import PILOTS, Knowledge
from ..underlay_python import _HEADROOM_DB, burst_timer
from .calibration import Calibration, margin_db
from .cell_limits import cell_power, check_sendable
from .device import Device, Given, cell_of, stored_calibrations
from .fake import dry_run_link
from .limits import check_cell_padding, check_clock, check_full_scale, check_guard, foreseen_faults
from .shared_clock import run_free, synchronise
from .tuning import Tuning
from .usrp import check_tuning, compare_power_table, device_errors, end_first_burst, recognise, tune


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


class Station:
    """A user, a base station or a test primary user of a scenario, on a USRP.

    Args:
        scenario: the name of a scenario file.
        role: `user`, `base-station` or `primary`.
        index: which user or primary user. A cell counts as one, whatever its ports.
        frequency, tx_gain: in Hz and dB, or as text with a unit. They replace the scenario's.
        dry_run: use the fake device, and links that stay on this host.
        real_time: in a dry run, follow the wall clock and wait for no one.

    Attributes:
        scenario, frame, role, index: as given.
        device, tuning: for the UHD blocks; `tuning` has antenna, frequency, rx_gain and tx_gain.
        channels: how many the UHD blocks have: one, or one for each port of a cell.
        address, key_file: for the link blocks.
        power_scale, receive_scale, noise_power: the calibration, in watts; not of a base station.
        calibrations: the same for each channel of a cell's radio. `power_scale` is their least.
        leakage: after prepare(), the watts that leak within the band; for ofdma_tx.set_leakage.
        margin_db: a base station's margin, the scenario's plus that of the calibrations.
        clock_primary: for a pilot_clock: the PU whose clock this station follows, or None.
        cell_id: for a pilot_clock: the LTE cell whose frames the slots follow, or None.
        cells, estimator: for the `user` block. The latter refuses clipped pilots, and searches as
            widely as any model's delay needs.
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
        self.role, self._dry_run = role, dry_run
        device = Device(scenario, role, index, frequency, tx_gain, dry_run, real_time)
        self._cell, self.channels = device.cell, device.channels
        if self._cell:
            check_sendable(scenario, self._cell)
        gives_clock = (
            role == "primary" and scenario.first_primaries[index] == scenario.clock_primary
        )
        self.clock_primary = None if gives_clock else scenario.clock_primary
        self.cells = cell_estimators(scenario)
        self.cell_id: int | None = self.cells[0]["cell_id"] if self.cells else None
        self.estimator: dict[str, Any] = {"clip_level": CLIPPING_LEVEL}
        if not self.cells:
            self.estimator["search"] = pilot_search(self.frame)
        self.tuning, self._settings = device.tuning, device.settings
        self.leakage = 0.0
        self.first_sequence = secrets.randbits(31)

        if role == "base-station":
            self.margin_db = scenario.allocator.get("margin_db", 0.0) + self._calibration_margin()
        else:
            self.calibrations = device.calibrations()
            calibration = self.calibrations[0]
            self.tuning = calibration.tuning
            self.power_scale = min(each.transmit.full_scale for each in self.calibrations)
            self.receive_scale = calibration.receive.full_scale
            self.noise_power = calibration.noise
            self._check_headroom()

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
        station.role, station.channels, station.calibrations = "user", 1, []
        station.cells, station.cell_id, station.estimator = [], None, {}
        station.power_scale = station.receive_scale = 1.0
        station.noise_power = station.leakage = station.margin_db = 0.0
        return station

    def prepare(
        self,
        source: Any,
        sink: Any = None,
        bursts: burst_timer | Sequence[burst_timer] | None = None,
    ) -> None:
        """Sets the clock of the UHD blocks' device, and then its tuning. Call it before the start.

        It refuses what cannot work on that model of USRP. It also sets the padding of `bursts`, the
        burst_timer before the sink, or a list with that of each channel.
        """
        timers = bursts if isinstance(bursts, Sequence) else [] if bursts is None else [bursts]
        if self._cell and len(timers) != self._cell.ports:
            raise ValueError(
                f"the cell's radio needs a channel and a Burst Timer for each of its "
                f"{self._cell.ports} port(s); `gr_underlay radio primary` has them"
            )
        if self.clock_primary is not None and sink is not None and not timers:
            raise ValueError(
                "clock: pilots needs a Pilot Clock after the USRP source and a Burst Timer before "
                "the sink, as in examples/usrp_user.grc; give that timer to prepare()"
            )

        def fake_host_time() -> float:
            return float(source.get_mboard_sensor("host_time", 0).to_real())

        clock = self.scenario.radio.clock
        with device_errors():
            model = recognise(source)
            check_tuning(self.tuning, source, sink, self.channels)
            check_clock(model, clock)
            if sink is not None:
                for each in self.calibrations:
                    check_full_scale(model, sink.get_gain(each.port), each.transmit.full_scale)
                self._shape_bursts(model, sink, timers)
            host_time = fake_host_time if self._dry_run else time.time
            if clock == "pilots":
                run_free(source, host_time)
            else:
                synchronise(source, clock, host_time)
            tuned = tune(self.tuning, source, sink, self.channels)
            if sink is not None:
                for each in self.calibrations:
                    compare_power_table(sink, "transmit", each.transmit, each.port)
                    compare_power_table(source, "receive", each.receive, each.port)
                self._note_leakage(model, tuned)
        if model is IDEAL and self._settings.device:
            self._warn_of_hardware()

    def _shape_bursts(self, model: UsrpModel, sink: Any, timers: Sequence[burst_timer]) -> None:
        frame = self.frame
        end_first_burst(sink, frame.uplink_length if self.role == "user" else frame.pilot_length)
        timing = burst_timing(model, self._settings, frame.sample_rate)
        if timers:
            if self.scenario.cells:
                check_cell_padding(model, self._settings, self.scenario, self.role)
            else:
                check_guard(model, self._settings, frame, self.scenario.radio.clock)
            for timer in timers:
                timer.set_padding(*timing)
        elif any(timing):
            _warn(
                f"the {model.name} delays each burst and cuts off both its ends, so pilots would "
                "read too weak; put a Burst Timer before the sink and give it to prepare(), "
                "as in examples/usrp_user.grc"
            )

    def _note_leakage(self, model: UsrpModel, tuned: Tuning) -> None:
        if not model.direct_conversion or tuned.lo_offset:
            return
        self.leakage = self.power_scale * 10 ** (self._settings.leakage / 10)
        if self._settings.lo_offset == 0:
            return
        if self.tuning.lo_offset is None:
            cure = "a lower sample_rate, or a higher master_clock_rate, leaves room to move it out"
        else:
            cure = "calibrate again to move it out"
        _warn(
            f"lo_offset: the {model.name}'s carrier leaks within the band, and takes part of the "
            f"primary user's limit; {cure}. Otherwise keep tx_gain low, and state 'lo_offset: 0'"
        )

    def _warn_of_hardware(self) -> None:
        """The ideal fake takes almost anything, so say what the scenario's own device would not."""
        model = model_of_device(self._settings.device)
        if model is UNKNOWN:
            return
        clock, (_, peak_power) = self.scenario.radio.clock, self._peak_power()
        faults = list(
            foreseen_faults(model, self._settings, self.tuning, self.frame, clock, peak_power)
        )
        if faults:
            master_clock = argument(self._settings.device, "master_clock_rate")
            rehearsal = model.name.lower() + (master_clock and f",master_clock_rate={master_clock}")
            _warn(
                f"this dry run is on an ideal radio, and would fail on {self._settings.device}. "
                f"{'. '.join(faults)}. To rehearse that model, give the radio "
                f"'dry_run: model={rehearsal}'"
            )

    def _calibration_margin(self) -> float:
        radio = self.scenario.radio
        users: list[Calibration] = []
        for index, settings in enumerate(radio.users):
            users += stored_calibrations(settings, f"user{index}", 1, self._dry_run).values()
        primaries: list[Calibration] = []
        for index, settings in enumerate(radio.primaries):
            cell = cell_of(self.scenario, index)
            # Of a cell that is not ours, the users allow for the `reference_uncertainty` alone.
            if not cell or settings.device or settings.calibration:
                name, ports = f"primary{index}", cell.ports if cell else 1
                primaries += stored_calibrations(settings, name, ports, self._dry_run).values()
        return margin_db(users, primaries)

    def _peak_power(self) -> tuple[str, float | None]:
        """The scenario's key for the power that is sent, and the full scale that its peaks need."""
        headroom = 10 ** (_HEADROOM_DB / 10)
        if self.role == "user":
            return "max_power", headroom * self.scenario.users[self.index].max_power
        if self._cell:
            return "reference_power", headroom * cell_power(self.scenario, self._cell)
        if self.role == "base-station" or self.scenario.primaries[self.index].knowledge != PILOTS:
            return "", None
        pilot_power = self.scenario.primaries[self.index].pilot_power
        return "pilot_power", headroom * pilot_power * self.frame.subcarriers

    def _check_headroom(self) -> None:
        name, peak_power = self._peak_power()
        lacking_db = 10 * math.log10(peak_power / self.power_scale) if peak_power else 0.0
        if lacking_db > 1e-9:
            gain = math.ceil((self.tuning.tx_gain or 0) + lacking_db)
            raise ValueError(
                f"{name} would clip, as peaks need {_HEADROOM_DB:.0f} dB of room: lower it by "
                f"{math.ceil(10 * lacking_db) / 10} dB, or raise tx_gain to {gain}"
            )
