# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays the charts and controls out, and keeps them fresh."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QLabel, QScrollArea, QWidget

from . import pictures
from .controls import Controls
from .courtesy import give_way
from .pictures import Picture
from .plot import Plot
from .readings import Readings
from .steering import Choices

_TICK_MILLISECONDS = 100
_MOST_CONSTELLATIONS = 8


class Dashboard(QWidget):
    """Calls `gather` and redraws one part at each tick. Without `choices` it has no controls."""

    def __init__(
        self,
        readings: Readings,
        gather: Callable[[], None],
        choices: Choices | None,
        change: Callable[..., None] | None,
        watts: bool,
    ) -> None:
        super().__init__()
        self._gather = gather
        self._parts: list[list[tuple[Plot, Callable[[], Picture]]]] = []
        self._ticks = 0
        decibels = pictures.Decibels(watts)
        grid = QGridLayout(self)
        drawings: list[Callable[[], Picture]] = [
            partial(pictures.grant, readings, decibels),
            partial(pictures.interference, readings, decibels),
            partial(pictures.goodput, readings),
            partial(pictures.outage, readings),
        ]
        for index, draw in enumerate(drawings):
            chart = Plot(draw())
            grid.addWidget(chart, *divmod(index, 2))
            grid.setRowStretch(index // 2, 3)
            grid.setColumnStretch(index % 2, 1)
            self._parts.append([(chart, draw)])
        grid.addLayout(self._constellations(readings), 2, 0, 1, 2)
        grid.setRowStretch(2, 2)
        self._readings = readings
        self._protection = QLabel(objectName="Protection", wordWrap=True)
        grid.addWidget(self._protection, 3, 0, 1, 2)
        if choices and change:
            grid.addWidget(_scrolling(Controls(choices, change, decibels)), 0, 2, 4, 1)
        self.refresh()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MILLISECONDS)

    def refresh(self) -> None:
        """Brings every chart up to date at once."""
        for _ in self._parts:
            self._tick()

    def _constellations(self, readings: Readings) -> QHBoxLayout:
        row, part = QHBoxLayout(), []
        for user in range(min(readings.frame.users, _MOST_CONSTELLATIONS)):
            draw = partial(pictures.constellation, readings, user)
            chart = Plot(draw())
            row.addWidget(chart)
            part.append((chart, draw))
        self._parts.append(list(part))
        return row

    def _tick(self) -> None:
        self._gather()
        turn = self._ticks % len(self._parts)
        for chart, draw in self._parts[turn]:
            give_way()
            chart.display(draw())
        if turn == 0:
            self._protection.setText(pictures.protection(self._readings))
        self._ticks += 1


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(widget)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFixedWidth(widget.sizeHint().width() + 20)
    return area
