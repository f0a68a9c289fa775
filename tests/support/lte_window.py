# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the program that grcc makes of examples/lte_cell.grc. Call it with run_isolated."""

import importlib
import os
import sys
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from PyQt5 import Qt


def watch(program, settings, picture=None, started=lambda: None):
    """The window's texts and gains in dB once it draws a channel, and whether UHD was loaded."""
    folder, name = str(Path(program).parent), Path(program).stem
    os.environ.update(QT_QPA_PLATFORM="offscreen", HOME=folder)
    sys.path.insert(0, folder)
    module = importlib.import_module(name)
    application = Qt.QApplication([])
    window = getattr(module, name)(**settings)
    module.snippets_main_after_init(window)
    probes = [blocks.probe_signal_vf(72) for _ in range(4)]
    for port, probe in enumerate(probes):
        window.connect((window.gains, port), probe)
    window.start()
    started()
    window.resize(1100, 600)
    window.show()

    def texts():
        return "\n".join(label.text() for label in window.findChildren(Qt.QLabel))

    def look():
        if (
            "channel of cell" in texts()
            and window.channel.nitems_read(0)
            and any(probes[0].level())
        ):
            timer.stop()
            Qt.QTimer.singleShot(0, application.quit)

    timer = Qt.QTimer(timeout=look)
    timer.start(300)
    Qt.QTimer.singleShot(60_000, application.quit)
    application.exec_()
    assert not timer.isActive(), f"no channel was drawn: {texts()}"
    if picture:
        window.grab().save(picture)
    gains = np.array([probe.level() for probe in probes])
    window.stop()
    window.wait()
    return texts(), gains, "gnuradio.uhd" in sys.modules


def watch_fake_usrp(program, rate):
    """The same, while another fake radio sends cell 68."""
    # These load UHD, which watch() must be able to do without.
    from gnuradio.underlay.radio.fake import FakeRadio
    from gnuradio.underlay.radio.tuning import Tuning
    from gnuradio.underlay.radio.usrp import open_sink

    from .fake_radios import burst_source, clock_sample
    from .lte_air import heard

    samples = heard(1.5, 68, 1) / 40
    tuning = Tuning("", "TX/RX", 2.585e9, rate, rx_gain=20.0, tx_gain=10.0)
    sink = open_sink(FakeRadio.parse("cell").arguments(rate), tuning)
    cell = gr.top_block()

    def send():
        cell.connect(burst_source([(clock_sample(sink) + int(rate), samples)], rate), sink)
        cell.start()

    device = FakeRadio.parse("listener").arguments(rate)
    return watch(
        program, {"device": device, "frequency": 2.585e9, "sample_rate": rate}, started=send
    )
