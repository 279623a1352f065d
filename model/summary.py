"""A design as the commands print it and the report lists it: JSON keys, and labelled rows of text."""

import math
from dataclasses import asdict
from typing import Any

from model.advice import advise
from model.critical import critical_periods, period_rules
from model.design import Design
from model.drift import latency_margin, worst_case
from model.inputs import Inputs
from model.margins import phase_margin
from model.quantities import format_quantity
from model.simulation.run import Run

Rows = list[tuple[str, str]]


def design_json(made: Design) -> dict[str, Any]:
    inputs, shunt = made.inputs, made.nominal.admittance
    components = {"resistance": shunt.resistance, "inductance": shunt.inductance}
    mode = made.verdict.unstable_mode
    return {
        "coupling": inputs.target.coupling,
        "shunt": {
            "kind": inputs.shunt.kind.value,
            "num": list(shunt.numerator),
            "den": list(shunt.denominator),
            **{name: value for name, value in components.items() if value is not None},
        },
        "phase_margin_deg": phase_margin(made.nominal),
        "critical_period": asdict(critical_periods(inputs)),
        "largest_period": dict(zip(("plain", "anticipated"), period_rules(inputs), strict=True)),
        "period": inputs.sampling.period,
        "latency": inputs.sampling.delay,
        "method": inputs.method.value,
        "sos": made.filter.sos().tolist(),
        "stable": made.verdict.stable,
        "spectral_radius": made.verdict.spectral_radius,
        "unstable_mode": None if mode is None else mode + 1,
        "peak_excess_db": made.peak_excess_db,
        "warnings": list(advise(made).notes),
    }


def drift_json(made: Design) -> dict[str, Any]:
    return {"worst_case": asdict(worst_case(made)), "latency_margin": latency_margin(made)}


def simulation_json(run: Run) -> dict[str, Any]:
    return {
        "frequency": (run.omega / math.tau).tolist(),
        "envelope": run.envelope.tolist(),
        "diverged": run.diverged,
        "peak_voltage": run.peak_voltage,
        "peak_current": run.peak_current,
        "saturated_fraction": run.saturated_fraction,
        "largest_force": run.largest_force,
    }


def optional(value: float | None, unit: str, digits: int = 4) -> str:
    return "none" if value is None else format_quantity(value, unit, digits)


def input_rows(inputs: Inputs) -> Rows:
    structure, sampling = inputs.structure, inputs.sampling
    rows = [
        (
            f"Mode {index + 1}" + (" (target)" if index in inputs.shunt.targets else ""),
            f"f_sc {format_quantity(mode.short_circuit_frequency, 'Hz', 7)}, "
            f"f_oc {format_quantity(mode.open_circuit_frequency, 'Hz', 7)}, "
            f"K_c {mode.coupling:.4g}, damping {100 * mode.damping:.3g} %",
        )
        for index, mode in enumerate(structure.modes)
    ]
    reading = "multimeter's reading" if structure.multimeter else "blocked"
    return [
        *rows,
        ("C_p", f"{format_quantity(structure.capacitance, 'F', 5)} ({reading})"),
        (
            "Period",
            f"{format_quantity(sampling.period, 's', 6)} ({format_quantity(1 / sampling.period, 'Hz', 6)})",
        ),
        ("Latency", format_quantity(sampling.delay, "s")),
        ("Method", inputs.method.value),
    ]


def result_rows(made: Design) -> Rows:
    shunt, critical = made.nominal.admittance, critical_periods(made.inputs)
    parts = [("R", shunt.resistance, "Ω"), ("L", shunt.inductance, "H")]
    values = [f"{name} {format_quantity(value, unit, 6)}" for name, value, unit in parts if value is not None]
    rows = [("Shunt", ", ".join([made.inputs.shunt.kind.value, *values]))]
    if not values:
        sides = (("Numerator", shunt.numerator), ("Denominator", shunt.denominator))
        rows += [(name, " ".join(f"{value:.9g}" for value in side)) for name, side in sides]
    margin, (plain, modified) = phase_margin(made.nominal), period_rules(made.inputs)
    return [
        *rows,
        ("Phase margin", "none" if margin is None else f"{margin:.4g}°"),
        ("Critical period", f"{optional(critical.sampled, 's')} (plain filter, sampled-data)"),
        (
            "The paper's models",
            f"hold {optional(critical.zoh, 's')}, pure delay {optional(critical.pure_delay, 's')}, "
            f"series {optional(critical.series, 's')}",
        ),
        (
            "The paper's rules",
            f"plain up to {optional(plain, 's')}, anticipated up to {optional(modified, 's')}",
        ),
        ("Spectral radius", f"{made.verdict.spectral_radius:.10g}"),
    ]


def run_sentence(run: Run) -> str:
    if run.diverged:
        elapsed = format_quantity(float(run.time[-1]), "s", 3)
        return f"Diverged: stopped after {elapsed}, as the motion kept growing."
    text = (
        f"Peak {run.envelope.max():.4g} × static, with {format_quantity(run.peak_voltage, 'V', 3)} and "
        f"{format_quantity(run.peak_current, 'A', 3)} at the patch."
    )
    if run.saturated_fraction:
        return f"{text} A converter saturates in {100 * run.saturated_fraction:.2g} % of the samples."
    if run.largest_force is not None:
        return f"{text} The converters take a force of up to {format_quantity(run.largest_force, 'N', 3)}."
    return text


def as_text(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
