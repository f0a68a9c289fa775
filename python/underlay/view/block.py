# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view as a block."""

import weakref
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from ..underlay_python import Frame
from .courtesy import give_way
from .reader import PORTS, Reader
from .readings import Readings
from .steering import Steering

# GNU Radio's own limit on a queue. A flood then cannot keep the widget from drawing.
_MOST_AT_ONCE = 8192


class live_view(gr.basic_block):
    """Shows the grant, interference, outage, goodput and constellations in a Qt widget or window.

    No Python runs when a message arrives. The widget, however, draws in this process, where it
    takes turns at the interpreter with the allocator. Use `separate` if grants must be prompt.

    Ports:
        state, uplink, symbols: message inputs, from the base station. Any may stay unconnected.
        measurements: message input, from every interference_meter.

    Args:
        frame: the link's Frame.
        allocator: if given, the view has controls for its target, limit, weights and method.
        meters: those whose limit follows the control, one for each primary user.
        watts: whether powers are in watts, and so are shown in dBm rather than dB.
        separate: open a window at once, in a process of low priority, in place of the widget. It
            lasts as long as this block, and the flowgraph goes on if it is closed.

    Counters:
        messages_malformed(): Messages that could not be read.
    """

    def __init__(
        self,
        frame: Frame,
        allocator: Any = None,
        meters: Sequence[Any] = (),
        watts: bool = False,
        separate: bool = False,
    ) -> None:
        gr.basic_block.__init__(self, "live_view", None, None)
        if not isinstance(frame, Frame):
            raise ValueError(f"frame must be a Frame, not {type(frame).__name__}")
        self._reader = Reader(Readings(frame))
        self._steering = None if allocator is None else Steering(allocator, meters)
        self._watts = watts
        self._widget: Any = None
        self._process = None
        for port in PORTS:
            self.message_port_register_in(pmt.intern(port))
        if separate:
            from .process import ViewProcess

            self._process = ViewProcess(frame, self._steering, watts, gr.logger("live_view").error)
            weakref.finalize(self, self._process.close)
            # A flowgraph connects whatever this returns, so the messages never come to Python.
            self.to_basic_block = self._process.relay.to_basic_block

    def widget(self) -> Any:
        """The QWidget, made at the first call. It needs a QApplication, and `separate` off."""
        if self._process:
            raise RuntimeError("a live_view with separate=True has its own window, and no widget")
        from .dashboard import Dashboard

        if self._widget is None:
            steering = self._steering
            choices, change = (steering.choices(), steering.change) if steering else (None, None)
            readings = self._reader.readings
            self._widget = Dashboard(readings, self._gather, choices, change, self._watts)
        return self._widget

    def messages_malformed(self) -> int:
        return (self._process or self._reader).malformed

    def _gather(self) -> None:
        for name in PORTS:
            port, messages = pmt.intern(name), []
            for _ in range(_MOST_AT_ONCE):
                if (message := self.delete_head_nowait(port)) is None:
                    break
                messages.append(message)
                give_way()
            self._reader.read(name, messages)
            while messages:  # freeing them all at once would take too long a turn
                give_way()
                messages.pop()
