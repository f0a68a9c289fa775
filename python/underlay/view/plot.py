# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows a Picture with pyqtgraph."""

import html
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPalette, QResizeEvent
from PyQt5.QtWidgets import QGraphicsItem, QLabel, QSizePolicy, QVBoxLayout, QWidget

# isort: split
import pyqtgraph as pg  # takes the binding of Qt that is already imported

from .courtesy import give_way
from .pictures import Picture, Series

_INK, _FRAME = "#222222", "#999999"
_GRID_OPACITY = 0.25
_MOST_TICKS = 6
_MARGIN, _END_PIXELS = 4, 15
_DOT_PIXELS = {"points": 2, "marks": 4}
_STROKE_LENGTH = 1e-3  # less than a pixel on every scale


class _Courteous:
    """pyqtgraph holds the interpreter while it paints a plot, so each item gives way."""

    def paint(self, *arguments: Any) -> None:
        give_way()
        super().paint(*arguments)  # type: ignore[misc]
        give_way()


class _Curve(_Courteous, pg.PlotCurveItem):
    pass


class _Dots(_Curve):
    """Very short, thick strokes. A ScatterPlotItem takes five times as long."""

    def setData(self, x: ArrayLike = (), y: ArrayLike = (), **options: Any) -> None:
        ends = np.add.outer(x, (0, _STROKE_LENGTH)).ravel()
        super().setData(ends, np.repeat(y, 2), connect="pairs", **options)


class _Axis(_Courteous, pg.AxisItem):
    """Has one level of ticks, and is painted again only when its range or size changes."""

    def __init__(self, side: str) -> None:
        super().__init__(side, pen=_FRAME, textPen=_INK, maxTickLength=0)
        self.setStyle(tickAlpha=_GRID_OPACITY, hideOverlappingLabels=False)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def boundingRect(self) -> QRectF:
        """With room for the numbers at the ends, which pyqtgraph leaves out beside a grid."""
        room = _END_PIXELS if self.grid else 0
        return super().boundingRect().adjusted(0, -room, 0, room)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        rough = (high - low) / _MOST_TICKS
        decade = 10.0 ** math.floor(math.log10(rough))
        return [(next(decade * step for step in (1, 2, 5, 10) if decade * step >= rough), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        give_way()
        return [f"{round(value, 9) + 0:g}" for value in values]

    def drawPicture(self, *arguments: Any) -> None:
        give_way()
        super().drawPicture(*arguments)
        give_way()


class Plot(QWidget):
    """A title, a legend and axes, or a bare square if the first picture has no `x_label`.

    The texts are Qt's own labels, which paint themselves without the interpreter.
    """

    def __init__(self, picture: Picture) -> None:
        super().__init__()
        self.picture = Picture("")
        self._items: dict[tuple[int, str, str], Any] = {}
        self._is_square = not picture.x_label
        self._paint_white()
        self._title, self._legend = _label(Qt.TextFormat.PlainText), _label(Qt.TextFormat.RichText)
        font = self._title.font()
        font.setBold(True)
        self._title.setFont(font)
        self._view = pg.GraphicsView(background="w")
        self._view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._box = pg.ViewBox(border=_FRAME, enableMouse=False, enableMenu=False)
        self._box.disableAutoRange()
        column = QVBoxLayout(self)
        column.setSpacing(0)
        column.setContentsMargins(0, _MARGIN, 0, _MARGIN)
        column.addWidget(self._title)
        grid = pg.GraphicsLayout()
        grid.setSpacing(0)
        self._view.setCentralItem(grid)
        if self._is_square:
            grid.setContentsMargins(0, 0, 1, 1)  # for the border
            grid.addItem(self._box)
            column.addWidget(self._view, 1)
            self.setMinimumSize(100, 140)
        else:
            self._add_axes(column, grid, picture.x_label)
            self.setMinimumSize(420, 220)
        self.display(picture)

    def display(self, picture: Picture) -> None:
        shown, self.picture = self.picture, picture
        give_way()
        self._title.setText(picture.title)
        if picture.legend != shown.legend:
            entries = (
                f'<font color="{c}">{html.escape(text)}</font>' for text, c in picture.legend
            )
            self._legend.setText(("&nbsp;" * 4).join(entries))
        if (picture.x_range, picture.y_range) != (shown.x_range, shown.y_range):
            give_way()
            self._box.setRange(xRange=picture.x_range, yRange=picture.y_range, padding=0)
        keys = [(index, each.style, each.colour) for index, each in enumerate(picture.series)]
        for key, item in self._items.items():
            item.setVisible(key in keys)
        for key, series in zip(keys, picture.series, strict=True):
            give_way()
            if key not in self._items:
                self._items[key] = _item(series)
                self._box.addItem(self._items[key], ignoreBounds=True)
            # What lies beyond the range, such as the level of a silent slot, is drawn at its edge.
            x, y = np.asarray(series.x, float), np.clip(series.y, *picture.y_range)
            self._items[key].setData(x=x, y=np.full(x.shape, y))
        give_way()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._is_square:
            side = self.height() - self._title.height() - 2 * _MARGIN
            beside = max((self.width() - side) // 2, _MARGIN)
            below = _MARGIN + max(side - (self.width() - 2 * beside), 0)
            self.layout().setContentsMargins(beside, _MARGIN, beside, below)

    def _paint_white(self) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor("white"))
        palette.setColor(QPalette.ColorRole.WindowText, QColor(_INK))
        self.setPalette(palette)
        self.setAutoFillBackground(True)

    def _add_axes(self, column: QVBoxLayout, grid: Any, x_label: str) -> None:
        line = self.fontMetrics().height()
        left, bottom = _Axis("left"), _Axis("bottom")
        left.setWidth(3 * line)
        left.setGrid(255)
        bottom.setHeight(line + 4)
        grid.setContentsMargins(0, line // 2 + 1, line, 0)
        grid.addItem(self._box, 0, 1)
        for axis, place in ((left, (0, 0)), (bottom, (1, 1))):
            axis.linkToView(self._box)
            axis.setZValue(self._box.zValue() - 1)
            grid.addItem(axis, *place)
        caption = QLabel(x_label, alignment=Qt.AlignmentFlag.AlignCenter)
        for label in (self._title, self._legend, caption):
            label.setContentsMargins(3 * line, 0, line if label is caption else 0, 0)
        column.addWidget(self._legend)
        column.addWidget(self._view, 1)
        column.addWidget(caption)


def _label(text_format: Qt.TextFormat) -> QLabel:
    """One line, whose text changes no layout."""
    label = QLabel(textFormat=text_format)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    label.setFixedHeight(label.fontMetrics().height())
    return label


def _item(series: Series) -> Any:
    if series.style == "area":
        return _Curve(pen=None, brush=series.colour, fillLevel="enclosed")
    if series.style in _DOT_PIXELS:
        return _Dots(pen=pg.mkPen(series.colour, width=_DOT_PIXELS[series.style]))
    dashes = Qt.PenStyle.DashLine if series.style == "dashes" else Qt.PenStyle.SolidLine
    return _Curve(pen=pg.mkPen(series.colour, style=dashes), skipFiniteCheck=True)
