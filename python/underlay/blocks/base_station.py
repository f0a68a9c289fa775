# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station as one block."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gnuradio import gr
from numpy.typing import ArrayLike

from ..scheduler.settings import Method
from ..underlay_python import Frame, ofdma_rx
from .allocator import allocator
from .options import AllocatorOptions, also_takes

if TYPE_CHECKING:
    from typing import Unpack


@also_takes(allocator)
class base_station(gr.hier_block2):
    """A base station: an ofdma_rx, and the allocator that it informs.

    Ports:
        in: complex stream; what the antenna hears.
        reports, status: message inputs, from every user.
        grant: message output, to every user.
        packets0, packets1, ...: message outputs; each user's PDUs.
        state, uplink, symbols: message outputs, for displays.

    Attributes:
        receiver: the ofdma_rx inside, for its counters.
        allocator: the allocator inside, for its counters and setters.

    Args:
    """

    def __init__(
        self,
        frame: Frame,
        max_interference: ArrayLike,
        outage: ArrayLike = 0.05,
        max_power: ArrayLike = 1.0,
        method: Method = "auto",
        **options: Unpack[AllocatorOptions],
    ) -> None:
        stream, nothing = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "base_station", stream, nothing)
        self.allocator = allocator(frame, max_interference, outage, max_power, method, **options)
        self.receiver = ofdma_rx(frame, lockstep=self.allocator.settings().lockstep)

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
