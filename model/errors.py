"""How the model refuses input, and how long work is watched and stopped."""

import math
from collections.abc import Callable


class InputError(ValueError):
    """Input that cannot be used. `field` is the name the user knows it by; `cause` says why."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}")
        self.field = field
        self.cause = cause


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


Progress = Callable[[float], None]
"""Called with the fraction done, from 0 to 1. It may raise `Cancelled`."""


def no_progress(fraction: float) -> None:
    """The progress callback of a caller who does not watch."""


def share(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that spans a part of the whole."""
    return lambda fraction: progress(start + (end - start) * fraction)


def require_range(field: str, value: float, low: float, high: float, unit: str = "", hint: str = "") -> None:
    """Refuse a value that is not a number from `low` to `high`."""
    suffix = f" {unit}" if unit else ""
    if not math.isfinite(value):
        raise InputError(field, f"must be a finite number, not {value}.")
    if value <= 0 < low:
        raise InputError(field, f"must be greater than zero, not {value:g}{suffix}.")
    if value < 0 == low:
        raise InputError(field, f"must not be negative, and is {value:g}{suffix}.")
    if not low <= value <= high:
        cause = f"{value:g}{suffix} is outside the range of {low:g} to {high:g}{suffix}. {hint}"
        raise InputError(field, cause.strip())
