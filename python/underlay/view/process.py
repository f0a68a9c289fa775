# SPDX-License-Identifier: GPL-3.0-or-later
"""The view's process, as the flowgraph's process sees it. `child.py` is the other side."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..underlay_python import Frame
from .relay import relay
from .steering import Steering

_PROGRAM = ("-m", f"{__package__}.child")
# Far longer than Python and Qt take to start on a busy machine.
_START_SECONDS = 60.0
# A killed process needs its turn at a processor to go. Ctrl-C cannot wait long for that.
_END_SECONDS = 0.2
# The window was closed, or a signal went to the whole group of processes.
_ORDERLY_ENDS = (0, -signal.SIGINT, -signal.SIGTERM, -signal.SIGHUP)
_FRAME_KEYS = ("users", "primaries", "subcarriers", "slot_duration")


class ViewProcess:
    """Opens the window, or raises OSError. It ends with this process at the latest.

    Attributes:
        relay: the block that takes the messages.
        malformed: the messages that the window could not read.
        ended: an event, set once the window has gone.
        failure: why it has gone, unless it was closed. `on_failure` is told as well.
    """

    def __init__(
        self,
        frame: Frame,
        steering: Steering | None,
        watts: bool,
        on_failure: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.malformed = 0
        self.ended = threading.Event()
        self.failure: str | None = None
        self._steering, self._on_failure = steering, on_failure
        self._is_closing = False
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = _launch(theirs.fileno())
        try:
            sizes = {key: getattr(frame, key) for key in _FRAME_KEYS}
            self._ask((sizes, steering.choices() if steering else None, watts))
            # The folder lasts only until the two are connected, so no later crash can leave it.
            with tempfile.TemporaryDirectory(prefix="gr-underlay-") as folder:
                address = f"ipc://{folder}/view"
                self.relay = relay(address)
                self._ask(address)
        except BaseException:
            self.close()
            self._pipe.close()
            raise
        threading.Thread(target=self._listen, name="live view", daemon=True).start()

    def close(self) -> None:
        """The window has nothing to save, and a kill also ends one that is stopped or stuck."""
        self._is_closing = True
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_END_SECONDS)

    def _ask(self, request: Any) -> None:
        with suppress(ConnectionError):  # its last words may still be there to read
            self._pipe.send(request)
        if not self._pipe.poll(_START_SECONDS):
            raise TimeoutError("the live view did not open its window")
        kind, content = self._hear()
        if kind != "ready":
            raise OSError(content or "the live view was closed as it opened")

    def _listen(self) -> None:
        """Sleeps, without the interpreter, until the window has something to say."""
        with self._pipe:
            while (news := self._hear())[0] != "end":
                kind, content = news
                if kind == "malformed":
                    self.malformed = content
                elif self._steering:
                    self._steering.change(*content)
        self._process.wait()
        if news[1] and not self._is_closing:
            self.failure = news[1]
            self._on_failure(news[1])
        self.ended.set()

    def _hear(self) -> tuple[str, Any]:
        """The kind and content of the next news. That of an "end" is the failure, if any."""
        try:
            news: tuple[str, Any] = self._pipe.recv()
            return news
        except (EOFError, OSError):
            status = self._process.wait()
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return "end", None if status in _ORDERLY_ENDS else f"the live view crashed: {cause}"


def _launch(pipe: int) -> subprocess.Popen[bytes]:
    """It stays in this session, because Linux weighs priorities only within one."""
    modules = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, *_PROGRAM, str(pipe)],
        pass_fds=[pipe],
        cwd="/",  # -m would import from the user's folder
        env=os.environ | {"PYTHONPATH": modules, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=None if os.environ.get("GR_UNDERLAY_TRACEBACK") else subprocess.DEVNULL,
    )
