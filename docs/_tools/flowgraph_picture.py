# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a flowgraph as GNU Radio Companion shows it.

xvfb-run -a .venv/bin/python docs/_tools/flowgraph_picture.py FLOWGRAPH.grc PICTURE.png
"""

import os
import sys
import tempfile

import gi
from gnuradio.underlay.installation import environment

_VIEW_OPTIONS_OFF = (
    "AUTO_HIDE_PORT_LABELS",
    "HIDE_VARIABLES",
    "SHOW_BLOCK_IDS",
    "SHOW_FLOWGRAPH_COMPLEXITY",
    "SHOW_PARAMETER_EXPRESSION",
)


def draw(flowgraph: str, picture: str) -> None:
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # The Companion's modules import each other, and Platform must come first.
    # isort: split
    from gnuradio.grc.gui import Actions
    from gnuradio.grc.gui.Application import Application
    from gnuradio.grc.gui.MainWindow import MainWindow
    from gnuradio.grc.gui.Utils import make_screenshot

    platform = Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        install_prefix=gr.prefix(),
    )
    platform.build_library()
    application = Application([], platform)
    application.register()
    application.add_window(MainWindow(application, platform))  # a flowgraph needs one
    for option in _VIEW_OPTIONS_OFF:
        getattr(Actions, f"TOGGLE_{option}").set_active(False)
    graph = platform.make_flow_graph(flowgraph)
    graph.update()
    if not graph.is_valid():
        sys.exit("\n".join(graph.get_error_messages()))
    make_screenshot(graph, picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:  # without the caller's own Companion settings
        os.environ.update(environment(), HOME=home)
        draw(*sys.argv[1:])
