# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the program that grcc makes of examples/lte_cell.grc. Call it with run_isolated."""

import importlib
import os
import sys

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt


def watch(folder, settings, picture=None):
    """The window's texts and its gains in dB, once it shows a cell; and whether UHD was loaded."""
    os.environ.update(QT_QPA_PLATFORM="offscreen", HOME=folder)
    sys.path.insert(0, folder)
    module = importlib.import_module("lte_cell")
    application = Qt.QApplication([])
    window = module.lte_cell(**settings)
    module.snippets_main_after_init(window)
    probes = [blocks.probe_signal_vf(72) for _ in range(4)]
    for port, probe in enumerate(probes):
        window.connect((window.gains, port), probe)
    window.start()
    window.resize(900, 800)
    window.show()

    def texts():
        return "\n".join(label.text() for label in window.findChildren(Qt.QLabel))

    def look():
        if "channel of cell" in texts() and any(probes[0].level()):
            application.quit()

    timer = Qt.QTimer(timeout=look)
    timer.start(300)
    Qt.QTimer.singleShot(60_000, application.quit)
    application.exec_()
    if picture:
        window.grab().save(picture)
    gains = np.array([probe.level() for probe in probes])
    window.stop()
    window.wait()
    return texts(), gains, "gnuradio.uhd" in sys.modules


def watch_fake_usrp(folder, rate):
    """The same, while another fake radio sends cell 68."""
    from gnuradio import gr
    from gnuradio.underlay.radio.fake import FakeRadio
    from gnuradio.underlay.radio.tuning import Tuning
    from gnuradio.underlay.radio.usrp import open_sink

    from .fake_radios import burst_source, clock_sample
    from .lte_air import heard

    samples = heard(1.5, 68, 1) / 40
    tuning = Tuning("", "TX/RX", 2.585e9, rate, rx_gain=20.0, tx_gain=10.0)
    sink = open_sink(FakeRadio.parse("cell").arguments(rate), tuning)
    cell = gr.top_block()
    cell.connect(burst_source([(clock_sample(sink) + int(rate), samples)], rate), sink)
    cell.start()
    device = FakeRadio.parse("listener").arguments(rate)
    return watch(folder, {"device": device, "frequency": 2.585e9, "sample_rate": rate})
