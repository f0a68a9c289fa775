# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a simulated loop behind a live view."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from gnuradio import blocks, gr

from ..simulation.loop import Loop
from .process import ViewProcess
from .steering import Steering


class _Closed(Exception):
    """Ends a run before its last slot."""


def show(loop: Loop) -> None:
    """Runs `loop`, no faster than real time, until it is over, the window closes, or Ctrl-C.

    The window has a process of its own. Raises OSError if that cannot start, or crashes.
    """
    steering = Steering(loop.base_station.allocator, loop.meters)
    with closing(ViewProcess(loop.scenario.frame, steering, watts=True)) as view:
        attach_view(loop, view.relay)
        with _noting_interruptions() as interruptions, suppress(_Closed):

            def end_if_closed(slots_done: int) -> None:
                if interruptions or view.ended.is_set():
                    raise _Closed

            loop.run_slots(end_if_closed)
    if view.failure:
        raise OSError(view.failure)


def attach_view(loop: Loop, view: Any) -> None:
    """Connects a block with the ports of live_view, and a throttle, to a loop not yet started."""
    for port in ("state", "uplink", "symbols"):
        loop.msg_connect(loop.base_station, port, view, port)
    for meter in loop.meters:
        loop.msg_connect(meter, "measurements", view, "measurements")
    loop.connect(
        loop.interference(0),
        blocks.throttle(gr.sizeof_gr_complex, loop.scenario.frame.sample_rate),
        blocks.null_sink(gr.sizeof_gr_complex),
    )


@contextmanager
def _noting_interruptions() -> Iterator[list[int]]:
    """Ctrl-C is an ordinary end of a watched run, which still gets its summary."""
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
