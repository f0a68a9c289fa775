# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a picture of the live view once a scenario has run for a while.

xvfb-run -a .venv/bin/python docs/_tools/live_view_picture.py SCENARIO.yaml PICTURE.png
"""

import sys
from pathlib import Path

from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.simulation.run import choose_scenario
from gnuradio.underlay.view.window import show
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication

_SLOTS = 3000  # enough to fill every chart


def take(scenario: str, picture: str) -> None:
    application = QApplication(["gr_underlay"])
    loop = Loop(choose_scenario(Path(scenario), None, None, None, None, None), endless=True)

    def save_when_ready() -> None:
        if loop.slots_done() >= _SLOTS:
            (window,) = (each for each in application.topLevelWidgets() if each.isVisible())
            window.grab().save(picture)
            application.quit()

    timer = QTimer()
    timer.timeout.connect(save_when_ready)
    timer.start(100)
    show(loop)


if __name__ == "__main__":
    take(*sys.argv[1:])
