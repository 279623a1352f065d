"""Structures from the paper and the reference values, and a seeded source of others."""

import math

import numpy as np

from model.inputs import Inputs, Method, Sampling
from model.shunts.choice import ShuntChoice
from model.shunts.kinds import ShuntKind
from model.system.structure import Mode, Structure

BEAM = Structure((Mode(31.08, 31.29),), 245e-9)
DAMPED_BEAM = Structure((Mode(31.08, 31.29, 0.005),), 245e-9)
SPILLOVER = Structure((Mode(31.08, 31.29, 0.002), Mode(84, 85, 0.0005)), 245e-9)
THREE_MODES = Structure(
    (Mode(20.09, 20.80, 0.0106), Mode(115.58, 117.77, 0.005), Mode(313.96, 314.68, 0.004)), 245e-9
)
MULTIMODAL = ShuntChoice(ShuntKind.MULTIMODAL, (0, 1))
SERIES = ShuntChoice()


def unit(coupling, damping=0.0):
    """One mode with ω_sc = 1 and C_p = 1."""
    return Structure((Mode(1 / math.tau, math.sqrt(1 + coupling**2) / math.tau, damping),), 1.0)


def case(structure, period, method="exact", lag=0.0, shunt=SERIES):
    """Inputs with a latency of `lag` periods."""
    return Inputs(structure, shunt, Sampling(period, lag, True), Method(method))


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_case(seed):
    rng = np.random.default_rng(seed)
    modes, frequency = [], 10 ** rng.uniform(0, 3)
    for _ in range(rng.integers(1, 5)):
        coupling = 10 ** rng.uniform(-1.7, -0.5)
        modes.append(Mode(frequency, frequency * math.sqrt(1 + coupling**2), 10 ** rng.uniform(-3.5, -2)))
        frequency *= rng.uniform(1.6, 5)
    kind = list(ShuntKind)[rng.integers(0, 4 if len(modes) > 1 else 3)]
    targets = (0, 1) if kind is ShuntKind.MULTIMODAL else (int(rng.integers(len(modes))),)
    period = 1 / (modes[targets[-1]].short_circuit_frequency * 10 ** rng.uniform(0.6, 2.5))
    structure = Structure(tuple(modes), 10 ** rng.uniform(-9, -5))
    lag = rng.choice([0, 1, 4, rng.uniform(0, 4)])
    return case(structure, period, list(Method)[rng.integers(3)], float(lag), ShuntChoice(kind, targets))
