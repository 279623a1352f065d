"""A chart painted for paper, on white, with its axes and legend.

pyqtgraph 0.14's own SVG exporter fails with PySide6 6.12.
"""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen, QTextDocument

from gui.plots.drawing import legend
from gui.plots.drawing.chart import Axis, Chart, Span
from gui.plots.drawing.painting import paint_data, paint_grid
from gui.plots.drawing.placing import Frame, spans_of
from gui.plots.drawing.ticks import Ticks
from gui.theme import colour

_Align = Qt.AlignmentFlag
_MARGIN = 8


def paint_chart(
    painter: QPainter, chart: Chart, page: QRectF, spans: tuple[Span, Span] | None = None
) -> None:
    """`spans` are the parts of the axes to show, as placed; None shows what the chart opens on."""
    across, up = spans or spans_of(chart)
    metrics, inner = painter.fontMetrics(), page.adjusted(_MARGIN, 2, -_MARGIN, -2)
    line = metrics.height()
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.fillRect(page, colour("paper", False))
    legend.paint_header(
        painter,
        QRectF(inner.left(), inner.top(), inner.width(), line + 4),
        chart.title,
        chart.warning,
        "bad",
        False,
    )
    entries = legend.entries_of(chart)
    boxes = legend.lay_out(entries, metrics, inner.width())
    floor = inner.bottom() - max(boxes[-1].bottom() if boxes else 0, 0)
    for entry, box in zip(entries, boxes, strict=True):
        legend.paint_entry(painter, entry, box.translated(inner.left(), floor), False)

    area = QRectF(
        QPointF(inner.left(), inner.top() + line + 10), QPointF(inner.right() - line, floor - 2.5 * line)
    )
    heights = Ticks("left", chart.y.log).labelled(up, area.height())
    area.setLeft(
        area.left() + 1.6 * line + max((metrics.horizontalAdvance(text) for _, text in heights), default=0)
    )
    frame, widths = Frame(area, across, up), Ticks("bottom", chart.x.log).labelled(across, area.width())
    paint_grid(painter, frame, dict(widths), dict(heights), QPen(colour("faint", False)))
    painter.setPen(colour("muted", False))
    for value, text in heights:
        box = QRectF(area.left() - 204, frame.y(value) - line / 2, 200, line)
        painter.drawText(box, _Align.AlignRight, text)
    for value, text in widths:
        painter.drawText(
            QRectF(frame.x(value) - 100, area.bottom() + 2, 200, line), _Align.AlignHCenter, text
        )
    _paint_title(painter, chart.x, QPointF(area.center().x(), area.bottom() + 1.7 * line), 0)
    _paint_title(painter, chart.y, QPointF(inner.left() + line / 2, area.center().y()), -90)
    painter.setPen(colour("muted", False))
    painter.drawPolyline([area.topLeft(), area.bottomLeft(), area.bottomRight()])
    painter.setClipRect(area)
    paint_data(painter, chart, frame, dark=False, on_screen=False)
    painter.restore()


def _paint_title(painter: QPainter, axis: Axis, centre: QPointF, turn: float) -> None:
    text = QTextDocument()
    text.setDefaultFont(painter.font())
    text.setHtml(f"<span style='color:{colour('text', False).name()}'>{axis.markup}</span>")
    painter.save()
    painter.translate(centre)
    painter.rotate(turn)
    painter.translate(-text.size().width() / 2, -text.size().height() / 2)
    text.drawContents(painter)
    painter.restore()
