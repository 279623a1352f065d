"""The design report: one or two pages of PDF."""

from collections.abc import Sequence
from datetime import date
from html import escape
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF
from PySide6.QtGui import QFont, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from gui.document import Document
from gui.plots.printing import paint_chart
from gui.tabs.design import design_drawing
from gui.tabs.view import Scene
from gui.theme import TONES, colour
from model import VERSION
from model.digital import Section
from model.storage import write_atomically
from model.summary import drift_text, front_end_rows, input_rows, result_rows

# The page is laid out in these units, so that plots look as they do on screen.
_DOTS_PER_INCH = 120
_PLOT_HEIGHT = 400
_GAP = 10


def _table(title: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    head = "".join(f"<th align=left style='padding-right:16px'>{escape(cell)}</th>" for cell in header)
    body = "".join(
        "<tr>" + "".join(f"<td style='padding-right:16px'>{escape(cell)}</td>" for cell in cells) + "</tr>"
        for cells in rows
    )
    top = f"<tr>{head}</tr>" if header else ""
    return f"<h3>{escape(title)}</h3><table cellspacing=0 cellpadding=1>{top}{body}</table>"


def _blocks(document: Document, name: str) -> list[str | None]:
    """The report's parts as HTML, with None where the plots go."""
    made, advice = document.result.design, document.result.advice
    tint = colour(TONES[advice.severity], False).name()
    delta = [
        [str(at), *(f"{value:.9g}" for value in each)]
        for at, each in enumerate(made.filter.rounded().sections, 1)
    ]
    biquads = [
        [str(at), *(f"{value:.13g}" for value in (*each[:3], *each[4:]))]
        for at, each in enumerate(made.filter.sos(), 1)
    ]
    header = ("Section", *Section._fields)
    return [
        f"<h1>Absorber design: {escape(name[:80])}</h1><p>{date.today()}, DVA Studio {VERSION}. Computed, "
        "not measured.</p>"
        f"<h3 style='color:{tint}'>{escape(advice.headline)}</h3>"
        f"<p>{escape(' '.join([advice.reason, *advice.notes, drift_text(made)]))}</p>",
        None,
        _table("Inputs", input_rows(made.inputs) + front_end_rows(document.project.front_end)),
        _table("Results", result_rows(made)),
        _table("The board's coefficients: float32, in powers of 1/(z − 1), volts to amperes", delta, header),
        _table("The same filter as biquads, in powers of 1/z", biquads, header),
    ]


def write_report(document: Document, name: str, path: Path) -> None:
    drawing = design_drawing(Scene(document.result.design, document.project, document.viewpoint, (None,)))
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(14, 13, 14, 13), QPageLayout.Unit.Millimeter)
    writer.setResolution(_DOTS_PER_INCH)
    writer.setTitle(f"Absorber design: {name}")
    writer.setCreator(f"DVA Studio {VERSION}")
    font = QFont()
    font.setPixelSize(12)
    with QPainter(writer) as painter:
        top = 0.0
        for block in _blocks(document, name):
            text = QTextDocument()
            text.setDefaultFont(font)
            text.setDefaultStyleSheet(
                "* { color: black } h1 { font-size: 20px } h3 { font-size: 14px; margin-bottom: 4px }"
            )
            text.setHtml(block or "")
            text.setTextWidth(writer.width())
            height = text.size().height() if block else _PLOT_HEIGHT
            if top + height > writer.height():
                writer.newPage()
                top = 0
            painter.save()
            painter.translate(0, top)
            if block:
                text.drawContents(painter, QRectF(0, 0, writer.width(), height))
            else:
                painter.setFont(font)
                for at, chart in enumerate((drawing.frf, drawing.locus)):
                    paint_chart(
                        painter, chart, QRectF(at * writer.width() / 2, 0, writer.width() / 2, height)
                    )
            painter.restore()
            top += height + _GAP
    write_atomically(path, bytes(buffer.data().data()))
