"""Where a chart's values lie: along its axes, and on a page.

Logarithms are taken here, not by pyqtgraph, whose log mode leaves lines, texts and markers untransformed.
"""

from typing import TypeVar

import numpy as np
from PySide6.QtCore import QRectF

from gui.plots.drawing.chart import Axis, Chart, Image, Series, Span, padded
from model.arrays import Reals

Place = TypeVar("Place", float, Reals)


class Frame:
    """The `area` of a page that shows these parts of the axes, as placed."""

    def __init__(self, area: QRectF, across: Span, up: Span) -> None:
        self.area = area
        self.left, self.top, self.right, self.bottom = area.left(), area.top(), area.right(), area.bottom()
        self._wide, self._tall = area.width() / (across[1] - across[0]), -area.height() / (up[1] - up[0])
        self._x, self._y = self.left - across[0] * self._wide, self.bottom - up[0] * self._tall

    def x(self, place: Place) -> Place:
        return place * self._wide + self._x

    def y(self, place: Place) -> Place:
        return place * self._tall + self._y

    def holds(self, x: float, y: float) -> bool:
        """Whether a point of the page is in the area or on its edge. NaN is not."""
        return self.left - 1 <= x <= self.right + 1 and self.top - 1 <= y <= self.bottom + 1


def placed(values: Reals, axis: Axis) -> Reals:
    """Where values lie along an axis."""
    return np.log10(np.where(values > 0, values, np.nan)) if axis.log else values


def outline(series: Series, chart: Chart) -> tuple[Reals, Reals]:
    """A series' points as placed. A band's go along its top and back along its bottom."""
    x, y = placed(series.x, chart.x), placed(series.y, chart.y)
    if series.lower is None:
        return x, y
    return np.append(x, x[::-1]), np.append(y, placed(series.lower, chart.y)[::-1])


def spans_of(chart: Chart) -> tuple[Span, Span]:
    """The parts of the axes, as placed, that a chart opens on."""
    heights = [side for series in chart.series for side in (series.y, series.lower) if side is not None]
    return _span(chart.x, [series.x for series in chart.series]), _span(chart.y, heights)


def _span(axis: Axis, data: list[Reals]) -> Span:
    if axis.span:
        return axis.place(axis.span[0]), axis.place(axis.span[1])
    values = placed(np.concatenate([*data, np.empty(0)]), axis)
    known = values[np.isfinite(values)]
    return padded(float(known.min()), float(known.max()), 0.04) if known.size else (0.0, 1.0)


def image_extent(image: Image) -> QRectF:
    width, height = image.x[1] - image.x[0], image.y[1] - image.y[0]
    return QRectF(
        image.x[0] - width / 2, image.y[0] - height / 2, width * image.x.size, height * image.y.size
    )
