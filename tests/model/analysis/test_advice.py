"""The result in words, and the reasons for which a stable design is not good."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from model.analysis.advice import Severity, advise
from model.analysis.locus import loci
from model.analysis.rates import slowest, slowest_over_drift
from model.analysis.retune import kept_refined, refined_for_damping, retuned_for_drift
from model.design import design
from model.inputs import Inputs, Method, Sampling, Tolerance
from model.present.figures.cure import PeriodSet, family_periods
from model.present.summary import design_json, stability_line
from model.shunts.choice import ShuntChoice
from model.shunts.kinds import ShuntKind
from model.system.front_end import FrontEnd
from model.system.structure import Mode, Structure
from tests import oracle
from tests.cases import BEAM, DAMPED_BEAM, MULTIMODAL, THREE_MODES, case, random_case

PLATE = Structure((Mode(142.3, 143.1, 0.003),), 38e-9)
WHOLE_PLATE = replace(PLATE, modes=(*PLATE.modes, Mode(512.4, 514.9, 0.004), Mode(1210.5, 1213, 0.004)))
RULED = [kind for kind in ShuntKind if kind.has_rule]
OWN = ShuntChoice(ShuntKind.CUSTOM, numerator=(1.0,), denominator=(105.6, 2958.0))


def textbook_peak_and_damping(mode, capacitance, admittance):
    """From the transfer function of one mode with an analog shunt, as polynomials."""
    w, top, bottom = mode.omega_sc, np.poly1d(admittance.numerator), np.poly1d(admittance.denominator)
    charge = np.poly1d([capacitance, 0]) * bottom
    closed = np.poly1d([1 / w**2, 2 * mode.damping / w, 1]) * (charge + top) + mode.coupling**2 * charge
    s, poles = 1j * w * np.linspace(0.8, 1.2, 40001), closed.roots[closed.roots.imag > 0]
    return np.abs((charge + top)(s) / closed(s)).max(), (-poles.real / np.abs(poles)).min()


@pytest.mark.parametrize("shunt", [*map(ShuntChoice, RULED), OWN])
def test_attenuation_and_damping_are_the_textbooks(shunt):
    designed = design(case(DAMPED_BEAM, 1e-4, shunt=shunt))
    peak, damping = textbook_peak_and_damping(DAMPED_BEAM.modes[0], 245e-9, designed.nominal.admittance)
    assert designed.attenuation_db == approx(20 * math.log10(100 / peak), abs=0.01)
    assert designed.closed_loop_damping == approx(damping, rel=1e-3)


@pytest.mark.parametrize("samples", [2.7, 2.8, 3.5])
def test_near_nyquist_a_poles_mirror_image_is_not_taken_for_less_damping(samples):
    designed = design(case(DAMPED_BEAM, 1 / (31.08 * samples)))
    _, damping = textbook_peak_and_damping(DAMPED_BEAM.modes[0], 245e-9, designed.nominal.admittance)
    assert designed.closed_loop_damping == approx(damping, rel=1e-3)


@pytest.mark.parametrize("alias", [22.0, 40.0, 55.0])
def test_another_modes_alias_in_the_band_is_not_the_targets_damping(alias):
    structure = replace(DAMPED_BEAM, modes=(*DAMPED_BEAM.modes, Mode(500 - alias, 500.2 - alias, 0.0003)))
    alone = design(case(DAMPED_BEAM, 2e-3)).closed_loop_damping
    assert design(case(structure, 2e-3)).closed_loop_damping == approx(alone, rel=0.03)


def test_of_several_targets_the_worst_is_given():
    designed = design(case(THREE_MODES, 5e-4, shunt=MULTIMODAL))
    z = oracle.loop_poles(THREE_MODES, designed.filter.sos(), 5e-4, 0)
    poles = np.log(z[z.imag > 0]) / 5e-4
    targets = poles[(poles.imag > math.tau * 10) & (poles.imag < math.tau * 190)]
    assert designed.closed_loop_damping == approx((-targets.real / np.abs(targets)).min(), rel=1e-4)
    falls = [
        -20 * math.log10(2 * THREE_MODES.modes[at].damping * designed.nominal.peaks[at]) for at in (0, 1)
    ]
    assert designed.attenuation_db == approx(min(falls), abs=0.05)
    assert f"Peaks down {min(falls):.0f} dB or more; damping of mode" in advise(designed).headline


def test_with_no_damping_entered_the_damping_gained_leads():
    designed = design(case(BEAM, 1e-3))
    _, damping = textbook_peak_and_damping(BEAM.modes[0], 245e-9, designed.nominal.admittance)
    assert advise(designed).headline == f"Stable. Damping from 0 to {100 * damping:.1f} %."


@pytest.mark.parametrize("shunt", [*map(ShuntChoice, RULED), OWN])
def test_values_left_from_another_structure_are_mistuned_and_retune_cures_them(shunt):
    fixed = refined_for_damping(case(DAMPED_BEAM, 1e-4, shunt=shunt))
    assert fixed.shunt.set_by_hand and advise(design(fixed)).severity is Severity.GOOD
    advice = advise(design(replace(fixed, structure=replace(PLATE, capacitance=380e-9))))
    assert advice.severity is Severity.POOR and "mistuned" in advice.warnings[0]
    assert advice.cure.label == "Retune" and advise(design(advice.cure.inputs)).severity is Severity.GOOD


@pytest.mark.parametrize("kind", RULED)
def test_refined_values_follow_the_structure(kind):
    shunt = ShuntChoice(kind)
    moved = replace(kept_refined(case(DAMPED_BEAM, 1e-4, shunt=shunt)), structure=PLATE)
    afresh = refined_for_damping(case(PLATE, 1e-4, shunt=shunt))
    assert design(moved).filter == design(afresh).filter != design(case(PLATE, 1e-4, shunt=shunt)).filter
    one_set = design(replace(moved, shunt=replace(moved.shunt, resistance=5e3))).nominal.admittance
    assert (one_set.resistance, one_set.inductance) == (5e3, afresh.shunt.inductance)


def test_a_retuning_for_drift_is_not_mistuned_until_the_structure_moves():
    inputs = replace(case(DAMPED_BEAM, 1e-4), tolerance=Tolerance(0.08, 0.08))
    robust = retuned_for_drift(inputs)
    assert design(robust).attenuation_db < design(inputs).attenuation_db - 3
    assert advise(design(robust)).severity is Severity.GOOD
    assert "mistuned" in advise(design(replace(robust, structure=PLATE))).warnings[0]


def test_a_multimodal_shunt_retuned_for_drift_is_judged_the_same_way():
    inputs = replace(case(THREE_MODES, 1e-4, shunt=MULTIMODAL), tolerance=Tolerance(0.08, 0.08))
    robust = retuned_for_drift(inputs)
    assert robust.shunt.set_by_hand and advise(design(robust)).severity is Severity.GOOD
    moved = advise(design(replace(robust, structure=replace(THREE_MODES, capacitance=700e-9))))
    assert moved.cure.inputs.shunt == MULTIMODAL


def test_a_resistor_is_compared_with_a_resistor():
    own = ShuntChoice(ShuntKind.CUSTOM, numerator=(1.0,), denominator=(20e3,))
    assert advise(design(case(DAMPED_BEAM, 1e-4, shunt=own))).severity is Severity.GOOD


def test_a_tuned_absorber_that_gains_nothing_is_not_good():
    advice = advise(design(case(Structure((Mode(100, 100.01, 0.2),), 1e-7), 1e-5)))
    assert advice.severity is Severity.POOR and "next to nothing" in advice.warnings[0]


def test_a_front_end_delay_that_the_latency_leaves_out_is_not_good():
    designed = design(case(DAMPED_BEAM, 2e-4, "plain"))
    assert advise(designed, FrontEnd(delay=5e-6)).severity is Severity.GOOD
    advice = advise(designed, FrontEnd(delay=7e-4))
    assert advice.severity is Severity.POOR and not design(advice.cure.inputs).verdict.stable


def stable_when_drifted(inputs, reach):
    mode, sos = inputs.target, design(inputs).filter.rounded().sos()
    corners = [
        Structure((Mode(f * mode.short_circuit_frequency, f * mode.open_circuit_frequency),), c * 245e-9)
        for f in (1 - reach, 1 + reach)
        for c in (1 - reach, 1 + reach)
    ]
    return all(np.abs(oracle.loop_poles(each, sos, inputs.sampling.period, 0)).max() < 1 for each in corners)


@pytest.mark.parametrize("reach", [0.01, 0.02, 0.05])
def test_the_slowest_rate_on_offer_holds_over_drift_where_the_very_slowest_does_not(reach):
    inputs = replace(case(BEAM, 1e-3), tolerance=Tolerance(reach, reach))
    offered = slowest_over_drift(inputs)
    assert stable_when_drifted(offered, 2 * reach) and not stable_when_drifted(slowest(inputs), 2 * reach)
    assert offered.samples_per_period < 10 and not advise(design(offered)).warnings


def test_a_design_that_its_own_tolerance_destabilises_is_not_good():
    advice = advise(design(slowest(replace(case(BEAM, 1e-3), tolerance=Tolerance(0.02, 0.02)))))
    assert advice.severity is Severity.POOR and "goes unstable" in advice.warnings[0]
    assert stable_when_drifted(advice.cure.inputs, 0.02)


def test_a_plain_filter_that_is_unstable_from_the_shortest_period_on_is_said_to_be():
    inputs = Inputs(WHOLE_PLATE, MULTIMODAL, Sampling(1e-4, 6e-5), Method.PLAIN)
    fastest = design(inputs.with_period(1.5e-5)).filter.sos()
    assert np.abs(oracle.loop_poles(WHOLE_PLATE, fastest, 1.5e-5, 6e-5)).max() > 1
    first, _ = stability_line(design(inputs)).splitlines()
    assert first.startswith("Analog loop's phase margin") and "even at the shortest period, 15 µs" in first
    assert design_json(design(inputs))["plain_unstable_when_fastest"]
    assert not design_json(design(case(BEAM, 1e-3)))["plain_unstable_when_fastest"]
    for hold_model in (False, True):
        assert 1e-4 in family_periods(inputs, 0, PeriodSet.CRITICAL, hold_model).values()


@pytest.mark.parametrize("method", [Method.PLAIN, Method.ANTICIPATED])
def test_the_locus_has_no_gaps_where_other_modes_fold_through_it(method):
    track = loci(Inputs(WHOLE_PLATE, sampling=Sampling(1e-4, 6e-5)), 0).sampled[method]
    starts, ends = (set(side) for side in track.periods.T)
    assert len(starts - ends) == 1 and max(ends) > 2e-3


@pytest.mark.parametrize("seed", range(40))
def test_hurried_advice_has_the_same_verdict_and_says_nothing_else(seed):
    made = design(random_case(seed))
    hurried, full = advise(made, hurried=True), advise(made)
    assert (hurried.severity, hurried.headline) == (full.severity, full.headline)
    assert hurried.comparison == full.comparison and hurried.cure in (None, full.cure)
    assert full.reason.startswith(hurried.reason) and set(hurried.notes) <= set(full.notes)


def test_hurried_advice_still_warns_of_a_drift_that_destabilises():
    made = design(replace(case(BEAM, 1 / (2.4 * 31.08)), tolerance=Tolerance(0.03, 0.03)))
    advice = advise(made, hurried=True)
    assert made.verdict.stable and advice.severity is Severity.POOR
    assert "the loop goes unstable" in " ".join(advice.details)
