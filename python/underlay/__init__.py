# SPDX-License-Identifier: GPL-3.0-or-later
"""Chance-constrained OFDMA uplinks that share a band with a primary user.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from typing import TYPE_CHECKING

from ._build import VERSION as __version__
from .diagnosis import explained_imports as _explained_imports

with _explained_imports():
    from .blocks.allocator import allocator
    from .blocks.base_station import base_station
    from .blocks.user import user
    from .coding.ldpc import ldpc_decode, ldpc_encode
    from .methods.allocate import METHODS, SOLVERS, allocate
    from .methods.bernstein import bernstein_bounds
    from .methods.marcum import marcum_q, marcum_q_inverse
    from .methods.outage import outage_probability
    from .model.allocation import Allocation
    from .model.bounds import BernsteinBounds
    from .model.channels import BoundedGains, EstimatedChannel, KnownGains, RayleighGains
    from .model.correlation import Correlation
    from .model.problem import PrimaryUser, Problem
    from .network.links import base_station_link, user_link
    from .simulation.run import simulate
    from .tracking.tracker import Tracker
    from .underlay_python import *  # noqa: F403  (blocks that gr_modtool adds)
    from .underlay_python import (
        Frame,
        bernstein_bounds_block,
        burst_timer,
        channel_simulator,
        interference_meter,
        lte_estimator,
        lte_source,
        ofdma_rx,
        ofdma_tx,
        packet_sink,
        packet_source,
        pilot_clock,
        pilot_estimator,
        pilot_source,
        usrp_monitor,
    )
    from .view.block import live_view

# gr_modtool adds Python blocks after the next line.
# import any pure python here

__all__ = [
    "METHODS",
    "SOLVERS",
    "Allocation",
    "BernsteinBounds",
    "BoundedGains",
    "Correlation",
    "EstimatedChannel",
    "Frame",
    "KnownGains",
    "PrimaryUser",
    "Problem",
    "RayleighGains",
    "Station",
    "Tracker",
    "__version__",
    "allocate",
    "allocator",
    "base_station",
    "base_station_link",
    "bernstein_bounds",
    "bernstein_bounds_block",
    "burst_timer",
    "channel_simulator",
    "interference_meter",
    "ldpc_decode",
    "ldpc_encode",
    "live_view",
    "lte_estimator",
    "lte_source",
    "marcum_q",
    "marcum_q_inverse",
    "ofdma_rx",
    "ofdma_tx",
    "outage_probability",
    "packet_sink",
    "packet_source",
    "pilot_clock",
    "pilot_estimator",
    "pilot_source",
    "simulate",
    "user",
    "user_link",
    "usrp_monitor",
]

if TYPE_CHECKING:
    from .radio.station import Station
else:

    def __getattr__(name: str) -> type:
        """Station loads gr-uhd, which nothing else needs."""
        if name != "Station":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with _explained_imports():
            from .radio.station import Station
        return Station
