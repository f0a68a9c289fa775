# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view as a widget, drawn off screen."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from gnuradio.underlay.installation import environment
from gnuradio.underlay.view.pictures import colour
from gnuradio.underlay.view.readings import SHOWN_SLOTS, Readings
from gnuradio.underlay.view.steering import Steering
from support.command import ROOT

widgets = pytest.importorskip("PyQt5.QtWidgets")
from gnuradio.underlay.view.plot import Plot  # noqa: E402

FRAME = ul.Frame(users=2)
OFF_SCREEN = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
STATE = {
    "user": np.repeat([0, -1, 1], [13, 13, 26]),
    "power": np.repeat([1e-3, 0, 1e-3], [13, 13, 26]),
    "max_interference": np.array([1e-12]),
    "outage_target": np.array([0.05]),
    "weights": np.ones(2),
    "method": "gaussian-l2",
    "guaranteed": False,
}


@pytest.fixture(scope="module", autouse=True)
def application():
    return widgets.QApplication.instance() or widgets.QApplication(["", "-platform", "offscreen"])


def measurement(interference):
    fields = {"primary": 0, "interference": interference, "max_interference": 1e-12}
    return fields | {"outage": interference > 1e-12, "outage_rate": 0.25}


def charts_after(view, **messages):
    for port, posted in messages.items():
        for message in posted:
            view._post(pmt.intern(port), to_pmt(message) if isinstance(message, dict) else message)
    view.widget().refresh()
    view.widget().grab()
    return {chart.picture.title: chart for chart in view.widget().findChildren(Plot)}


def pixels_in(chart, name):
    image = chart.grab().toImage()
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint32)
    return np.count_nonzero(pixels == 0xFF000000 | int(name[1:], 16))


def test_messages_become_pictures():
    points = pmt.cons(to_pmt({"user": 1}), pmt.init_c32vector(2, [1 + 1j, -1 - 1j]))
    view = ul.live_view(FRAME, watts=True)  # which owns the widget
    charts = charts_after(
        view,
        state=[STATE],
        measurements=[measurement(power) for power in (1e-13, 0.0, 2e-12, 1e-13)],
        uplink=[{"delivered_bytes": np.array([100, 300])}],
        symbols=[points],
    )
    grant = charts["Granted power, dBm (gaussian-l2, not guaranteed)"]
    assert pixels_in(grant, colour(1)) / pixels_in(grant, colour(0)) == pytest.approx(2, rel=0.1)
    line, limit, outages = charts["Interference, dBm"].picture.series
    assert (line.y[0], limit.y[0]) == pytest.approx((-100, -90))
    assert outages.x.tolist() == [-1]
    rate, target = charts["Outage over 1,000 slots, %"].picture.series
    assert (rate.y[-1], target.y) == (25, 5)
    assert f"Goodput, Mbit/s ({3200 / FRAME.slot_duration / 1e6:.2f} in all)" in charts
    assert pixels_in(charts["User 1"], colour(1)) > pixels_in(charts["User 0"], colour(0)) == 0


def test_the_state_of_protection_is_shown():
    counters = ul.allocator(FRAME, 1.0).protection()[0]
    state = STATE | {key: np.array([10.0 + i]) for i, key in enumerate(counters)}
    view = ul.live_view(FRAME)
    charts_after(view, state=[state | {"slots_skipped": 7}])
    assert view.widget().findChild(widgets.QLabel, "Protection").text() == (
        "PU 0 in hindsight: 10.0 outages in 11 slots, 12 slots unjudged; slots with a user "
        "silenced: 13 for no recent pilots, 14 for unjudged slots, 15 for too many outages; "
        "report delay: 16 slots lately, 17 at most\nThe allocator skipped 7 slots"
    )


