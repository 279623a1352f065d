"""Array types shared by the model."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]


def on_axis(omega: Reals) -> Complexes:
    """s = jω."""
    return np.asarray(1j * omega)
