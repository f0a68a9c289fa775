# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules for models of USRP that need no device, and drivers that the fake does not play."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, underlay
from gnuradio.underlay.radio import usrp
from gnuradio.underlay.radio.calibration import PathScale
from gnuradio.underlay.radio.limits import foreseen_faults
from gnuradio.underlay.radio.shared_clock import synchronise
from gnuradio.underlay.radio.tuning import Tuning
from gnuradio.underlay.scenario import usrp_models as models
from gnuradio.underlay.scenario.padding import burst_timing, pilot_search
from gnuradio.underlay.scenario.radio import DeviceSettings
from gnuradio.underlay.scenario.reader import load_scenario

TUNING = Tuning("", "TX/RX", 2.45e9, 1e6, rx_gain=30.0, tx_gain=10.0)


def span(low, high):
    return SimpleNamespace(start=lambda: low, stop=lambda: high)


class ForgetfulDriver:
    """It skips a setting that equals its cache, though the hardware has lost that setting."""

    def __init__(self, gain, locks=True):
        self.cache, self.hardware, self.locks = {"lo": 2.451e9, "gain": gain}, {}, locks

    def _set(self, key, value):
        if self.cache[key] != value:
            self.cache[key] = self.hardware[key] = value

    def set_gain(self, gain, channel):
        self._set("gain", gain)

    def set_center_freq(self, request, channel):
        self._set("lo", request.rf_freq)
        return SimpleNamespace(actual_rf_freq=request.rf_freq)

    def __getattr__(self, name):
        answer = {
            "get_usrp_info": {"mboard_id": "e320"},
            "get_gain": self.cache["gain"],
            "get_center_freq": self.cache["lo"] - 1e6,
            "get_gain_range": span(0, 60),
            "get_freq_range": span(70e6, 6e9),
            "get_samp_rate": 1e6,
            "get_clock_rate": 16e6,
            "get_bandwidth": 56e6,
            "set_antenna": None,
            "get_sensor_names": ["lo_locked"],
            "get_sensor": SimpleNamespace(to_bool=lambda: self.locks),
            "get_mboard_sensor_names": ["ref_locked"],
            "has_power_reference": True,
            "get_power_reference": 10.0,
        }[name]
        return lambda *arguments: answer


@pytest.mark.parametrize("gain", [0.0, 10.0])
def test_a_tuning_reaches_hardware_whose_driver_believes_it_unchanged(gain):
    source, sink = ForgetfulDriver(30.0), ForgetfulDriver(gain)
    usrp.tune(replace(TUNING, tx_gain=gain), source, sink)
    assert source.hardware == {"lo": 2.451e9, "gain": 30.0}
    assert sink.hardware == {"lo": 2.451e9, "gain": gain}


def test_an_lo_that_does_not_lock_is_refused(monkeypatch):
    monkeypatch.setattr(usrp, "_LOCK_SECONDS", 0.0)
    with pytest.raises(OSError, match="LO does not lock"):
        usrp.tune(TUNING, ForgetfulDriver(30.0), ForgetfulDriver(10.0, locks=False))


def test_a_missing_gpsdo_is_named_before_uhd_is_asked_for_it():
    with pytest.raises(OSError, match="no GPSDO; use 'clock: external' or 'clock: pilots'"):
        synchronise(ForgetfulDriver(0.0), "gpsdo")


@pytest.mark.filterwarnings("error")
def test_a_calibration_is_compared_with_uhds_power_table():
    usrp.compare_power_table(ForgetfulDriver(0.0), "transmit", PathScale(4e-3, 1.1))
    with pytest.warns(UserWarning, match=r"6\.0 dBm, but UHD's power table gives 10\.0 dBm"):
        usrp.compare_power_table(ForgetfulDriver(0.0), "transmit", PathScale(4e-3, 0.9))


@pytest.mark.parametrize(
    ("board", "name"),
    [
        ("B210", "B200"),
        ("B200mini", "B200mini"),
        ("B205mini", "B200mini"),
        ("N200r4", "N210"),
        ("X300", "X310"),
        ("n300", "N310"),
        ("x410", "X410"),
        ("n320", "USRP"),
        ("", "USRP"),
    ],
)
def test_a_model_is_known_by_the_name_that_uhd_gives_its_board(board, name):
    assert models.model_of_board(board).name == name


