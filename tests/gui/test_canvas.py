"""What a canvas paints, read back from its pixels. pyqtgraph's own transform says where a value belongs."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject, QPointF

from gui.plots.drawing.chart import Axis, Chart, Guide, Image, Label, Series, Shade, points
from gui.plots.drawing.looks import COLOUR_SCALE
from gui.plots.drawing.plot import Plot
from gui.theme import colour

UNIT = Axis("", span=(-1, 1))


@pytest.fixture
def plot(qtbot):
    shown = Plot()
    qtbot.addWidget(shown)
    shown.resize(500, 400)
    shown.show()
    qtbot.waitExposed(shown)
    return shown


def pixels_at(plot, x, y, reach=1):
    """The colours within so many pixels of a value."""
    picture = plot.canvas.viewport().grab().toImage()
    place = QPointF(plot.chart.x.place(x), plot.chart.y.place(y))
    at = plot.canvas.mapFromScene(plot.canvas.box.mapViewToScene(place)) * picture.devicePixelRatio()
    near = range(-reach, reach + 1)
    return {picture.pixelColor(at.x() + across, at.y() + up).name() for across in near for up in near}


def shows(plot, tint, x, y, reach=1):
    return colour(tint, False).name() in pixels_at(plot, x, y, reach)


def line(x, y, **looks):
    return Series("line", np.array(x, float), np.array(y, float), "exact", width=3, **looks)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("log", [False, True])
def test_curves_and_markers_lie_at_their_values_through_zoom_pan_and_resizing(plot, seed, log):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-9, 9)
    x, y = np.array([1, 4, 6, 9]) * size, random.uniform(4, 6, 4) / size
    series = (line(x, y), points("marker", x[1], 7 / size, "plain"))
    plot.show_chart(
        Chart("", Axis("", "", (size, 10 * size), log), Axis("", "", (1 / size, 15 / size), log), series)
    )
    for change in (
        lambda: plot.canvas.zoom(0.9),
        lambda: plot.canvas.pan(0.1, -0.05),
        lambda: plot.resize(640, 300),
    ):
        change()
        plot.grab()  # lets the axes take their room
        assert shows(plot, "exact", x[1], y[1]) and shows(plot, "exact", x[2], y[2])
        assert shows(plot, "plain", x[1], 7 / size) and not shows(plot, "exact", x[2], 8 / size)


@pytest.mark.parametrize(
    "broken",
    [
        line([-0.9, -0.3, math.nan, 0.3, 0.9], [0.3] * 5),
        line([-0.9, -0.3, 0, 0.3, 0.9], [0.3, 0.3, math.inf, 0.3, 0.3]),
        line([-0.9, -0.3, 0.3, 0.9], [0.3] * 4, pairs=True),
    ],
)
def test_a_gap_is_left_open(plot, broken):
    plot.show_chart(Chart("", UNIT, UNIT, (broken, line([], []), line([0], [0], pairs=True))))
    assert [shows(plot, "exact", x, 0.3) for x in (-0.6, 0.1, 0.6)] == [True, False, True]


def test_a_new_chart_leaves_nothing_of_the_last(plot):
    marks = {
        "labels": (Label("▇▇", -0.6, 0.6, "plain", (0.5, 0.5)),),
        "guides": (Guide(x=0.3), Guide(y=-0.3)),
    }
    series = (line([-1, 1], [0.8, 0.8]), line([-0.9, -0.6], [-0.6, -0.6], lower=np.full(2, -0.9)))
    places = [(0.7, 0.8), (-0.6, 0.6), (0.3, 0.1), (-0.7, -0.3), (-0.7, -0.7), (0.7, -0.7)]
    plot.show_chart(Chart("", UNIT, UNIT, series, shade=Shade("unstable", right=True), **marks))
    assert shows(plot, "muted", 0.3, 0.1) and shows(plot, "muted", -0.7, -0.3)
    assert all(pixels_at(plot, *place, 3) != {"#ffffff"} for place in places)
    assert pixels_at(plot, -0.3, -0.7) == {"#ffffff"}
    plot.show_chart(Chart("", UNIT, UNIT, (points("marker", 0.0, 0.0, "plain"),)))
    assert all(pixels_at(plot, *place, 3) == {"#ffffff"} for place in places)


def test_the_grid_follows_the_labels(plot):
    plot.show_chart(Chart("", Axis("", span=(3, 47)), Axis("", "", (2, 5e4), True), (line([3], [2]),)))
    assert shows(plot, "faint", 20, 30) and shows(plot, "faint", 23, 100) and not shows(plot, "faint", 23, 30)
    plot.canvas.zoom(0.1)
    assert shows(plot, "faint", 24, 330) and not shows(plot, "faint", 24.3, 330)


def test_a_map_is_the_right_way_up(plot):
    cells, values = np.array([-0.5, 0.5]), np.array([[0, 1], [math.nan, 1]])
    plot.show_chart(Chart("", UNIT, UNIT, image=Image(cells, cells, values, Axis(""), "unstable")))
    assert pixels_at(plot, -0.5, -0.5) == {COLOUR_SCALE[0]}
    assert pixels_at(plot, -0.5, 0.5) == {COLOUR_SCALE[-1]}
    assert shows(plot, "blank", 0.5, -0.5)


def test_a_stale_curve_fades_and_comes_back(plot):
    plot.show_chart(Chart("", UNIT, UNIT, (line([-1, 1], [0.3, 0.3]),)))
    plot.set_stale("Stale")
    assert not shows(plot, "exact", 0.2, 0.3) and pixels_at(plot, 0.2, 0.3) != {"#ffffff"}
    plot.set_stale("")
    assert shows(plot, "exact", 0.2, 0.3)


@pytest.mark.parametrize(
    "change",
    [
        lambda plot: plot.show_chart(Chart("", UNIT, UNIT, (line([-1, 1], [0, 0]),))),
        lambda plot: plot.canvas.pan(0.01, 0),
        lambda plot: plot.set_stale("Stale"),
    ],
)
def test_a_change_repaints_the_whole_view_unasked(plot, qtbot, change):
    plot.show_chart(Chart("", UNIT, UNIT, (line([-1, 1], [0.3, 0.3]),)))
    qtbot.wait(30)
    canvas, painted = plot.canvas, []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                painted.append(event.rect())
            return False

    canvas.viewport().installEventFilter(Watcher(canvas))
    change(plot)
    view = canvas.mapFromScene(canvas.box.sceneBoundingRect()).boundingRect().adjusted(1, 1, -1, -1)
    qtbot.waitUntil(lambda: any(rect.contains(view) for rect in painted))
