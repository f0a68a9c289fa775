# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the messages of each port into readings."""

from collections.abc import Callable, Sequence
from typing import Any

import pmt

from ..blocks.messages import to_python
from .courtesy import give_way
from .readings import Readings

PORTS = ("state", "measurements", "uplink", "symbols")
_POINTS = pmt.intern("points")


class Reader:
    """Skips the messages that newer ones replace, and counts those that are `malformed`."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        self.malformed = 0
        self._ports: dict[str, tuple[Callable[[Any], None], int | None]] = {
            "state": (lambda m: readings.add_state(to_python(m)), 1),
            "measurements": (lambda m: readings.add_measurement(to_python(m)), None),
            "uplink": (lambda m: readings.add_uplink(to_python(m)), None),
            "symbols": (self._add_points, 2 * readings.frame.users),
        }

    def read(
        self, port: str, messages: Sequence[Any], decode: Callable[[Any], Any] = lambda m: m
    ) -> None:
        """`messages` begin with the oldest, and `decode` makes a PMT of one."""
        add, newest = self._ports[port]
        for message in messages[-newest if newest else 0 :]:
            give_way()
            try:
                add(decode(message))
            except ValueError:
                self.malformed += 1

    def _add_points(self, pdu: Any) -> None:
        if not (pdu is not None and pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
            raise ValueError("symbols must be a PDU of complex values")
        fields = to_python(pmt.cons(pmt.cons(_POINTS, pmt.cdr(pdu)), pmt.car(pdu)))
        self.readings.add_points(fields, fields["points"])
