# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a simulated loop behind a live view."""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import blocks, gr

from ..blocks.running import running
from ..simulation.loop import Loop
from .block import live_view

_POLL_MILLISECONDS = 50
_PROBE = "from PyQt5.QtWidgets import QApplication; QApplication([])"


def show(loop: Loop) -> None:
    """Runs `loop`, no faster than real time, until it is over, the window closes, or Ctrl-C."""
    application = _application()
    from PyQt5.QtCore import QTimer

    view = attach_view(loop)
    window = view.widget()
    window.setWindowTitle("gr-underlay")
    window.resize(1240, 760)
    window.show()

    def close_if_over() -> None:
        if interruptions or loop.is_finished():
            application.quit()

    timer = QTimer()
    timer.timeout.connect(close_if_over)
    timer.start(_POLL_MILLISECONDS)
    with _noting_interruptions() as interruptions, running(loop):
        try:
            application.exec()
        finally:
            timer.stop()
            window.close()


def attach_view(loop: Loop) -> live_view:
    """Connects a live view and a throttle to a loop that has not started. Keep the result."""
    frame, station = loop.scenario.frame, loop.base_station
    view = live_view(frame, station.allocator, loop.meters, watts=True)
    for port in ("state", "uplink", "symbols"):
        loop.msg_connect(station, port, view, port)
    for meter in loop.meters:
        loop.msg_connect(meter, "measurements", view, "measurements")
    loop.connect(
        loop.interference(0),
        blocks.throttle(gr.sizeof_gr_complex, frame.sample_rate),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    return view


def _application() -> Any:
    try:
        from PyQt5.QtWidgets import QApplication
    except ImportError:
        raise OSError("the live view needs PyQt5; install python3-pyqt5") from None
    if application := QApplication.instance():
        return application
    # Qt aborts the process if it finds no display, so another process tries first.
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False).returncode:
        raise OSError("the live view cannot open a window; check DISPLAY, or use xvfb-run")
    return QApplication(["gr_underlay"])


@contextmanager
def _noting_interruptions() -> Iterator[list[int]]:
    """PyQt aborts if an exception, such as KeyboardInterrupt, leaves one of its callbacks."""
    noted: list[int] = []
    earlier = {
        number: signal.signal(number, lambda number, _: noted.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield noted
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
