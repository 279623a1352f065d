"""Fitting a patch to records, by maximum likelihood.

A record need not start or end at rest. At each line, with H the closed loop and I the test current,

    V = −H (I + a + the filter's ringing) − H₀ Σ (b_i + c_i s) m_i + a polynomial + noise,

where all but I and the noise stand for the unknown first and last state. They are linear, and are
projected out. The noise is fitted too, so that an outside force counts for what it is.

H₀ is H without the aliases in its numerator. Its zeros cancel the poles of each m_i, as they must, since the
closed loop does not ring there. Those of H miss them at a low rate, which would pass for damping.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from device.estimation.patch import BACKGROUND, CONDUCTANCE, LOSS, STEPS, STRENGTH, Patch
from device.estimation.record import Recording
from model.arrays import Complexes, Reals
from model.progress import Progress, no_progress

# Loose priors, as standard deviations about where a fit starts or about zero. They matter only where the
# records say nothing, and keep the solver from wandering there.
_LOSS_PRIOR, _RESIDUAL_PRIORS = 0.05, (0.03, 0.01, 0.003)
_STEP_PRIORS = (2.0, 2.0)
_TERM_PRIORS = (0.05, 0.1, 1.0)
_TONE_PRIORS = (0.05, 0.001, 1.0)
_MOST_STEPS, _SETTLED = 20, 0.3
"""A fall of χ² this small moves no value by much over half its uncertainty."""
_OUTLIER = 12.0
"""A line with more than this many times its variance counts only as that much in the fit of the noise."""
_QUIETEST = 1e-9
"""The least noise, over the signal. A simulation can have none at all."""


def _real(values: Complexes | Reals) -> Reals:
    return np.concatenate([values.real, values.imag])


@dataclass(frozen=True, eq=False)
class Noise:
    """A record's variance at each line, and the weight in it of each of `Lines.sources`."""

    variance: Reals
    weights: Reals


@dataclass(frozen=True, eq=False)
class Setting:
    """What stays fixed while the solver runs. `voltage` is the record's, less the images.

    The DAC's gain is a little different for each size of current. So each record but the first, whose current
    is the largest, has a gain of its own.
    """

    record: Recording
    voltage: Complexes
    weight: Reals
    aliases: Complexes
    mid_scale: tuple[Complexes, Complexes]
    own_gain: bool

    @classmethod
    def of(cls, patch: Patch, record: Recording, noise: Noise | None, own_gain: bool) -> "Setting":
        grid = record.grid
        voltage = (record.voltage_lines + patch.folded(grid) * record.current_lines) / grid.droop
        # Until the noise is known, it is taken to follow the signal.
        variance = (
            noise.variance if noise else np.abs(patch.only([]).closed_loop(grid) * record.current_lines) ** 2
        )
        mid_scale = record.mid_scale_lines(patch.capacitance)
        return cls(record, voltage, np.sqrt(2 / variance), patch.aliases(grid), mid_scale, own_gain)


