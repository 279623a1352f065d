"""The model beside python-control, in one run: `./run bench model`."""

from tests.benchmarks.timing import seconds  # isort: skip

import tracemalloc

import control
import numpy as np

from model.advice import advise
from model.design import design
from model.drift import stability_map
from model.front_end import FrontEnd
from model.inputs import Method
from model.locus import loci, sampled_locus
from model.multimodal import multimodal_admittance
from model.simulation.bench import Bench
from model.simulation.run import swept_sine
from model.structure import Mode, Structure
from tests import oracle
from tests.cases import BEAM, THREE_MODES, case


def compare(title, ours, peer):
    print(f"{title:58}{1e3 * ours:10.2f} ms{1e3 * peer:11.0f} ms{peer / ours:8.0f} ×")


def beam_with(count, nudge=0):
    """`nudge` makes it a structure that no cache has seen."""
    return Structure(
        tuple(Mode(20 * n**2, (20.2 + nudge * 1e-6) * n**2, 0.005) for n in range(1, count + 1)), 1e-7
    )


def root_locus():
    inputs, periods = case(BEAM, 1e-3, "plain"), np.geomspace(1e-5, 1.6e-2, 200)
    shunt, plant = design(inputs).nominal.admittance, oracle.plant(BEAM)
    analog = control.ss(control.tf(shunt.numerator, shunt.denominator))

    def peer(turn):
        return [
            control.feedback(control.c2d(plant, at), control.c2d(analog, at, "tustin"), 1).poles()
            for at in periods
        ]

    def ours(turn):
        return sampled_locus(inputs, Method.PLAIN, periods).growth

    np.testing.assert_allclose(np.exp(ours(0)), np.abs(peer(0)).max(axis=1), atol=1e-8)
    compare("Sampled-data root locus, 200 periods", seconds(ours, 31), seconds(peer))


def simulation():
    made = design(case(BEAM, 1e-5))
    steps = swept_sine(made, 0, Bench(), FrontEnd()).steps
    row = made.filter.sos()[0]
    loop = control.feedback(
        control.c2d(oracle.plant(BEAM), 1e-5), control.ss(control.tf(row[:3], row[3:], 1e-5)), 1
    )
    force = np.sin(np.arange(50_000) * 2e-3)
    peer = seconds(lambda turn: control.forced_response(loop, inputs=force)) / force.size
    ours = seconds(lambda turn: swept_sine(made, 0, Bench(), FrontEnd())) / steps
    compare("Swept sine with its envelope, a million steps", 1e6 * ours, 1e6 * peer)
    for slowdown in (1, 10):
        tracemalloc.start()
        steps = swept_sine(made, 0, Bench(slowdown=slowdown), FrontEnd()).steps
        print(f"    {steps:.1e} steps: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at the peak")
        tracemalloc.stop()


def drift():
    made, drifts = design(case(BEAM, 1e-3)), np.linspace(-0.05, 0.05, 100)
    row, plant = made.filter.rounded().sos()[0], oracle.plant(BEAM)
    digital = control.ss(control.tf(row[:3], row[3:], 1e-3))

    def peer(turn):
        moved = (control.ss(plant.A * (1 + at), plant.B / (1 + at), plant.C, 0) for at in drifts)
        return [np.abs(control.feedback(control.c2d(each, 1e-3), digital, 1).poles()).max() for each in moved]

    np.testing.assert_allclose(stability_map(made, drifts, drifts).diagonal(), peer(0), atol=1e-8)
    compare(
        "Stability map, 100 × 100 (the peer on 100 points, × 100)",
        seconds(lambda turn: stability_map(made, drifts, drifts)),
        100 * seconds(peer),
    )


def growth_with_modes():
    for structure, targets in (
        (THREE_MODES, (0, 1)),
        (beam_with(4), (0, 1, 2, 3)),
        (beam_with(12), (0, 1, 2, 3)),
    ):
        took = seconds(lambda turn, at=(structure, targets): multimodal_admittance(*at, ()), 3)
        print(f"Multimodal design, {len(targets)} of {len(structure.modes)} modes: {took:.2f} s")
    print("\nmodes   design and verdict   all four loci")
    for count in (1, 2, 4, 8, 12):
        cases = [case(beam_with(count, turn), 1e-3) for turn in range(8)]
        verdict = seconds(lambda turn, cases=cases: advise(design(cases[turn])))
        locus = seconds(lambda turn, cases=cases: loci(cases[turn], 0))
        print(f"{count:5}{1e3 * verdict:18.1f} ms{1e3 * locus:13.0f} ms")


if __name__ == "__main__":
    print(f"{'':58}{'here':>13}{'control ' + control.__version__:>15}")
    root_locus()
    simulation()
    drift()
    growth_with_modes()
