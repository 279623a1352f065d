"""A dielectric with the same loss at every frequency, and a finite network that imitates one.

Loss cannot come alone: by causality, a constant tan δ makes the capacitance fall with frequency, by 2.9 % a
decade for a tan δ of 2 %.
"""

import math
from dataclasses import dataclass

import numpy as np

from model.arrays import Complexes, Reals, geometric, on_axis


def constant_loss(s: Complexes, loss: float, omega: float) -> Complexes:
    """The complex capacitance (s/ω)^(−2δ/π) / cos δ, over its real part at `omega`. `loss` is tan δ."""
    return np.asarray((s / omega) ** (-2 / math.pi * math.atan(loss)) * math.hypot(1, loss))


@dataclass(frozen=True, eq=False)
class Relaxations:
    """The complex capacitance `fast` + Σ share · rate / (s + rate): a capacitor beside RC branches."""

    fast: float
    shares: Reals
    rates: Reals

    def __call__(self, s: Complexes) -> Complexes:
        return np.asarray(self.fast + (self.rates / (s[..., None] + self.rates)) @ self.shares)


def relaxations(loss: float, omega: float, low: float, high: float, per_decade: float = 1.3) -> Relaxations:
    """The network nearest `constant_loss` from `low` to `high` rad/s.

    With the usual number of branches a decade, it is right to a few hundredths of the loss.
    """
    if not loss:
        return Relaxations(1.0, np.zeros(0), np.zeros(0))
    rates = geometric(low / 4, high * 4, math.ceil(per_decade * math.log10(16 * high / low)) + 1)
    s = on_axis(np.concatenate([[omega], geometric(low, high, 8 * rates.size)]))
    rows = np.ones((s.size, rates.size + 2), dtype=complex)
    rows[:, 1:-1], rows[:, -1] = rates / (s[:, None] + rates), constant_loss(s, loss, omega)
    rows[0] *= math.sqrt(200)  # `omega` counts as that many points
    sides = np.concatenate([rows.real, rows.imag])
    solved = np.linalg.lstsq(sides[:, :-1], sides[:, -1])[0]
    return Relaxations(float(solved[0]), solved[1:], rates)
