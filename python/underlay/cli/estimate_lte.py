# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate --pilot lte`: which cell and which subcarriers make the trace."""

from typing import Any

import numpy as np

from .._phy import BLOCK_SUBCARRIERS
from ..blocks.cell_table import Cell
from ..blocks.lte_survey import MOST_PORTS, SUBCARRIER_HZ, CellSurvey, survey_cells
from ..blocks.survey import Findings, Survey, shared_snapshots
from ..blocks.symptoms import periods
from ..files.errors import located
from ..files.recordings import Progress, Recording, no_progress
from ..underlay_python import Frame
from .estimate_diagnosis import Inspection, advise_swap, mega, usual_rate

# The middle six resource blocks, which every cell has, and the FFT that holds them.
_CENTRAL_SUBCARRIERS, _CENTRAL_FFT_SIZE = 72, 128
_BLOCK_HZ = BLOCK_SUBCARRIERS * SUBCARRIER_HZ
# The share of a recording's band that lte_estimator takes to be flat.
_FLAT_SHARE = 0.8
# Snapshots are 5 ms apart. Those of two recordings are the same if they are this near.
_SAME_SNAPSHOT_SECONDS = 1e-3
# A neighbour with fewer MIBs decoded singly is faint: its offsets and its subframes are uncertain.
_FIRM_MIBS = 3
_SUBFRAME_SECONDS = 1e-3
_EXCERPT_SECONDS = 0.1  # enough for two MIBs
_LOWEST_RATE, _HIGHEST_RATE = 1.2e6, 122.88e6  # those of lte_estimator
_PERIODS = (78, 8200)  # the samples of a symbol without its prefix, at those rates


class NoTrace(ValueError):
    """The recordings give no trace, though the `findings` list their cells."""

    def __init__(self, message: str, findings: Findings) -> None:
        super().__init__(message)
        self.findings = findings


def listen(
    inspections: list[Inspection],
    rate: float | None,
    progress: Progress,
    cell_id: int | None,
    port: int | None,
    powers: dict[str, float],
    **layout: int,
) -> Findings:
    """The cells of each recording, and the trace of one that all of them hold.

    It is the strongest unless `cell_id` names it. A `port` of None makes a user of each port.
    """
    recordings = [inspection.recording for inspection in inspections]
    if rate is None:
        fitting = _fitting_rate(inspections[0], _periods(inspections[0]))
        raise ValueError(
            f"{recordings[0].name}: LTE needs the sample rate; give --sample-rate"
            + (f" {mega(fitting)}MHz, at which it holds a cell" if fitting else "")
        )
    frame = _frame(rate, **layout)

    def scan(recording: Recording, wanted: int | None) -> CellSurvey:
        advance = progress("searching", len(recording))
        return survey_cells(recording, rate, frame, advance, wanted, **powers)

    scans = [scan(recording, None) for recording in recordings]
    lists = [found.cells for found in scans]
    try:
        for inspection, cells in zip(inspections, lists, strict=True):
            if not cells and cell_id is None:
                raise ValueError(
                    f"{inspection.recording.name}: found no LTE cell in "
                    f"{inspection.summary(rate)}; {_diagnose(inspection, rate)}"
                )
        cell_id = _strongest_shared(recordings, lists) if cell_id is None else cell_id
        users = []
        for inspection, found in zip(inspections, scans, strict=True):
            recording = inspection.recording
            named = found if _ids(found.cells) == [cell_id] else scan(recording, cell_id)
            with located(recording.name):
                _check_band(frame, rate, _cell_in(found.cells, named.cells, cell_id))
                ports = _ports_of(named, cell_id, port)
            # Cells are often recorded at so high a gain that every subframe is clipped a little.
            inspection.warn_of_clipping(ports[0], round(_SUBFRAME_SECONDS * rate))
            users.append(ports)
        columns = [column for ports in users for column in ports]
        trace = shared_snapshots(columns, _SAME_SNAPSHOT_SECONDS * rate)
    except ValueError as error:
        empty = np.empty((0, len(recordings), frame.subcarriers), np.complex64)
        details = [_details(cells, None, None) for cells in lists]
        raise NoTrace(str(error), Findings("lte", empty, [None] * len(lists), details)) from None
    details = [_details(cells, cell_id, port or 0) for cells in lists]
    return Findings("lte", trace, [ports[0] for ports in users], details)


def _periods(inspection: Inspection) -> list[float]:
    return periods(inspection.excerpt().read(), *_PERIODS)