class Lines:
    """A patch set against one record."""

    def __init__(self, patch: Patch, setting: Setting) -> None:
        self.patch, self.setting, self.grid = patch, setting, setting.record.grid
        s, weight = self.grid.s, setting.weight
        self.resonances = patch.resonances(s)
        self.admittance, self.path = patch.admittance(s, self.resonances), patch.path(self.grid)
        self._sampled = self.path / self.admittance + setting.aliases
        feedback = 1 + self._sampled * self.grid.filter_response
        self.closed, self._unaliased = self._sampled / feedback, self.path / self.admittance / feedback
        self._ratio = s[:, None] / (math.tau * patch.terms[:, 0])
        drawn = [
            setting.record.current_lines + self.grid.filter_response * setting.voltage
        ] * setting.own_gain
        modal = np.column_stack([self.resonances, self.resonances * self._ratio])
        others = np.column_stack([np.ones_like(s), s / abs(s[-1]), *self.grid.filter_ringing, *drawn])
        smooth = np.vander(s / abs(s[-1]), 3) / self.grid.droop[:, None]
        basis = np.column_stack([-self._unaliased[:, None] * modal, -self.closed[:, None] * others, smooth])
        dac, adc = setting.mid_scale
        self._by_steps = np.column_stack(
            [-self.closed * dac, adc * (1 / self.grid.droop - self.closed * self.grid.filter_response)]
        )
        forced = -self.closed * setting.record.current_lines + self._by_steps @ patch.values[STEPS]
        columns = _real(basis * weight[:, None])
        scale = np.linalg.norm(columns, axis=0)
        squares, directions = np.linalg.eigh((columns / scale).T @ (columns / scale))
        whitening = directions / np.sqrt(np.maximum(squares, 1e-13)) / scale[:, None]
        self._span = columns @ whitening
        self._amounts = whitening @ (self._span.T @ _real((setting.voltage - forced) * weight))
        self.looped = forced + basis[:, :-3] @ self._amounts[:-3]
        self.error = setting.voltage - self.looped - smooth @ self._amounts[-3:]
        self.forced = forced

    @cached_property
    def residual(self) -> Reals:
        return _real(self.error * self.setting.weight)

    def by_admittance(self, voltage: Complexes) -> Complexes:
        """The change of a voltage for a siemens more of the patch's admittance."""
        return np.asarray(-voltage * self.closed * self.path / (self._sampled * self.admittance) ** 2)

    def jacobian(self) -> Reals:
        """Of the residual, by each of the patch's values."""
        patch, s, m, ratio = self.patch, self.grid.s, self.resonances, self._ratio
        _, damping, strength = patch.terms.T
        count = len(patch.coupled)
        ringing = self._amounts[:count] + self._amounts[count : 2 * count] * ratio
        rung = -self._unaliased * (ringing * m).sum(axis=1)
        by_y = self.by_admittance(self.looped - rung)
        by_y -= rung * (1 - self._unaliased * self.grid.filter_response) / self.admittance
        by_c = by_y * s * patch.capacitance
        slope = -2 / math.pi * np.log(s / patch.omega) + patch.values[LOSS]
        background = [
            by_y * (self.admittance - patch.values[CONDUCTANCE]),
            by_y,
            by_c * patch.dielectric(s) * slope / (1 + patch.values[LOSS] ** 2),
            by_y * s * self.admittance,
            by_c[:, None] * patch.residual_shapes(s),
            self._by_steps,
        ]
        by_m = (by_c[:, None] * strength - self._unaliased[:, None] * ringing) * m * m
        terms = np.stack(
            [2 * by_m * ratio * (damping + ratio), -2 * by_m * ratio, by_c[:, None] * m], axis=-1
        )
        columns = _real(
            np.column_stack([*background, terms.reshape(len(s), -1)]) * self.setting.weight[:, None]
        )
        return np.asarray(self._span @ (self._span.T @ columns) - columns)

    def sources(self) -> Reals:
        """The shape of each noise: at the ADC, in the current, in step with the signal, and two a term.

        Those are a force on it, and the sidebands that it gets from a frequency that wanders with its
        amplitude.
        """
        closed = np.abs(self.closed) ** 2
        forces = np.abs(self._unaliased[:, None] * self.resonances * self._ratio) ** 2
        sidebands = (forces * forces / forces.max(axis=0))[:, np.array(self.patch.coupled, bool)]
        return np.column_stack([self.grid.droop**-2.0, closed, np.abs(self.forced) ** 2, forces, sidebands])

    def noise(self) -> Noise:
        """The likeliest mix of the sources. Each error is first scaled up by what the fit took of it."""
        leverage = (self._span**2).sum(axis=1).reshape(2, -1).mean(axis=0)
        power = (
            np.abs(self.error) ** 2 / np.maximum(1 - leverage, 0.1) + _QUIETEST**2 * np.abs(self.forced) ** 2
        )
        sources = self.sources()
        # Each starts at the level that would explain the lines where it is strongest.
        weights = power @ sources / (sources**2).sum(axis=0)
        weights[:3] = np.median(power[:, None] / sources[:, :3], axis=0)
        for _ in range(25):
            variance = sources @ weights
            weights *= (np.minimum(power, _OUTLIER * variance) / variance**2 @ sources) / (
                1 / variance @ sources
            )
        return Noise(sources @ weights, weights)


