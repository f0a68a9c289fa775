# SPDX-License-Identifier: GPL-3.0-or-later
"""The program of the view's own process. `process.py` starts it, and passes it a pipe."""

import os
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from types import SimpleNamespace
from typing import Any, NoReturn

from ..diagnosis import explain
from .reader import Reader
from .readings import Readings
from .relay import Subscriber

_SIZE = (1240, 760)
_LEAST_PRIORITY = 19


def main(pipe: Connection) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    sys.excepthook = lambda _, error, __: _fail(pipe, error)  # PyQt would abort
    application = _application(pipe)
    from PyQt5.QtCore import QSocketNotifier

    from .dashboard import Dashboard

    sizes, choices, watts = pipe.recv()
    pipe.send(("ready", None))
    subscriber = Subscriber(pipe.recv())
    reader = Reader(Readings(SimpleNamespace(**sizes)))

    def gather() -> None:
        malformed = reader.malformed
        subscriber.deliver(reader)
        if reader.malformed != malformed:
            pipe.send(("malformed", reader.malformed))

    def change(*arguments: Any) -> None:
        pipe.send(("change", arguments))

    window = Dashboard(reader.readings, gather, choices, change, watts)
    window.setWindowTitle("gr-underlay")
    window.resize(*_SIZE)
    window.show()
    application.processEvents()
    # The parent writes no more, so the pipe becomes readable only when the parent has gone.
    orphaned = QSocketNotifier(pipe.fileno(), QSocketNotifier.Type.Read)
    orphaned.activated.connect(lambda: os._exit(0))
    pipe.send(("ready", None))
    _lower_priority()
    application.exec()
    os._exit(0)  # tidying up could take long at this priority


def _application(pipe: Connection) -> Any:
    from PyQt5.QtCore import QtMsgType, qInstallMessageHandler
    from PyQt5.QtWidgets import QApplication

    def end_if_fatal(kind: QtMsgType, *_: Any) -> None:
        if kind == QtMsgType.QtFatalMsg:  # Qt would abort
            _end(pipe, "the live view cannot open a window; check DISPLAY, or use xvfb-run")

    qInstallMessageHandler(end_if_fatal)
    application = QApplication(["gr_underlay"])
    qInstallMessageHandler(None)
    return application


def _lower_priority() -> None:
    """On Linux any other thread then takes the processor at once, which niceness cannot ensure."""
    os.nice(_LEAST_PRIORITY)
    with suppress(AttributeError, OSError):
        for thread in reversed(os.listdir("/proc/self/task")):  # this one last
            with suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread), os.SCHED_IDLE, os.sched_param(0))


def _fail(pipe: Connection, error: BaseException) -> NoReturn:
    traceback.print_exception(error)
    if isinstance(error, ImportError):
        _end(pipe, f"the live view cannot start: {explain(error)}")
    _end(pipe, f"the live view crashed: {type(error).__name__}: {error}")


def _end(pipe: Connection, failure: str) -> NoReturn:
    with suppress(OSError):
        pipe.send(("end", failure))
    os._exit(1)


if __name__ == "__main__":
    main(Connection(int(sys.argv[1])))
