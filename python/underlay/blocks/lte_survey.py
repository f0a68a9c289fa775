# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a free-running lte_estimator over a recording."""

from collections.abc import Callable
from dataclasses import dataclass

from gnuradio import gr

from .. import _phy
from ..files.recordings import Recording
from ..underlay_python import Frame, lte_estimator
from .cell_table import Cell
from .survey import Collector, Player, Survey, joined, play

SUBCARRIER_HZ = _phy.SUBCARRIER_SPACING
MOST_PORTS = _phy.MAX_PORTS
_SHORTEST_SECONDS = 0.01  # a radio frame; no cell can be found in less


@dataclass(frozen=True)
class CellSurvey:
    """The cells, strongest first, and the estimates for each antenna port of the reported one."""

    cells: list[Cell]
    ports: list[Survey]


def survey_cells(
    recording: Recording,
    sample_rate: float,
    frame: Frame,
    progress: Callable[[int], object],
    cell_id: int | None,
    *,
    pilot_power: float,
    power_scale: float,
) -> CellSurvey:
    """Without `cell_id` it lists every cell, and its estimates may pass from one to another.

    The frame has a primary user for each port. `progress` is told of each stretch of samples.
    """
    cells: dict[int, Cell] = {}
    ports: dict[int, list[Survey]] = {}
    powers = {"pilot_power": pilot_power, "power_scale": power_scale}
    stretches = recording.stretches()
    # A gap moves the cell's frames, so the search begins anew after each.
    for stretch in stretches:
        if len(stretches) > 1 and len(stretch) < _SHORTEST_SECONDS * sample_rate:
            continue
        found = _survey_stretch(stretch, sample_rate, frame, progress, cell_id, **powers)
        for cell in found.cells:
            cell["frame_start"] += stretch.first
            cells.setdefault(cell["cell_id"], cell)
        for port, own in enumerate(found.ports):
            start = stretch.first - recording.first
            ports.setdefault(port, []).append(own.placed(recording, start=start))
    listed = list(cells.values())
    if len(stretches) > 1:
        listed.sort(key=lambda cell: -cell["reference_power"])
    return CellSurvey(listed, [joined(surveys) for surveys in ports.values()])


def _survey_stretch(
    recording: Recording,
    sample_rate: float,
    frame: Frame,
    progress: Callable[[int], object],
    cell_id: int | None,
    *,
    pilot_power: float,
    power_scale: float,
) -> CellSurvey:
    graph, collector = gr.top_block(), Collector()
    player = Player(recording, 0)
    estimator = lte_estimator(
        frame,
        cell_id=cell_id,
        reference_power=pilot_power,
        power_scale=power_scale,
        free_running=True,
        sample_rate=sample_rate,
    )
    graph.connect(player, estimator)
    graph.msg_connect(estimator, "reports", collector.block, "in")
    play(graph, player, progress)
    collector.finish()
    # A report's noise is that in one of the frame's subcarriers.
    sent_power = pilot_power * frame.sample_rate / frame.fft_size / SUBCARRIER_HZ
    ports = [collector.survey(p, sent_power) for p in sorted(collector.rows)]
    cells = estimator.cells()
    for cell in cells:
        del cell["reported"]
    return CellSurvey(cells, ports)
