# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as Python dictionaries, and a block that hands them to a function."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _messages


def to_python(message: Any) -> dict[str, Any]:
    """The fields of a message, with vectors as flat NumPy arrays.

    Never raises: what is no dictionary is empty, and a value of a foreign type is None.
    """
    return _messages.to_python(message)


def to_pmt(fields: dict[str, Any]) -> Any:
    """A message of these fields. Arrays are flattened to s32, f64 or c32 vectors."""
    return _messages.to_pmt(fields)


class listener(gr.basic_block):
    """Calls a function with the fields of each message on the port `in`."""

    def __init__(self, function: Callable[[dict[str, Any]], None]) -> None:
        gr.basic_block.__init__(self, "listener", None, None)
        self._function = function
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._hear)

    def _hear(self, message: Any) -> None:
        self._function(to_python(message))
