"""A handle to drag on a plot. pyqtgraph's own works out its outline again, in Python, at every move."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QTransform
from PySide6.QtWidgets import QGraphicsEllipseItem

from gui.plots.drawing.looks import wash
from gui.theme import colour

_RADIUS = 11


class Ring(QGraphicsEllipseItem):
    """It stays where it is put. `pulled` is told where in the view a drag would have it."""

    def __init__(
        self, box: pg.ViewBox, pulled: Callable[[QPointF], None], released: Callable[[], None]
    ) -> None:
        super().__init__(-_RADIUS, -_RADIUS, 2 * _RADIUS, 2 * _RADIUS)
        self._box, self._pulled, self._released = box, pulled, released
        self._grip, self._lit = QPointF(), QColor()
        self.moving = False
        box.addItem(self, ignoreBounds=True)
        # With Qt's own flag for keeping its size, pyqtgraph would look for the pointer in the wrong place.
        box.sigTransformChanged.connect(lambda: self._keep_size(box.childGroup.transform()))

    def _keep_size(self, to_pixels: QTransform) -> None:
        if to_pixels.isInvertible():
            self.setTransform(QTransform.fromScale(1 / to_pixels.m11(), 1 / to_pixels.m22()))

    def set_tint(self, name: str) -> None:
        self.setPen(QPen(colour(name, False), 2))
        self._lit = wash(name, False, 70)

    def paint(self, painter: QPainter, *options: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        super().paint(painter, *options)

    def hoverEvent(self, event: Any) -> None:
        over = not event.isExit() and event.acceptDrags(Qt.MouseButton.LeftButton)
        self.setBrush(self._lit if over else Qt.BrushStyle.NoBrush)

    def mouseDragEvent(self, event: Any) -> None:
        if event.button() is not Qt.MouseButton.LeftButton:
            return
        event.accept()
        if event.isStart():
            self._grip = self.pos() - self._box.mapSceneToView(event.buttonDownScenePos())
        self.moving = not event.isFinish()
        self._pulled(self._grip + self._box.mapSceneToView(event.scenePos()))
        if event.isFinish():
            self._released()
