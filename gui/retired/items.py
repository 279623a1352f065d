"""A tinted half-plane and a set of markers, as items for a pyqtgraph view."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from gui.plots.drawing.chart import Series
from gui.plots.drawing.painting import paint_symbol
from model.arrays import Reals


class _AcrossTheView(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.area = QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        if isinstance(box := self.getViewBox(), pg.ViewBox):
            self.prepareGeometryChange()
            self.area = box.viewRect()

    def boundingRect(self) -> QRectF:
        return self.area


class HalfPlane(_AcrossTheView):
    def __init__(self, right: bool, tint: QColor) -> None:
        super().__init__()
        self._right, self._tint = right, tint

    def paint(self, painter: QPainter, *options: Any) -> None:
        side = max if self._right else min
        left, right = side(self.area.left(), 0), side(self.area.right(), 0)
        painter.fillRect(QRectF(left, self.area.top(), right - left, self.area.height()), self._tint)


class Markers(_AcrossTheView):
    def __init__(self, looks: Series, dark: bool) -> None:
        super().__init__()
        self._looks, self._dark = looks, dark
        self._points: list[QPointF] = []

    def place(self, x: Reals, y: Reals) -> None:
        known = np.isfinite(x + y)
        self._points = list(map(QPointF, x[known].tolist(), y[known].tolist()))
        self.update()

    def paint(self, painter: QPainter, *options: Any) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for point in filter(self.area.contains, self._points):
            paint_symbol(painter, self._looks, to_pixels.map(point), self._looks.size, self._dark)
