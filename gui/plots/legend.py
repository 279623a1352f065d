"""A legend that flows in rows under its plot, so that it hides no curve."""

from dataclasses import dataclass

from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QLinearGradient, QPainter, QPen

from gui.plots.canvas import COLOUR_SCALE, image_span, pen_of, wash
from gui.plots.chart import Chart, Series
from gui.theme import colour

_SWATCH, _GAP = 20, 10


@dataclass(frozen=True, eq=False)
class Entry:
    """A series; or a patch of a named colour and opacity; or, with neither, the colour scale."""

    text: str
    series: Series | None = None
    patch: tuple[str, int] | None = None

    @property
    def looks(self) -> tuple[object, ...]:
        series = self.series
        return (self.text, self.patch, series and (series.colour, series.line, series.width, series.symbol))

    @property
    def width(self) -> int:
        return _SWATCH if self.series or self.patch else 4 * _SWATCH


def entries_of(chart: Chart) -> list[Entry]:
    entries = [
        Entry(series.name, series) if series.lower is None else Entry(series.name, patch=(series.colour, 90))
        for series in chart.series
        if series.in_legend
    ]
    if chart.shade:
        entries.append(Entry(chart.shade.name, patch=("bad", 45)))
    if image := chart.image:
        low, high = image_span(image)
        entries += [
            Entry(f"{low:+.2f} to {high:+.2f} {image.axis.unit}"),
            Entry(image.missing, patch=("bad", 255)),
        ]
    return entries


def lay_out(entries: list[Entry], metrics: QFontMetrics, width: float) -> list[QRectF]:
    """Each entry's box, from the legend's top left."""
    boxes: list[QRectF] = []
    x, y, height = 0.0, 0.0, metrics.height() + 2
    for entry in entries:
        extent = min(entry.width + 4 + metrics.horizontalAdvance(entry.text) + 1, width)
        if x and x + extent > width:
            x, y = 0.0, y + height
        boxes.append(QRectF(x, y, extent, height))
        x += extent + _GAP
    return boxes


def paint_entry(painter: QPainter, entry: Entry, box: QRectF, dark: bool) -> None:
    swatch = QRectF(box.left(), box.center().y() - 5, entry.width, 10)
    if entry.patch:
        painter.fillRect(swatch, wash(entry.patch[0], dark, entry.patch[1]))
    elif entry.series is None:
        gradient = QLinearGradient(swatch.topLeft(), swatch.topRight())
        gradient.setStops(
            [(at / (len(COLOUR_SCALE) - 1), QColor(name)) for at, name in enumerate(COLOUR_SCALE)]
        )
        painter.fillRect(swatch, gradient)
    elif entry.series.symbol:
        painter.save()
        painter.translate(swatch.center())
        size = min(entry.series.size, 10)
        drawSymbol(
            painter, entry.series.symbol, size, QPen(Qt.PenStyle.NoPen), colour(entry.series.colour, dark)
        )
        painter.restore()
    else:
        pen = pen_of(entry.series, dark)
        pen.setCosmetic(False)
        pen.setWidthF(max(pen.widthF(), 1.4))
        painter.setPen(pen)
        painter.drawLine(
            QLineF(QPointF(swatch.left(), swatch.center().y()), QPointF(swatch.right(), swatch.center().y()))
        )
    painter.setPen(colour("text", dark))
    words = box.adjusted(entry.width + 4, 0, 2, 0)
    text = painter.fontMetrics().elidedText(entry.text, Qt.TextElideMode.ElideRight, int(words.width()))
    painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, text)
