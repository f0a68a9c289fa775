# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration procedure: tones into a power meter, then tones from a signal generator."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from gnuradio import analog, blocks, gr

from ..blocks.running import running
from ..model.decibels import to_dbm
from ..underlay_python import Frame
from .calibration import Calibration, PathScale
from .fake import FakeRadio
from .tuning import Tuning
from .usrp import check_tuning, device_errors, open_sink, open_source, tune

# Tones as (share of the band from its centre, dB below full scale): ripple, then compression.
# The filters droop most at the outermost subcarriers, so two tones lie there.
_TONES = ((-0.5, 12), (0.5, 12), (0.1, 6), (0.1, 24))
# Skipped while the stream starts and the DC correction settles.
_SETTLING_SAMPLES = 300_000
# Measures a noise power to 0.02 dB.
_MEASURED_SAMPLES = 50_000
# At 20 dB, an error in the noise that is subtracted hardly changes the tone's power.
_MIN_SNR = 100.0
# More than ripple and mild compression can explain.
_MAX_SPREAD_DB = 6.0
# The peak above which the receiver is no longer taken to be linear.
_LINEAR_PEAK = 0.9
# So that they start together, gr-uhd sends on several channels only after 0.15 s.
_JOINT_START_SECONDS = 0.2
_POLL_SECONDS = 0.01


class Instruments(Protocol):
    """A power meter and a signal generator. Their watts are those at the radio's antenna port."""

    def connect_meter(self) -> None: ...

    def read_meter(self) -> float: ...

    def connect_generator(self) -> None:
        """Leaves its output off."""

    def generate(self, frequency: float) -> AbstractContextManager[float]:
        """Sends a tone for as long as the context lasts, and gives its power."""


class _Radio:
    """One channel of a radio. The others run too, as they will in use, but send zeros."""

    def __init__(self, arguments: str, tuning: Tuning, port: int = 0, ports: int = 1) -> None:
        self._port = port
        self._others = [channel for channel in range(ports) if channel != port]
        self._rate = tuning.sample_rate
        self._source = open_source(arguments, tuning, ports)
        self._sink = open_sink(arguments, tuning, ports)
        with device_errors():
            check_tuning(tuning, self._source, self._sink, ports)
            self.tuning = tune(tuning, self._source, self._sink, ports)

    @contextmanager
    def tone(self, offset: float, power: float) -> Iterator[None]:
        wave = analog.sig_source_c(self._rate, analog.GR_COS_WAVE, offset, power**0.5)
        zeros = [(blocks.null_source(gr.sizeof_gr_complex), (self._sink, c)) for c in self._others]
        with _running((wave, (self._sink, self._port)), *zeros):
            started = self._sink.get_time_now(0).get_real_secs() + _JOINT_START_SECONDS
            while zeros and self._sink.get_time_now(0).get_real_secs() < started:
                time.sleep(_POLL_SECONDS)
            yield

    def power(self) -> float:
        """The mean squared magnitude of what is received."""
        skip = blocks.skiphead(gr.sizeof_gr_complex, _SETTLING_SAMPLES)
        head = blocks.head(gr.sizeof_gr_complex, _MEASURED_SAMPLES)
        store = blocks.vector_sink_c()
        unused = [((self._source, c), blocks.null_sink(gr.sizeof_gr_complex)) for c in self._others]
        with _running(((self._source, self._port), skip, head, store), *unused) as flowgraph:
            flowgraph.wait()
        samples = np.array(store.data())
        if np.abs(samples).max() > _LINEAR_PEAK:
            raise ValueError("the receiver clips: lower the generator's level, or rx_gain")
        return float(np.mean(np.abs(samples) ** 2))


@contextmanager
def _running(*chains: tuple[Any, ...]) -> Iterator[Any]:
    flowgraph = gr.top_block()
    for chain in chains:
        flowgraph.connect(*chain)
    try:
        with running(flowgraph):
            yield flowgraph
    finally:
        flowgraph.disconnect_all()


def calibrate(
    arguments: str,
    tuning: Tuning,
    frame: Frame,
    instruments: Instruments,
    instrument_db: float,
    port: int = 0,
    ports: int = 1,
) -> Calibration:
    """Measures both paths of a radio's channel `port` across the frame's band.

    `instrument_db` is the uncertainty of the instruments and the attenuators.
    """
    radio = _Radio(arguments, tuning, port, ports)
    band = frame.sample_rate * frame.subcarriers / frame.fft_size

    instruments.connect_meter()
    transmit = []
    for place, backoff_db in _TONES:
        power = 10 ** (-backoff_db / 10)
        with radio.tone(place * band, power):
            transmit.append(instruments.read_meter() / power)
    transmit_scale = _fit("transmit", transmit, instrument_db)

    instruments.connect_generator()
    noise = radio.power()
    receive = []
    for place in sorted({place for place, _ in _TONES}):
        with instruments.generate(tuning.frequency + place * band) as watts:
            power = radio.power() - noise
        if not power > _MIN_SNR * noise:
            raise ValueError("the generator's tone is not 20 dB above the noise: raise its level")
        receive.append(watts / power)
    receive_scale = _fit("receive", receive, instrument_db)
    noise_power = noise * receive_scale.full_scale
    return Calibration(radio.tuning, transmit_scale, receive_scale, noise_power, port, ports)


def _fit(path: str, readings: list[float], instrument_db: float) -> PathScale:
    spread = to_dbm(max(readings)) - to_dbm(min(readings))
    if spread > _MAX_SPREAD_DB:
        raise ValueError(
            f"the readings of the {path} path disagree by {spread:.1f} dB: "
            "look for a mistyped reading, a loose cable, or an amplifier in compression"
        )
    return PathScale.fit(readings, instrument_db)


def calibrate_fake(
    radio: FakeRadio, tuning: Tuning, frame: Frame, instrument_db: float, port: int = 0
) -> Calibration:
    """The same procedure in a dry run, over a cable without echoes."""
    on_cable = replace(radio, properties={**radio.properties, "taps": 1, "doppler": 0}, profile="")
    instruments = _FakeInstruments(on_cable, tuning)
    arguments = on_cable.arguments(tuning.sample_rate)
    return calibrate(arguments, tuning, frame, instruments, instrument_db, port, radio.channels)


class _FakeInstruments:
    """A second fake radio of known scale, on a cable to the one under test."""

    _TONE_POWER = 0.1

    def __init__(self, subject: FakeRadio, tuning: Tuning) -> None:
        # Its gain makes up for the subject's attenuator, as an operator allows for a real one.
        loss_db = -subject.properties["loss_db"]
        own = FakeRadio.parse("instruments", f"loss_db={loss_db},taps=1,tx_dbm=-35,rx_dbm=80")
        self._tuning = replace(tuning, rx_gain=0.0, tx_gain=0.0, lo_offset=None)
        self._scale = own.true_calibration(self._tuning)
        self._radio = _Radio(own.arguments(tuning.sample_rate), self._tuning)

    def connect_meter(self) -> None:
        """The cable is always in place."""

    connect_generator = connect_meter

    def read_meter(self) -> float:
        return self._radio.power() * self._scale.receive.full_scale

    @contextmanager
    def generate(self, frequency: float) -> Iterator[float]:
        with self._radio.tone(frequency - self._tuning.frequency, self._TONE_POWER):
            yield self._TONE_POWER * self._scale.transmit.full_scale
