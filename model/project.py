"""A project: the inputs, and everything else that the user has entered or imported."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from model.front_end import FrontEnd
from model.inputs import PAPER_INPUTS, Inputs
from model.measurement.curve import Curve
from model.power import Processor
from model.simulation.bench import Bench


class Role(StrEnum):
    SHORT = "short"
    OPEN = "open"
    IMPEDANCE = "impedance"
    FRF = "frf"


@dataclass(frozen=True)
class Measurement:
    """An imported curve, what it is of, and whether it is laid over the predicted FRF."""

    role: Role
    curve: Curve
    overlaid: bool = False


@dataclass(frozen=True)
class Project:
    inputs: Inputs = PAPER_INPUTS
    front_end: FrontEnd = field(default_factory=FrontEnd)
    bench: Bench = field(default_factory=Bench)
    processor: Processor = field(default_factory=Processor)
    measurements: tuple[Measurement, ...] = ()

    def with_measurement(self, old: Measurement | None, new: Measurement | None) -> "Project":
        """Add a measurement, replace one, or remove one."""
        if old is None:
            return replace(self, measurements=(*self.measurements, new) if new else self.measurements)
        swapped = (new if each is old else each for each in self.measurements)
        return replace(self, measurements=tuple(each for each in swapped if each is not None))
