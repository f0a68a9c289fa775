# SPDX-License-Identifier: GPL-3.0-or-later
"""A cognitive radio as one block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..model import arguments
from ..scheduler.knowledge import PILOTS, Knowledge, spread_knowledge, with_pilots
from ..underlay_python import Frame, lte_estimator, ofdma_tx, pilot_estimator
from .options import TransmitterOptions, also_takes

if TYPE_CHECKING:
    from typing import Unpack


@also_takes(ofdma_tx, *TransmitterOptions.__annotations__)
class user(gr.hier_block2):
    """A cognitive radio: an estimator for each primary user (PU) or LTE cell, and an ofdma_tx.

    Powers are linear, in one unit of your choice.

    Ports:
        in: complex stream; what the antenna hears.
        out: complex stream; what it sends, as from ofdma_tx.
        packets: message input; PDUs to send.
        grant: message input, from the base station.
        reports, status: message outputs, to the base station.

    Attributes:
        estimators: the pilot_estimator or lte_estimator blocks inside, for their counters.
        transmitter: the ofdma_tx inside, for its counters.

    Args:
        frame: the link's Frame.
        index: which user this is, counted from 0.
        max_power: the transmitter's own limit, whatever a grant says.
        pilot_power: what each PU sends on each subcarrier, or one value for all.
        power_scale: the power of a sent sample of magnitude 1; 0 puts max_power 12 dB below it.
        lockstep: wait for the grant of each slot, as in a simulation. Turn it off on radios.
        receive_scale: the power of a received sample of magnitude 1; by default power_scale.
        knowledge: the allocator's value, or "rayleigh" for a PU without pilots. The user is silent
            while it does not hear a PU that has pilots.
        report_version: the format of the channel reports, as for pilot_estimator.
        estimator: a dictionary of further arguments for each estimator.
        cells: for each LTE cell, a dictionary of arguments for its lte_estimator, with at least
            cell_id and ports. They take the place of the pilot estimators, and of pilot_power.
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
        report_version: int = 1,
        estimator: Mapping[str, Any] | None = None,
        cells: Sequence[Mapping[str, Any]] = (),
        **options: Unpack[TransmitterOptions],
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
        settings: dict[str, Any] = {"report_version": report_version, **(estimator or {})}
        settings |= {"user": index, "power_scale": scale}
        self.estimators: list[pilot_estimator | lte_estimator] = [
            lte_estimator(frame, **(settings | dict(cell))) for cell in cells
        ] or [
            pilot_estimator(frame, primary=primary, pilot_power=power, **settings)
            for primary, power in enumerate(np.broadcast_to(pilot_powers, frame.primaries))
        ]
        if cells:
            _check_ports(cells, watch)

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


def _check_ports(cells: Sequence[Mapping[str, Any]], watch: list[int]) -> None:
    ports = [cell.get("primary", 0) + port for cell in cells for port in range(cell["ports"])]
    if sorted(ports) != watch:
        raise ValueError(
            f"cells: their ports are the PUs {ports}, but must be those with pilots, {watch}"
        )
