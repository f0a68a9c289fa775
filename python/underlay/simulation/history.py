# SPDX-License-Identifier: GPL-3.0-or-later
"""The grants and measurements of every slot of a run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..scheduler.grant import NO_TRANSMISSIONS, TRANSMISSION_COLUMNS
from .loop import Loop

_GRANT_KEYS = (
    "user",
    "power",
    "bits",
    "code_rate",
    "sounding_power",
    "frequency_offset",
    "references",
    "sounding_comb",
    "acknowledged",
    "max_delay",
)


class History:
    """Listens to a loop that has not started. Its memory grows with the run."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._grants: list[dict[str, Any]] = []
        self._interference: list[list[float]] = [[] for _ in loop.meters]
        self._delivered: list[np.ndarray] = []
        self._follow(loop, loop.base_station, "grant", self._grants, _once_a_slot)
        self._follow(
            loop, loop.base_station, "uplink", self._delivered, lambda m: [m["delivered_bytes"]]
        )
        for meter, series in zip(loop.meters, self._interference, strict=True):
            self._follow(loop, meter, "measurements", series, lambda m: [m["interference"]])

    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays of grants.npz that describe the run; see docs/scenarios.md."""
        slots = self._loop.slots_done()
        grants = self._grants[:slots]
        return {
            **{key: np.array([grant[key] for grant in grants]) for key in _GRANT_KEYS},
            "transmissions": np.vstack(
                [NO_TRANSMISSIONS, *(each["transmissions"] for each in grants)]
            ),
            "interference": np.array([series[:slots] for series in self._interference]).T,
            "delivered_bytes": np.array(self._delivered[:slots]),
        }

    @staticmethod
    def _follow(
        loop: Loop, block: Any, port: str, series: list, rows: Callable[[dict[str, Any]], list]
    ) -> None:
        loop.listen(block, port, lambda message: series.extend(rows(message)))
        loop.probes.append(partial(len, series))


def _once_a_slot(grant: dict[str, Any]) -> list[dict[str, Any]]:
    """As grants of one slot each, but with transmissions that count their slot from 0."""
    first = grant["first_slot"]
    rows = grant["transmissions"].reshape(-1, TRANSMISSION_COLUMNS).astype(np.int64)
    rows[:, 0] += first
    return [
        grant
        | {
            "sounding_comb": comb,
            "acknowledged": grant["acknowledged"] + offset,
            "transmissions": rows[rows[:, 0] == first + offset],
        }
        for offset, comb in enumerate(grant["sounding_comb"])
    ]