def test_messages_malformed_are_counted_and_change_nothing():
    view = ul.live_view(FRAME)
    charts = charts_after(
        view,
        state=[STATE | {"power": STATE["power"] * np.nan}],
        measurements=[pmt.PMT_NIL, measurement(float("nan")), measurement(1.0) | {"primary": 1}],
        uplink=[{"delivered_bytes": np.ones(3)}],
        symbols=[pmt.from_long(1)],
    )
    assert view.messages_malformed() == 6
    assert charts["Granted power, dB"].picture.legend[0][0] == "no grant yet"
    assert len(charts["Interference, dB"].picture.series[0].x) == 0


def test_a_long_run_shows_only_its_recent_past():
    readings = Readings(FRAME)
    for slot in range(3000):
        readings.add_measurement(measurement(1.0 if slot < 2100 else 0.0))
    assert readings.recent_outage(0) == pytest.approx(np.arange(499, 99, -1) / 1000)
    assert len(readings.interference(0)[0]) == SHOWN_SLOTS


def test_the_controls_steer_the_allocator_and_the_meter():
    frame = ul.Frame(users=2, primaries=2)
    allocator = ul.allocator(frame, [1.2345e-12, 1e-12], outage=[1e-6, 0.05], method="cvar")
    meters = [ul.interference_meter(frame, p, 1e-12) for p in range(2)]
    window = ul.live_view(frame, allocator, meters, watts=True).widget()
    assert window.findChild(widgets.QComboBox).currentText() == "cvar"
    window.findChild(widgets.QComboBox).setCurrentText("bernstein-l1")
    for name, value in (("Outage target, PU 1", 10), ("Limit, PU 1", -80), ("Weight, user 0", 3)):
        window.findChild(widgets.QDoubleSpinBox, name).setValue(value)
    settings = allocator.settings()
    assert settings.method == "bernstein-l1"
    assert settings.outage.tolist() == [1e-6, 0.1]
    assert settings.max_interference / 1e-12 == pytest.approx([1.2345, 10])
    assert [meter.max_interference() / 1e-12 for meter in meters] == pytest.approx([1, 10])
    assert settings.weights.tolist() == [3, 1]


def test_a_method_that_the_allocator_would_refuse_is_not_offered():
    allocator = ul.allocator(FRAME, 1.0, knowledge=ul.RayleighGains(np.ones((2, 52))))
    assert set(ul.METHODS) - set(Steering(allocator, []).choices().methods) == {"exact"}


STEER_THE_EXAMPLE = """
import time
from PyQt5.QtWidgets import QApplication
from gnuradio.underlay.view.plot import Plot
from live_view import live_view
application = QApplication([])
graph = live_view()
graph.start()
graph.set_limit(-20)
graph.set_target(10)
graph.set_method("cvar")
graph.set_weight1(2)
while graph.meter.slots() < 60:
    time.sleep(0.02)
graph.view.widget().refresh()
graph.stop()
graph.wait()
settings = graph.base_station.allocator.settings()
assert (settings.outage[0], settings.weights[1], graph.meter.max_interference()) == (0.1, 2, 0.01)
assert graph.sink1.packets_delivered() > 0
print([chart.picture.title for chart in graph.view.widget().findChildren(Plot)])
"""


def test_the_grc_example_compiles_runs_and_follows_its_controls(tmp_path):
    options = {"env": OFF_SCREEN | environment(), "cwd": tmp_path, "timeout": 150, "text": True}
    example = ROOT / "examples" / "live_view.grc"
    text = example.read_text().replace("{id: live_view,", "{id: apart,")
    (tmp_path / "apart.grc").write_text(text.replace("gui_hint: '2,0,1,3'", "separate: 'True'"))
    grcc = [sys.executable, shutil.which("grcc"), "-o", ".", example, "apart.grc"]
    subprocess.run(grcc, check=True, **options)
    apart = (tmp_path / "apart.py").read_text()
    assert "separate=True" in apart
    assert "view.widget()" not in apart
    titles = subprocess.check_output([sys.executable, "-c", STEER_THE_EXAMPLE], **options)
    assert "Granted power, dB (cvar)" in titles
