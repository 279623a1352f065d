"""The paper's continuous model of the sampled loop: 1 + H(s) (1 − e^(−sτ)) / (sτ) = 0, with the latency."""

import cmath
import math

import numpy as np

from model.arrays import Complexes, Reals, on_axis
from model.shunts.nominal import Nominal
from model.system.admittance import Admittance
from model.system.plant import hold_response, plant_of
from model.system.response import shunted_frf
from model.system.structure import Structure

_HALVINGS = 10


class Characteristic:
    """The characteristic function in Python's own complex numbers, which beat numpy's one at a time.

    It is cleared of the shunt's poles and of the plant's pole nearest `omega`: roots lie close to both.
    """

    def __init__(self, structure: Structure, admittance: Admittance, omega: float) -> None:
        poles, residues = plant_of(structure).fractions()
        fractions = sorted(
            zip(poles.tolist(), residues.tolist(), strict=True), key=lambda f: abs(f[0] - 1j * omega)
        )
        (self._pole, self._residue), self._others = fractions[0], fractions[1:]
        self._coefficients = list(zip(*(side.tolist() for side in admittance.monic()), strict=True))

    def __call__(self, s: complex, period: float, latency: float) -> complex:
        top = bottom = rest = 0j
        for b, a in self._coefficients:
            top, bottom = top * s + b, bottom * s + a
        for pole, residue in self._others:
            rest += residue / (s - pole)
        half = s * period / 2
        hold = cmath.exp(-half - s * latency) * (cmath.sinh(half) / half if half else 1)
        gap = s - self._pole
        return complex(gap * bottom - top * hold * (self._residue + gap * rest))


def hold_frf(
    structure: Structure, index: int, omega: Reals, admittance: Admittance, period: float, latency: float
) -> Complexes:
    s = on_axis(omega)
    return shunted_frf(structure, index, omega, admittance(s) * hold_response(s, period, latency))


def poles_of_mode(nominal: Nominal, index: int) -> list[complex]:
    """The nominal poles, in the upper half-plane, that lie nearer this mode than any other."""
    structure, upper = nominal.structure, (pole for pole in nominal.poles.tolist() if pole.imag > 0)
    own = (pole for pole in upper if structure.nearest_mode(abs(pole) / math.tau) == index)
    return sorted(own, key=lambda pole: pole.imag)


def hold_locus(nominal: Nominal, index: int, periods: Reals, latencies: Reals) -> Complexes:
    """One mode's roots at rising periods, by continuation from the nominal poles; a column a branch.

    A branch that cannot be followed further, as where it meets the real axis, is NaN from there on.
    """
    function = Characteristic(nominal.plant, nominal.admittance, nominal.structure.omega[index])
    starts = poles_of_mode(nominal.loaded, index)
    path = list(zip(periods.tolist(), latencies.tolist(), strict=True))
    locus = np.full((len(path), len(starts)), complex(math.nan, math.nan))
    for column, start in enumerate(starts):
        spacing = min((abs(start - other) for other in starts if other != start), default=abs(start))
        roots = _branch(function, start, max(0.15 * spacing, 1e-6 * abs(start)), path)
        locus[: len(roots), column] = roots
    return locus


def _branch(
    function: Characteristic, start: complex, reach: float, path: list[tuple[float, float]]
) -> list[complex]:
    """Follow a root. A step is halved until its root lies near the one that its slope predicted."""
    roots: list[complex] = []
    root, slope, period, latency = start, 0j, 0.0, 0.0
    for goal in path:
        stops = [goal]
        while stops:
            next_period, next_latency = stops[-1]
            advance = (next_period - period) / 2 + next_latency - latency
            guess = root + slope * advance
            found = _secant(function, guess, reach, next_period, next_latency)
            if found is not None and abs(found - guess) <= reach + 0.2 * abs(guess - root) and found.imag > 0:
                slope = (found - root) / advance if advance > 0 else slope
                root, (period, latency) = found, stops.pop()
            elif len(stops) > _HALVINGS:
                return roots
            else:
                stops.append(((period + next_period) / 2, (latency + next_latency) / 2))
        roots.append(root)
    return roots


def _secant(
    function: Characteristic, guess: complex, reach: float, period: float, latency: float
) -> complex | None:
    before, root = guess + 1e-3 * reach, guess
    try:
        at_before = function(before, period, latency)
        for _ in range(12):
            value = function(root, period, latency)
            step = value * (root - before) / (value - at_before)
            before, at_before, root = root, value, root - step
            if abs(step) < 1e-5 * reach:
                return root
    except (OverflowError, ZeroDivisionError):
        pass
    return None
