import numpy as np
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from pytest import approx

from model.inputs import PAPER_INPUTS
from model.project import Role
from resources import EXAMPLES


def add(dialog):
    dialog.add.click()


def drop(user, *paths):
    data, before = QMimeData(), len(user.asked)
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    user.window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    user.qtbot.waitUntil(lambda: len(user.asked) == before + len(paths))
    user.wait()


def test_two_dropped_files_become_the_structure_in_one_step(user, window):
    user.will_answer(add, add)
    drop(user, EXAMPLES / "synthetic_beam_open.csv", EXAMPLES / "synthetic_beam_short.csv")
    tab = window.measure_tab()
    assert [each.role for each in window.document.project.measurements] == [Role.OPEN, Role.SHORT]
    user.click(tab.overlay)
    user.click(tab.findings.tolerance)
    user.click(tab.findings.use)
    inputs = window.document.inputs
    assert (inputs.target.short_circuit_frequency, inputs.target.open_circuit_frequency) == approx(
        (31.08, 31.29), rel=1e-4
    )
    assert inputs.target.damping == approx(0.005, rel=0.05) and inputs.tolerance != PAPER_INPUTS.tolerance

    predicted, *_, laid = user.tab("Design").frf.chart.series
    assert laid.name == "synthetic_beam_short.csv (scaled)"
    assert laid.y == approx(np.interp(laid.x, predicted.x, predicted.y), abs=0.5)
    user.menu("Undo")
    assert window.document.inputs == PAPER_INPUTS and len(window.document.project.measurements) == 2


def test_the_preview_asks_and_a_band_narrows_the_fit(user, window, tmp_path):
    frequency = np.arange(400) * 0.5
    values = sum(1 / (f**2 - frequency**2 + 0.04j * f * frequency) for f in (40, 130))
    (path := tmp_path / "synthetic.txt").write_text("\n".join(map(str, values.tolist())))

    def answer(dialog):
        assert "frequency step" in dialog.message.text() and not dialog.add.isEnabled()
        dialog.editors["frequency_step"].enter("0,5")
        user.qtbot.waitUntil(dialog.add.isEnabled)
        assert dialog.magnitude.chart.title == "400 points"
        dialog.add.click()

    user.will_answer(answer)
    drop(user, path)
    tab = window.measure_tab()
    assert [each.frequency.value for each in tab.findings.result.resonances] == approx([40, 130], rel=1e-3)
    user.click(tab.in_band)
    tab.region.setRegion((100, 160))
    user.wait()
    assert [each.frequency.value for each in tab.findings.result.resonances] == approx([130], rel=1e-3)
    for text in ("abc", "100"):
        user.type(tab.band.ends[0], text)
    assert tab.findings.result.resonances and not tab.plot.stale and not tab.findings.use.isVisible()
    user.click(tab.remove)
    assert tab.findings.result is None


def test_a_foreign_file_is_refused_in_the_preview(user, window, tmp_path):
    (path := tmp_path / "scan.csv").write_bytes(b"%PDF-1.7")
    said = []
    user.will_answer(lambda dialog: said.append((dialog.message.text(), dialog.add.isEnabled())))
    drop(user, path)
    assert "PDF document" in said[0][0] and not said[0][1] and not window.document.modified
