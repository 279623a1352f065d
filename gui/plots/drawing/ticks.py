"""An axis with plain decimal labels, and on a logarithmic scale only at round values."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg

from gui.plots.drawing.chart import Span


class Ticks(pg.AxisItem):
    def __init__(self, side: str, log: bool = False) -> None:
        super().__init__(side, maxTickLength=0)
        self.logMode = log
        self._asked: object = None
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, tickAlpha=0, tickTextOffset=4, hideOverlappingLabels=True)
        self.setTickDensity(1.4 if side == "left" else 1.1)

    def labelled(self, span: Span, length: float) -> list[tuple[float, str]]:
        """The ticks of an axis of this length, for drawing it elsewhere."""
        spacing, values = super().tickValues(*span, length)[0]
        return list(zip(values, self.tickStrings(values, 1, spacing), strict=True))

    def places(self) -> list[float]:
        """Where the labels stand now."""
        return list(self.tickValues(self.range[0], self.range[1], 0)[0][1])

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        # For the axis's own length, whatever pyqtgraph measures, so that the grid and the labels agree.
        length = max(self.size().height() if self.orientation == "left" else self.size().width(), 1)
        if (asked := (minVal, maxVal, length, self.logMode)) != self._asked:
            self._asked, self._found = asked, super().tickValues(minVal, maxVal, length)
        return self._found

    def _updateMaxTextSize(self, size: float) -> None:
        # pyqtgraph leaves no gap between the labels of a left axis and its title.
        super()._updateMaxTextSize(size + 6 * (self.orientation == "left"))

    def logTickValues(self, minVal: float, maxVal: float, size: float, stdTicks: Any) -> Any:
        minVal, maxVal = max(minVal, -300), min(maxVal, 300)
        if 0 < maxVal - minVal < 0.8:
            step = self.tickSpacing(10**minVal, 10**maxVal, size)[0][0]
            ticks = np.arange(max(1, math.ceil(10**minVal / step)), 10**maxVal / step) * step
            return [(1, np.log10(ticks).tolist())]
        room = size / max(maxVal - minVal, 0.8)
        decades = range(math.floor(minVal), math.ceil(maxVal) + 1, math.ceil(45 / max(room, 1)))
        multiples = (1, 2, 5) if room > (150 if self.orientation == "bottom" else 75) else (1,)
        places = [decade + math.log10(multiple) for decade in decades for multiple in multiples]
        return [(1, [place for place in places if minVal <= place <= maxVal])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logMode:
            return [_short(10**value, 10**value) for value in values]
        largest = max(map(abs, values), default=0)
        return [_short(round(value / spacing) * spacing + 0.0, largest) for value in values]


def _short(value: float, size: float) -> str:
    for factor, letter in ((1e6, "M"), (1e3, "k")):
        if value and 1e4 <= size < 1e12 and size >= factor * 0.9999:
            return f"{value / factor:.8g}{letter}"
    return f"{value:.8g}"
