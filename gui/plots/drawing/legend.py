"""The words around a plot: its title, and a legend that flows in rows underneath and hides no curve."""

from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QLinearGradient, QPainter

from gui.plots.drawing.chart import Chart, Series
from gui.plots.drawing.looks import COLOUR_SCALE, image_span, pen_of, wash
from gui.plots.drawing.painting import paint_symbol
from gui.theme import colour

_SWATCH, _GAP = 20, 10


@dataclass(frozen=True, eq=False)
class LegendEntry:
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


def entries_of(chart: Chart) -> list[LegendEntry]:
    entries = [
        LegendEntry(series.name, series)
        if series.lower is None
        else LegendEntry(series.name, patch=(series.colour, 90))
        for series in chart.series
        if series.in_legend
    ]
    if chart.shade:
        entries.append(LegendEntry(chart.shade.name, patch=("bad", 45)))
    if image := chart.image:
        low, high = image_span(image)
        entries += [
            LegendEntry(f"{low:+.2f} to {high:+.2f} {image.axis.unit}"),
            LegendEntry(image.missing, patch=("blank", 255)),
        ]
    return entries


def lay_out(entries: list[LegendEntry], metrics: QFontMetrics, width: float) -> list[QRectF]:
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


def paint_header(painter: QPainter, box: QRectF, title: str, aside: str, tone: str, dark: bool) -> None:
    """The title gives way to what is said beside it."""
    font, metrics = painter.font(), painter.fontMetrics()
    aside = metrics.elidedText(aside, Qt.TextElideMode.ElideLeft, int(box.width()))
    painter.setPen(colour(tone, dark))
    painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, aside)
    room = int(box.width()) - metrics.horizontalAdvance(aside) - _GAP * bool(aside)
    painter.save()
    bold = QFont(font)
    bold.setBold(True)
    painter.setFont(bold)
    painter.setPen(colour("text", dark))
    painter.drawText(
        box,
        Qt.AlignmentFlag.AlignVCenter,
        painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, room),
    )
    painter.restore()


def paint_entry(painter: QPainter, entry: LegendEntry, box: QRectF, dark: bool) -> None:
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
        paint_symbol(painter, entry.series, swatch.center(), min(entry.series.size, 10), dark)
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
