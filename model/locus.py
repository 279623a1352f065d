"""Root loci against the sampling period, in the upper half of the s-plane."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from model.arrays import Complexes, Reals
from model.design import Design
from model.hold_model import hold_locus, poles_of_mode
from model.inputs import Inputs, Method
from model.loop import SampledLoops
from model.methods import filters_by
from model.nominal import nominal_loop
from model.response import band

PAPER_MARKS = (0.01, 0.1, 1.0, math.pi)
"""The values of τ ω_sc that the paper marks on its loci."""


@dataclass(frozen=True, eq=False)
class Track:
    """A locus as separate strokes: `ends` (N, 2) in the s-plane, and `periods` (N, 2) at those ends."""

    ends: Complexes
    periods: Reals

    def period_near(self, point: complex, width: float, height: float) -> float | None:
        """The period at the place on the locus nearest a point, in a view of the given extent."""
        if not len(self.ends):
            return None
        offsets = self.ends - point
        start, end = (offsets.real / width + 1j * offsets.imag / height).T
        along = end - start
        share = np.clip(-(start * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-300), 0, 1)
        best = int(np.argmin(np.abs(start + share * along)))
        return float(self.periods[best, 0] + share[best] * (self.periods[best, 1] - self.periods[best, 0]))


@dataclass(frozen=True, eq=False)
class Loci:
    nominal: Complexes
    hold: Track
    marks: dict[float, Complexes]
    sampled: dict[Method, Track]

    @property
    def marked(self) -> Complexes:
        return np.concatenate([*self.marks.values(), np.empty(0, dtype=complex)])


def poles_in_view(loops: SampledLoops, index: int) -> Complexes:
    """Each loop's poles in a mode's band, NaN for the others. A pair is shown once, by its nearest alias."""
    omega = loops.structure.omega[index]
    low, high = band(loops.structure, index)
    spacing, angle = math.tau / loops.periods[:, None], loops.poles.imag
    folded = omega - spacing * np.round(omega / spacing)
    frequency = omega - folded + np.where(folded < 0, -angle, angle)
    inside = (angle >= 0) & (frequency > low) & (frequency < high) & (np.abs(loops.poles.real) < omega)
    return np.where(inside, loops.poles.real + 1j * frequency, complex(math.nan, math.nan))


def shown_poles(design: Design, index: int) -> Complexes:
    poles = poles_in_view(design.loop, index)[0]
    return np.asarray(poles[np.isfinite(poles)])


def sampled_locus(inputs: Inputs, method: Method, periods: Reals) -> SampledLoops:
    """The loops that a method closes at each period, with unrounded coefficients."""
    nominal = nominal_loop(inputs.structure, inputs.shunt)
    return filters_by(method, nominal, periods, inputs.sampling.lags(periods)).loops


def _track(poles: Complexes, periods: Reals, longest: Reals | float) -> Track:
    """Join each pole to the one nearest it at the next period, unless that is over `longest` away."""
    distance = np.abs(poles[:-1, :, None] - poles[1:, None, :])
    distance[np.isnan(distance)] = np.inf
    if not distance.size:
        return Track(np.empty((0, 2), dtype=complex), np.empty((0, 2)))
    step, column = np.nonzero(distance.min(axis=2) < np.broadcast_to(longest, poles.shape)[:-1])
    following = poles[step + 1, distance.argmin(axis=2)[step, column]]
    return Track(
        np.stack([poles[step, column], following], axis=1), periods[np.stack([step, step + 1], axis=1)]
    )


def loci(inputs: Inputs, index: int) -> Loci:
    return _loci(inputs.at_any_period(), index)


@lru_cache(maxsize=8)
def _loci(inputs: Inputs, index: int) -> Loci:
    nominal, mode = nominal_loop(inputs.structure, inputs.shunt), inputs.structure.modes[index]
    longest, omega = inputs.nyquist_period, mode.omega_sc
    # Poles move in proportion to the period at first, and turn where τ ω is about K_c and about 1.
    knee = min(mode.coupling / omega, longest / 4)
    periods = knee * np.sinh(np.linspace(0, math.asinh(longest / knee), 41))
    periods[0] = periods[1] / 100
    marked = [mark for mark in PAPER_MARKS if mark / omega <= longest * (1 + 1e-9)]
    path = np.unique(np.concatenate([periods, np.array(marked) / omega]))
    hold = hold_locus(nominal, index, path, inputs.sampling.lags(path) * path)
    periods = np.unique(np.clip(periods, inputs.shortest_period, longest))

    def sampled_track(method: Method) -> Track:
        poles = poles_in_view(sampled_locus(inputs, method, periods), index)
        # A longer stroke would be no locus, but a fallback of `exact` or a fold at Nyquist.
        return _track(poles, periods, 0.3 * np.abs(poles - 1j * omega) + 0.15 * mode.coupling * omega)

    return Loci(
        nominal=np.array(poles_of_mode(nominal, index), dtype=complex),
        hold=_track(hold, path, math.inf),
        marks={mark: hold[np.searchsorted(path, mark / omega)] for mark in marked},
        sampled={method: sampled_track(method) for method in Method},
    )


def window_on(nominal: Complexes, current: Complexes, omega: float) -> tuple[complex, complex]:
    """Two corners of a view of the nominal and the current poles. It widens in steps, so it seldom moves."""
    middle = float(nominal.imag.mean()) if nominal.size else omega
    size = float(np.abs(nominal - 1j * middle).max(initial=1e-7 * omega)) if nominal.size else omega / 10
    width = height = 1.5 * size
    while width < 1.1 * np.abs(current.real).max(initial=0):
        width *= 2
    while height < 1.1 * np.abs(current.imag - middle).max(initial=0):
        height *= 2
    return complex(-width, max(0.0, middle - 1.3 * height)), complex(width, middle + 1.3 * height)
