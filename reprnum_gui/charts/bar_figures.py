"""The value of each bar, written at its end. One item draws them all, since a slider redraws them at every move."""

import math
from itertools import pairwise
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter
from PySide6.QtWidgets import QGraphicsItem

from reprnum_gui.charts.chart import Chart, count_in_words
from reprnum_gui.look.theme import Colours
from solver.wording import beside_one

GAP = 4.0  # pixels
SLIVER = 1e-3  # of the longest bar: a shorter one may be mere rounding


class BarFigures(QGraphicsItem):
    def __init__(self, box: Any, font: QFont) -> None:
        """`box` is the plot's ViewBox."""
        super().__init__(box)
        self._box, self._font = box, font
        self._bars: list[tuple[float, float, str]] = []  # row, length and figure
        self._room = QRectF()
        self._outside = self._inside = QColor()
        self.setZValue(10)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        box.sigResized.connect(self._fit)

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._room = QRectF(self._box.rect())

    def display(self, chart: Chart, colours: Colours) -> None:
        bars = [bar for one in chart.series if one.style == "bars" for bar in zip(one.x, one.y, strict=True)]
        longest = max((abs(length) for _, length in bars if math.isfinite(length)), default=0.0)
        written = beside_one if chart.x_rule == 1 else count_in_words
        self._bars = [
            (row, length, written(length)) for row, length in bars if SLIVER * longest < abs(length) <= longest
        ]
        self._outside, self._inside = QColor(colours.ink), QColor(colours.paper)
        self.update()

    def boundingRect(self) -> QRectF:
        return self._room

    def paint(self, painter: QPainter, *_: object) -> None:
        metrics, room = QFontMetricsF(self._font), self._room
        rows = sorted(self._box.mapFromView(QPointF(0, row)).y() for row, _, _ in self._bars)
        if any(below - above < 0.8 * metrics.height() for above, below in pairwise(rows)):
            return
        painter.setFont(self._font)
        for row, length, text in self._bars:
            end, width = self._box.mapFromView(QPointF(length, row)), metrics.horizontalAdvance(text) + 2 * GAP
            spot = QRectF(end.x() - width * (length < 0), end.y() - metrics.height() / 2, width, metrics.height())
            fits = room.left() <= spot.left() and spot.right() <= room.right()
            if not fits:
                spot.translate(-math.copysign(width, length), 0)
            painter.setPen(self._outside if fits else self._inside)
            painter.drawText(spot, Qt.AlignmentFlag.AlignCenter, text)
