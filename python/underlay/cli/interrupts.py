# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and SIGTERM end a command promptly, even inside a native call."""

import os
import signal
import sys
import threading
import time
from types import FrameType

from ..files.output import discard_unfinished

EXIT_STATUS = 130
# Ctrl-C must end a command within 2 s, whatever it is waiting for.
_GRACE_SECONDS, _LAST_SECONDS = 1.5, 1.9
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def handle_interrupts() -> None:
    """Raise KeyboardInterrupt on either signal, and end the process if it does not end itself."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    for number in _SIGNALS:
        signal.signal(number, _interrupt)
    os.register_at_fork(after_in_child=_restore_defaults)
    threading.Thread(target=_watch, args=(reader,), name="interrupts", daemon=True).start()


def was_interrupted() -> bool:
    """An import that is interrupted can turn the KeyboardInterrupt into another error."""
    return signal.getsignal(signal.SIGINT) == signal.SIG_IGN


def _interrupt(number: int, frame: FrameType | None) -> None:
    for each in _SIGNALS:
        signal.signal(each, signal.SIG_IGN)  # a second Ctrl-C must not break the clean-up
    signal.setitimer(signal.ITIMER_REAL, _LAST_SECONDS)  # fatal, even if _watch gets no GIL
    sys.unraisablehook = lambda _: None  # half-built objects complain as they are destroyed
    raise KeyboardInterrupt


def _restore_defaults() -> None:
    signal.set_wakeup_fd(-1)
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def _watch(reader: int) -> None:
    while os.read(reader, 1)[0] not in _SIGNALS:
        pass
    time.sleep(_GRACE_SECONDS)
    discard_unfinished()
    os._exit(EXIT_STATUS)
