# SPDX-License-Identifier: GPL-3.0-or-later
"""A cognitive radio as one block."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .._frame import Frame
from .._modem import ofdma_tx
from .._sensing import pilot_estimator
from ..link.knowledge import PILOTS, Knowledge, spread_knowledge, with_pilots
from ..model import arguments


class user(gr.hier_block2):
    """A `pilot_estimator` for each PU, and an `ofdma_tx`.

    The stream input is what the antenna hears, and the output what it sends. Message inputs
    `packets` and `grant`; outputs `reports` and `status`, for the base station.

    Args:
        index: which of the frame's users this is.
        max_power: the transmitter's own limit.
        pilot_power: what each PU sends on each subcarrier, or one value for all.
        power_scale: the power of a sent sample of magnitude 1; 0 puts max_power 12 dB below it.
        receive_scale: the same for a received sample; None means `power_scale`.
        knowledge: as given to the allocator; "rayleigh" stands for any PU without pilots. The
            transmitter is silent while the pilots of another PU are not heard.
        estimator: more arguments for the estimators.
        options: more arguments for the transmitter.

    Attributes:
        estimators, transmitter: the blocks inside, for their counters.
    """

    def __init__(
        self,
        frame: Frame,
        index: int,
        max_power: float,
        pilot_power: ArrayLike = 1.0,
        power_scale: float = 0.0,
        lockstep: bool = True,
        *,
        receive_scale: float | None = None,
        knowledge: Knowledge = PILOTS,
        estimator: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "user", stream, stream)
        watch = with_pilots(spread_knowledge(knowledge, frame))
        self.transmitter = ofdma_tx(
            frame, index, max_power, power_scale, lockstep, watch=watch, **options
        )
        pilot_powers = arguments.real_array("pilot_power", pilot_power, 1)
        arguments.require_fit("pilot_power", pilot_powers.shape, (frame.primaries,))
        scale = self.transmitter.power_scale() if receive_scale is None else receive_scale
        self.estimators = [
            pilot_estimator(
                frame,
                user=index,
                primary=primary,
                pilot_power=power,
                power_scale=scale,
                **(estimator or {}),
            )
            for primary, power in enumerate(np.broadcast_to(pilot_powers, frame.primaries))
        ]

        for port in ("packets", "grant"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self.transmitter, port)
        self.message_port_register_hier_out("reports")
        self.message_port_register_hier_out("status")
        for block in self.estimators:
            self.connect(self, block)
            self.msg_connect(block, "reports", self, "reports")
            self.msg_connect(block, "reports", self.transmitter, "reports")
        self.msg_connect(self.transmitter, "status", self, "status")
        self.connect(self.transmitter, self)
