# SPDX-License-Identifier: GPL-3.0-or-later
"""Axes with lines, areas and points, painted cheaply: one call to Qt for each series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999933", "#555555")
_INK, _GRID = "#222222", "#e4e4e4"


def colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


@dataclass(frozen=True)
class Series:
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Literal["line", "dashes", "area", "points", "marks"] = "line"


@dataclass(frozen=True)
class Picture:
    """What a chart shows. Without an `x_label` it is a square without scales."""

    title: str
    x_range: tuple[float, float] = (0, 1)
    y_range: tuple[float, float] = (0, 1)
    x_label: str = ""
    series: Sequence[Series] = field(default_factory=list)
    legend: Sequence[tuple[str, str]] = field(default_factory=list)  # text and colour


class Chart(QWidget):
    def __init__(self, width: int, height: int) -> None:
        super().__init__()
        self.picture = Picture("")
        self.setMinimumSize(width, height)

    def display(self, picture: Picture) -> None:
        self.picture = picture
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor("white"))
        line = painter.fontMetrics().height()
        if self.picture.x_label:
            box = QRectF(self.rect()).adjusted(3 * line, 2.8 * line, -line, -2.5 * line)
            self._paint_scales(painter, box, line)
        else:
            side = min(self.width() - line, self.height() - 2 * line)
            box = QRectF((self.width() - side) / 2, 1.5 * line, side, side)
        self._paint_heading(painter, box.left(), line)
        painter.setPen(QColor("#999999"))
        painter.drawRect(box)
        painter.setClipRect(box)
        for series in self.picture.series:
            _paint_series(painter, series, _polygon(self._place(box, series.x, series.y)))
        painter.end()

    def _place(self, box: QRectF, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Pixels, of which those far outside the box are drawn in to its edge."""
        across = np.interp(
            np.asarray(x, float), self.picture.x_range, (box.left() - 1, box.right() + 1)
        )
        up = np.interp(
            np.asarray(y, float), self.picture.y_range, (box.bottom() + 1, box.top() - 1)
        )
        return np.column_stack(np.broadcast_arrays(across, up))

    def _paint_heading(self, painter: QPainter, left: float, line: int) -> None:
        painter.save()
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor(_INK))
        painter.drawText(QPointF(left, 1.1 * line), self.picture.title)
        painter.restore()
        for text, ink in self.picture.legend:
            painter.setPen(QColor(ink))
            painter.drawText(QPointF(left, 2.3 * line), text)
            left += painter.fontMetrics().horizontalAdvance(text) + line

    def _paint_scales(self, painter: QPainter, box: QRectF, line: int) -> None:
        def label(text: str, x: float, y: float) -> None:
            painter.setPen(QColor(_INK))
            width = painter.fontMetrics().horizontalAdvance(text)
            painter.drawText(QPointF(x - width / 2, y + line / 3), text)

        xs, ys = _ticks(*self.picture.x_range), _ticks(*self.picture.y_range)
        for value, (x, _) in zip(xs, self._place(box, xs, 0), strict=True):
            label(f"{value:g}", x, box.bottom() + 0.7 * line)
        for value, (_, y) in zip(ys, self._place(box, 0, ys), strict=True):
            painter.setPen(QColor(_GRID))
            painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
            label(f"{value:g}", box.left() - 1.3 * line, y)
        label(self.picture.x_label, box.center().x(), box.bottom() + 1.8 * line)


def _paint_series(painter: QPainter, series: Series, polygon: QPolygonF) -> None:
    ink = QColor(series.colour)
    if series.style == "area":
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(ink)
        painter.drawPolygon(polygon)
    elif series.style in ("points", "marks"):
        painter.setPen(QPen(ink, 2 if series.style == "points" else 4))
        painter.drawPoints(polygon)
    else:
        dashed = series.style == "dashes"
        painter.setPen(QPen(ink, 1, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine))
        painter.drawPolyline(polygon)


def _polygon(pixels: np.ndarray) -> QPolygonF:
    """Filled in place, because a QPointF for each point would take a hundred times as long."""
    polygon = QPolygonF(len(pixels))
    if len(pixels):
        memory = polygon.data()
        memory.setsize(pixels.nbytes)
        np.frombuffer(memory)[:] = pixels.ravel()
    return polygon


def _ticks(low: float, high: float) -> np.ndarray:
    rough = (high - low) / 6
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
