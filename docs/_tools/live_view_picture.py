# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a picture of the live view once a scenario has run for a while.

xvfb-run -a .venv/bin/python docs/_tools/live_view_picture.py SCENARIO.yaml PICTURE.png
"""

import sys
from pathlib import Path

from gnuradio.underlay import live_view
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.simulation.run import choose_scenario
from gnuradio.underlay.view.window import attach_view
from PyQt5.QtCore import QEventLoop
from PyQt5.QtWidgets import QApplication

_SLOTS = 3000  # enough to fill every chart


def take(scenario: str, picture: str) -> None:
    application = QApplication(["gr_underlay"])
    loop = Loop(choose_scenario(Path(scenario), None, None, None, None, None), endless=True)
    view = live_view(loop.scenario.frame, loop.base_station.allocator, loop.meters, watts=True)
    attach_view(loop, view)
    window = view.widget()
    window.resize(1240, 760)
    window.show()
    with running(loop):
        while loop.slots_done() < _SLOTS:
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    window.refresh()
    application.processEvents()
    window.grab().save(picture)


if __name__ == "__main__":
    take(*sys.argv[1:])