@dataclass(frozen=True, eq=False)
class Fit:
    """A patch, and the noise of each record about it; None for a record that has not been fitted yet.

    `fixed` are the places of those background values that are taken as known.
    """

    patch: Patch
    records: tuple[Recording, ...] = ()
    noises: tuple[Noise | None, ...] = ()
    fixed: tuple[int, ...] = ()

    def with_record(self, record: Recording) -> "Fit":
        fit = replace(self, records=(*self.records, record), noises=(*self.noises, None))
        return fit.with_noise().with_noise()

    @cached_property
    def settings(self) -> list[Setting]:
        return [
            Setting.of(self.patch, record, noise, own_gain=record is not self.records[0])
            for record, noise in zip(self.records, self.noises, strict=True)
        ]

    @cached_property
    def lines(self) -> list[Lines]:
        return [Lines(self.patch, setting) for setting in self.settings]

    @cached_property
    def _free(self) -> np.ndarray:
        free = np.ones(self.patch.values.size, bool)
        free[BACKGROUND + STRENGTH :: 3] = self.patch.coupled
        free[list(self.fixed)] = False
        return free

    @cached_property
    def _priors(self) -> tuple[Reals, Reals]:
        """Each value's mean and standard deviation."""
        patch, count = self.patch, len(self.patch.coupled)
        scales = [
            1,
            patch.omega * patch.capacitance * 100,
            _LOSS_PRIOR,
            1 / patch.band[1],
            *_RESIDUAL_PRIORS,
            *_STEP_PRIORS,
        ]
        anchored = np.array([1, 1, 0, 1, 0, 0, 0, 0, 0, *[1, 0, 0] * count])
        return patch.values * anchored, np.array(
            [
                *scales,
                *(each for coupled in patch.coupled for each in (_TERM_PRIORS if coupled else _TONE_PRIORS)),
            ]
        )

    def _normal_equations(self, lines: list[Lines]) -> tuple[Reals, Reals]:
        """JᵀJ with the priors, and Jᵀr, by the free values in units of their priors."""
        scales = self._priors[1][self._free]
        normal, slope = np.eye(scales.size), np.zeros(scales.size)
        for each in lines:
            jacobian = each.jacobian()[:, self._free] * scales
            normal, slope = normal + jacobian.T @ jacobian, slope + jacobian.T @ each.residual
        return normal, slope

    @cached_property
    def covariance(self) -> Reals:
        normal = self._normal_equations(self.lines)[0]
        sizes = np.sqrt(np.diag(normal))
        units = self._priors[1][self._free] / sizes
        inverse = np.linalg.inv(normal / sizes / sizes[:, None] + 1e-12 * np.eye(sizes.size))
        covariance = np.zeros((self._free.size,) * 2)
        covariance[np.ix_(self._free, self._free)] = inverse * units * units[:, None]
        return covariance

    def with_noise(self) -> "Fit":
        return replace(self, noises=tuple(each.noise() for each in self.lines))

    def solved(self, progress: Progress = no_progress) -> "Fit":
        """The best patch for the noise as it is known, by Levenberg and Marquardt's method.

        It works on the normal equations and stops by χ². SciPy's solvers factorise all the lines at each
        step.
        """
        (means, scales), free = self._priors, self._free

        def cost(lines: list[Lines]) -> float:
            offsets = ((lines[0].patch.values - means) / scales)[free]
            return float(sum(each.residual @ each.residual for each in lines) + offsets @ offsets)

        lines, restraint = self.lines, 1e-4
        for _ in range(_MOST_STEPS):
            progress(0.0)
            patch, before, (normal, slope) = lines[0].patch, cost(lines), self._normal_equations(lines)
            slope += ((patch.values - means) / scales)[free]
            if slope @ np.linalg.solve(normal, slope) < _SETTLED:
                break
            while restraint < 1e4:
                values = patch.values.copy()
                step = np.linalg.solve(normal + restraint * np.diag(np.diag(normal)), slope)
                values[free] -= scales[free] * step / max(np.abs(step).max(), 1)
                trial = [Lines(replace(patch, values=values), setting) for setting in self.settings]
                if cost(trial) < before:
                    lines, restraint = trial, restraint / 30
                    break
                restraint = max(10 * restraint, 1e-3)
            if before - cost(lines) < _SETTLED:
                break
        return replace(self, patch=lines[0].patch)

    def refined(self, progress: Progress = no_progress, rounds: int = 2) -> "Fit":
        fit = self
        for _ in range(rounds):
            fit = fit.solved(progress).with_noise()
        return fit