@pytest.mark.parametrize("rate", [0.2e6, 1e6, 5.76e6, 11.52e6, 23.04e6, 50e6])
def test_an_unknown_model_gets_no_less_padding_than_any_known_one(rate):
    unknown = burst_timing(models.UNKNOWN, DeviceSettings(), rate)
    for model in models.MODELS:
        known = burst_timing(model, DeviceSettings(), rate)
        assert unknown.before >= known.before
        assert unknown.after >= known.after


@pytest.mark.parametrize(
    ("device", "changes", "words"),
    [
        ("type=b200", {}, None),
        ("type=b200,product=B205mini", {}, "clock: pilots"),
        ("type=b200", {"frequency": 7e9}, "frequency: the B200 covers"),
        ("type=b200", {"rx_gain": 80.0}, "rx_gain: the B200 covers 0 to 76"),
        ("type=b200,master_clock_rate=15e6", {}, "odd factor"),
        ("type=usrp2", {}, None),
        ("type=usrp2", {"sample_rate": 50e6}, "at most 25 MHz"),
        ("type=x300", {"sample_rate": 1.92e6}, "master_clock_rate=184.32e6"),
        ("type=n3xx", {}, "0.625 MHz or 1.25 MHz"),
        ("type=x4xx", {}, "master_clock_rate=250e6"),
        ("type=x4xx, master_clock_rate=250e6", {}, None),
        ("type=x4xx, master_clock_rate=250e6", {"tx_gain": 70.0}, "covers 0 to 60"),
    ],
)
def test_faults_are_foreseen_from_a_devices_arguments(device, changes, words):
    faults = foreseen_faults(
        models.model_of_device(device),
        DeviceSettings(device),
        replace(TUNING, **changes),
        underlay.Frame(sample_rate=1e6, guard_symbols=9),
        "external",
        None,
    )
    assert [words in fault for fault in faults] == [True] * bool(words)


@pytest.mark.parametrize(
    ("clock", "radio", "frame", "symbols"),
    [
        ("external", {"device": "type=b200"}, {}, 1),
        ("pilots", {}, {}, 2),
        ("pilots", {"device": "type=b200"}, {}, 10),
        ("pilots", {"dry_run": "model=b200mini"}, {}, 10),
        ("pilots", {"device": "addr=192.168.10.2"}, {}, 12),
        ("pilots", {"device": "type=b200", "settling_time": "100 us"}, {}, 4),
        ("pilots", {"device": "type=b200"}, {"guard_symbols": 3}, 3),
    ],
)
def test_only_a_clock_from_pilots_brings_the_guard_that_its_radios_need(
    tmp_path, clock, radio, frame, symbols
):
    content = {
        "users": 2,
        "frame": {"sample_rate": "1 MHz", **frame},
        "radio": {"clock": clock, "users": [{}, radio]},
    }
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(content))
    assert load_scenario(tmp_path / "lab.yaml").frame.guard_symbols == symbols


@pytest.mark.parametrize("late", [-100, 100, 200])
def test_the_search_finds_pilots_whose_delay_is_as_wrong_as_it_can_be(late):
    """An unknown model's bursts leave 102 samples early, for a delay of up to twice that."""
    frame = underlay.Frame(sample_rate=1e6)
    source = underlay.pilot_source(frame, lockstep=True)
    sent, flowgraph = blocks.vector_sink_c(), gr.top_block()
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, 4 * frame.slot_length), sent)
    flowgraph.run()
    noise = 1e-4 * np.random.default_rng(1).standard_normal(len(sent.data()))
    estimator, flowgraph = (
        underlay.pilot_estimator(frame, search=pilot_search(frame)),
        gr.top_block(),
    )
    flowgraph.connect(blocks.vector_source_c(np.roll(sent.data(), late) + noise), estimator)
    flowgraph.run()
    assert estimator.pilots_found() >= 3


def test_even_the_default_search_covers_the_doubt_of_a_known_model():
    shortest = underlay.Frame(fft_size=64, cyclic_prefix=4).symbol_length
    assert max(model.delay_doubt for model in models.MODELS) < shortest
