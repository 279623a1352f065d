"""The plain filter's critical period against the coupling factor, and on request the paper's models."""

import numpy as np

from gui.plots.drawing.chart import Axis, Chart, Label, Line, Series, Units, points
from model.present.figures.coupling import COUPLINGS, CriticalCurves
from model.quantities import format_quantity
from model.shunts.kinds import ShuntKind

# The factor by which the axis reaches past the longest and the shortest period on it.
_HEADROOM = 2.5


def critical_chart(
    curves: CriticalCurves,
    kind: ShuntKind,
    coupling: float,
    period: float,
    own: float | None,
    units: Units,
    models: bool = False,
) -> Chart:
    """`own` is the critical period of the user's whole structure, which other modes may shorten."""
    scale, period = units.per_second / units.omega_sc, period * units.per_second
    papers = (
        ("hold model", curves.zoh, "hold", Line.SOLID, 1),
        ("pure delay", curves.pure_delay, "muted", Line.SOLID, 1),
        ("series", curves.series, "text", Line.DASHED, 1),
        ("rule for plain", curves.plain_rule, "plain", Line.DOTTED, 1.6),
        ("rule for anticipated", curves.modified_rule, "anticipated", Line.DOTTED, 1.6),
    )
    limit = curves.sampled * scale
    series = [Series(f"limit for one mode, {kind}", COUPLINGS, limit, "plain", width=2.5)]
    series += [
        Series(name, COUPLINGS, values * scale, colour, line, width)
        for name, values, colour, line, width in papers
        if models
    ]
    labels = []
    if own is not None:
        series.append(points("your limit", coupling, own * units.per_second, "bad", "x", 12, False))
        words = f"your limit: {format_quantity(own, 's', 3)}"
        # The curve rises to the right, so a limit that other modes put under it is labelled down there.
        under = own * units.per_second < 0.9 * np.interp(coupling, COUPLINGS, limit)
        labels.append(Label(words, coupling, own * units.per_second, "bad", (0, 0) if under else (1, 1)))
    series.append(points("your period", coupling, period, "text", size=11))
    heights = np.concatenate([each.y for each in series])
    low, high = float(np.nanmin(heights)) / _HEADROOM, float(np.nanmax(heights)) * _HEADROOM
    floor = np.where(curves.never_stable, low, limit)
    if (known := np.isfinite(floor)).any():
        above = np.full(known.sum(), high)
        series.insert(
            0, Series("unstable", COUPLINGS[known], above, "danger", lower=floor[known], in_legend=False)
        )
        labels.append(Label("plain is unstable", COUPLINGS[known][0], high, "bad", (0, 0)))
    return Chart(
        "Where plain turns unstable",
        Axis(
            "Coupling factor, K_c",
            span=(min(COUPLINGS[0], coupling / 1.2), max(COUPLINGS[-1], coupling)),
            log=True,
        ),
        units.time_axis("Period", log=True, span=(low, high)),
        tuple(series),
        labels=tuple(labels),
    )
