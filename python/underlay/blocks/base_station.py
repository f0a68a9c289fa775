# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station as one block."""

from typing import Any

from gnuradio import gr
from numpy.typing import ArrayLike

from .._frame import Frame
from .._modem import ofdma_rx
from ..link.settings import Method
from .allocator import allocator


class base_station(gr.hier_block2):
    """An `ofdma_rx` and the `allocator` that it informs. The arguments are the allocator's.

    The stream input is what the antenna hears. Message inputs `reports` and `status`, from every
    user; outputs `grant`, for every user, `packets0` .. `packets<K-1>`, and for displays `state`,
    `uplink` and `symbols`.

    Attributes:
        receiver, allocator: the blocks inside, for their counters and setters.
    """

    def __init__(
        self,
        frame: Frame,
        max_interference: ArrayLike,
        outage: ArrayLike = 0.05,
        max_power: ArrayLike = 1.0,
        method: Method = "auto",
        *,
        lockstep: bool = True,
        **options: Any,
    ) -> None:
        stream, nothing = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "base_station", stream, nothing)
        self.allocator = allocator(
            frame, max_interference, outage, max_power, method, lockstep=lockstep, **options
        )
        self.receiver = ofdma_rx(frame, lockstep=lockstep)

        self.connect(self, self.receiver)
        self.msg_connect(self.receiver, "uplink", self.allocator, "uplink")
        self.msg_connect(self.allocator, "grant", self.receiver, "grant")
        for port in ("reports", "status"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self.allocator, port)
        packets = [f"packets{index}" for index in range(frame.users)]
        for block, ports in (
            (self.allocator, ["grant", "state"]),
            (self.receiver, [*packets, "uplink", "symbols"]),
        ):
            for port in ports:
                self.message_port_register_hier_out(port)
                self.msg_connect(block, port, self, port)
