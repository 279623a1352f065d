"""The built-in guide, and About."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMessageBox, QTextBrowser, QWidget

from gui.widgets import column
from model import VERSION
from resources import GUIDE


def show_guide(window: QWidget) -> None:
    """It stays open beside the window, to be followed step by step."""
    dialog = window.findChild(QDialog, "guide")
    if dialog is None:
        dialog = QDialog(window)
        dialog.setObjectName("guide")
        dialog.setWindowTitle("From a measurement to a running absorber")
        text = QTextBrowser()
        text.setAccessibleName("Guide")
        text.document().setDocumentMargin(16)
        text.setHtml(GUIDE.read_text(encoding="utf-8"))
        dialog.setLayout(column(text))
        dialog.resize(560, 640)
    dialog.show()
    dialog.raise_()


def show_about(window: QWidget) -> None:
    box = QMessageBox(window)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("About DVA Studio")
    box.setIconPixmap(window.windowIcon().pixmap(64))
    box.setText(f"DVA Studio {VERSION}")
    box.setInformativeText(
        "Design, check and upload piezoelectric digital vibration absorbers.\n\nThe science is from Raze, "
        "Dietrich and Kerschen, “Onset and stabilization of delay-induced instabilities in piezoelectric "
        "digital vibration absorbers”, arXiv:2106.06715.\n\nBuilt on Qt and PySide6 (LGPL v3), pyqtgraph, "
        "NumPy, SciPy, pySerial and calamine."
    )
    box.open()
