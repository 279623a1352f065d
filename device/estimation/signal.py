"""Test signals: a random-phase multisine that spends its power where it is needed, and a dither."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from device.estimation.patch import BACKGROUND, DAMPING, Patch
from device.estimation.record import Grid
from model.arrays import Complexes, Reals

_RMS_SHARE, _PEAK_SHARE = 0.14, 0.55
"""Of the voltage range. The rest is for the dither, for unknown modes and for outside motion."""
_CURRENT_SHARE = 0.55
_BLUNTING = 0.08
_DITHER_VOLTAGE_SHARE, _DITHER_CURRENT_SHARE = 0.05, 0.25
_RINGING_SHARE = 0.4
"""The dither's most, where a loop at a very low rate amplifies it. A slow patch needs all it can get."""


@dataclass(frozen=True)
class Headroom:
    """The volts and amperes that are left for a test signal."""

    voltage: float
    current: float

    def scaled(self, factor: float) -> "Headroom":
        return Headroom(self.voltage * factor, self.current * factor)


def _waveform(grid: Grid, lines: Complexes) -> Reals:
    spectrum = np.zeros(grid.points // 2 + 1, complex)
    spectrum[grid.lines] = lines
    return np.fft.irfft(spectrum, grid.points)


def _dither(grid: Grid, patch: Patch, room: Headroom) -> Reals:
    """A large current that reverses at every point, and so leaves little voltage.

    It carries the DAC over hundreds of its codes, whose errors then average out instead of changing its gain.
    """
    bare_ohms = grid.step / (2 * patch.capacitance)
    near_nyquist = replace(grid, band=(0.48 / grid.step, 0.5 / grid.step))
    looped_ohms = np.abs(patch.closed_loop(near_nyquist)).max(initial=bare_ohms)
    size = min(
        _DITHER_VOLTAGE_SHARE * room.voltage / bare_ohms,
        _RINGING_SHARE * room.voltage / looped_ohms,
        _DITHER_CURRENT_SHARE * room.current,
    )
    points = np.arange(grid.points)
    envelope = 0.75 + 0.25 * np.sin(math.tau * points / 97) * np.sin(math.pi * points / grid.points) ** 0.2
    envelope[[0, -1]] /= 2
    return np.asarray(size * envelope * (-1.0) ** points)


def _blunted(patch: Patch) -> Patch:
    """With each mode damped enough that a signal shaped for it still suits, should it have moved."""
    values, (_, damping, strength) = patch.values.copy(), patch.terms.T
    values[BACKGROUND + DAMPING :: 3] = np.maximum(damping, _BLUNTING * np.sqrt(np.abs(strength)) + 1e-4)
    return replace(patch, values=values)


def excitation(
    grid: Grid, patch: Patch, room: Headroom, density: Reals, motions: Mapping[int, float], seed: int
) -> Reals:
    """Amperes at each point.

    `density` is the shape of the voltage's power over the lines. Around each term in `motions` it is replaced
    by what moves that mode by so many volts rms, as far as the room allows.
    """
    closed, resonances = patch.closed_loop(grid), patch.resonances(grid.s)
    unit = grid.points / math.sqrt(2)  # the size of a line of one volt rms
    per_volt = unit / np.abs(_blunted(patch).closed_loop(grid))
    budget = _RMS_SHARE * room.voltage / math.sqrt(1 + bool(motions))

    def rms(lines: Complexes | Reals) -> float:
        return float(np.linalg.norm(lines)) / unit

    sizes = np.sqrt(density) * per_volt
    sizes *= budget / rms(sizes * closed)
    for term, motion in motions.items():
        natural, damping, strength = patch.terms[term]
        reach = max(1.5 * math.sqrt(strength), 6 * damping, 4 / (natural * grid.duration))
        near = np.abs(np.log(grid.frequency / natural)) < reach
        if near.any():
            voltage = (per_volt * closed)[near]
            moved = rms(voltage * math.sqrt(strength) * resonances[near, term])
            sizes[near] = per_volt[near] * min(
                motion / moved, budget / math.sqrt(len(motions)) / rms(voltage)
            )
    lines = sizes * np.exp(1j * np.random.default_rng(seed).uniform(0, math.tau, sizes.size))
    voltage = np.abs(_waveform(grid, lines * closed)).max() / (_PEAK_SHARE * room.voltage)
    total = lines * (1 - closed * grid.filter_response)
    current = max(np.abs(_waveform(grid, each)).max() for each in (lines, total)) / (
        _CURRENT_SHARE * room.current
    )
    return np.asarray(_waveform(grid, lines) / max(voltage, current, 1) + _dither(grid, patch, room))
