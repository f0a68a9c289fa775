# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view as a block."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.messages import to_python
from ..underlay_python import Frame
from .readings import Readings

_PORTS = ("state", "measurements", "uplink", "symbols")


class live_view(gr.basic_block):
    """Shows the grant, interference, outage, goodput and constellations in a Qt widget.

    The ports have no handlers. The widget empties them a few times a second, so that a message
    does not take the interpreter from the allocator when it arrives.

    Ports:
        state, uplink, symbols: message inputs, from the base station. Any may stay unconnected.
        measurements: message input, from every interference_meter.

    Args:
        frame: the link's Frame.
        allocator: if given, the widget has controls for its target, limit, weights and method.
        meters: those whose limit follows the control, one for each primary user.
        watts: whether powers are in watts, and so are shown in dBm rather than dB.

    Counters:
        messages_malformed(): Messages that could not be read.
    """

    def __init__(
        self, frame: Frame, allocator: Any = None, meters: Sequence[Any] = (), watts: bool = False
    ) -> None:
        gr.basic_block.__init__(self, "live_view", None, None)
        if not isinstance(frame, Frame):
            raise ValueError(f"frame must be a Frame, not {type(frame).__name__}")
        self._readings = Readings(frame)
        self._steering = (allocator, list(meters))
        self._watts = watts
        self._widget: Any = None
        self._malformed = 0
        for port in _PORTS:
            self.message_port_register_in(pmt.intern(port))

    def widget(self) -> Any:
        """The QWidget, made at the first call. It needs a QApplication."""
        from .dashboard import Dashboard

        if self._widget is None:
            self._widget = Dashboard(self._readings, self._gather, *self._steering, self._watts)
        return self._widget

    def messages_malformed(self) -> int:
        return self._malformed

    def _gather(self) -> None:
        readings = self._readings
        self._read("state", lambda m: readings.add_state(to_python(m)), newest=1)
        self._read("measurements", lambda m: readings.add_measurement(to_python(m)))
        self._read("uplink", lambda m: readings.add_uplink(to_python(m)))
        self._read("symbols", self._add_points, newest=2 * readings.frame.users)

    def _read(self, name: str, add: Callable[[Any], None], newest: int | None = None) -> None:
        port = pmt.intern(name)
        messages = [self.delete_head_nowait(port) for _ in range(self.nmsgs(port))]
        for message in messages[-newest if newest else 0 :]:
            try:
                add(message)
            except ValueError:
                self._malformed += 1

    def _add_points(self, pdu: Any) -> None:
        if not (pdu is not None and pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
            raise ValueError("symbols must be a PDU of complex values")
        points = np.array(pmt.c32vector_elements(pmt.cdr(pdu)), complex)
        self._readings.add_points(to_python(pmt.car(pdu)), points)