def _holds_cell(inspection: Inspection, rate: float, swap: bool = False) -> bool:
    excerpt = inspection.excerpt(round(_EXCERPT_SECONDS * rate))
    heard, advance = excerpt.swapped() if swap else excerpt, no_progress("", 0)
    found = survey_cells(heard, rate, _frame(rate), advance, None, pilot_power=1, power_scale=1)
    return bool(found.cells)


def _fitting_rate(inspection: Inspection, lags: list[float]) -> float | None:
    """The reference signals' comb repeats within a symbol too, so the longest lag comes first."""
    rates = (usual_rate(lag * SUBCARRIER_HZ) for lag in sorted(lags, reverse=True))
    readable = (rate for rate in rates if _LOWEST_RATE <= rate <= _HIGHEST_RATE)
    return next((rate for rate in readable if _holds_cell(inspection, rate)), None)


def _diagnose(inspection: Inspection, rate: float) -> str:
    if _holds_cell(inspection, rate, swap=True):
        return advise_swap(inspection.recording)
    lags = _periods(inspection)
    if fitting := _fitting_rate(inspection, lags):
        return f"its symbols' period suggests {mega(fitting)} MS/s, at which it holds a cell"
    return inspection.verdict(
        bool(lags), "check the sample rate, and record 80 ms or more within 150 kHz of a carrier"
    )


def _details(cells: list[Cell], cell_id: int | None, port: int | None) -> dict[str, Any]:
    faint = [c for c in cells[1:] if c["mibs_decoded"] < _FIRM_MIBS and c["cell_id"] != cell_id]
    firm = [cell for cell in cells if cell not in faint]
    return {"cell_id": cell_id, "port": port, "cells": firm, "faint_cells": faint}


def _frame(rate: float, fft_size: int | None = None, subcarriers: int | None = None) -> Frame:
    """LTE's own subcarriers, or with `fft_size` those of a link at the recording's rate."""
    if fft_size is None:
        subcarriers = subcarriers or _CENTRAL_SUBCARRIERS
        fft_size = max(_CENTRAL_FFT_SIZE, 1 << (subcarriers + 1).bit_length())
        rate = fft_size * SUBCARRIER_HZ
    elif subcarriers is None:
        subcarriers = 2 * int(_CENTRAL_SUBCARRIERS / 2 * SUBCARRIER_HZ * fft_size / rate)
    return Frame(1, MOST_PORTS, fft_size, subcarriers, sample_rate=rate)


def _ids(cells: list[Cell]) -> list[int]:
    return [cell["cell_id"] for cell in cells]


def _strongest_shared(recordings: list[Recording], lists: list[list[Cell]]) -> int:
    shared = [own for own in _ids(lists[0]) if all(own in _ids(cells) for cells in lists)]
    if not shared:
        heard = "; ".join(f"{r.name}: {_ids(c)}" for r, c in zip(recordings, lists, strict=True))
        raise ValueError(f"no cell is in every recording ({heard}); estimate them one by one")
    return shared[0]


def _cell_in(listed: list[Cell], named: list[Cell], cell_id: int) -> Cell:
    """Adds it to the `listed` cells if it was found only when it was named."""
    if cell_id not in _ids(listed):
        listed.extend(cell for cell in named if cell["cell_id"] == cell_id)
        listed.sort(key=lambda cell: -cell["reference_power"])
    if cell_id not in _ids(listed):
        others = ", ".join(map(str, _ids(listed)))
        raise ValueError(
            f"found no cell {cell_id}; "
            + (f"--cell can be {others}" if others else "nor any other")
        )
    return listed[_ids(listed).index(cell_id)]


def _check_band(frame: Frame, rate: float, cell: Cell) -> None:
    """A trace holds no errors, so a subcarrier that was not observed would pass for a weak one."""
    flat = (_FLAT_SHARE * rate - 2 * abs(cell["frequency_offset_hz"])) // _BLOCK_HZ * _BLOCK_HZ
    seen = max(min(flat, cell["resource_blocks"] * _BLOCK_HZ), _CENTRAL_SUBCARRIERS * SUBCARRIER_HZ)
    most = 2 * int(seen / 2 * frame.fft_size / frame.sample_rate)
    if frame.subcarriers > most:
        raise ValueError(
            f"holds {seen / 1e6:g} MHz of cell {cell['cell_id']}; --subcarriers can be up to {most}"
        )


def _ports_of(found: CellSurvey, cell_id: int, port: int | None) -> list[Survey]:
    if not found.ports:
        raise ValueError(f"cell {cell_id} was heard too briefly for an estimate; record for longer")
    if port is None:
        return found.ports
    if port >= len(found.ports):
        last = len(found.ports) - 1
        raise ValueError(f"cell {cell_id} has no port {port}; --port can be up to {last}")
    return [found.ports[port]]
