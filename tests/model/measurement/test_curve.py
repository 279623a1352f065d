import numpy as np
import pytest

from model.errors import InputError
from model.measurement.curve import Curve, Kind
from tests.model.measurement.synthetic import THREE_MODES, frf, receptance

F = np.linspace(0, 500, 2001)


@pytest.mark.parametrize("kind", [Kind.RECEPTANCE, Kind.MOBILITY, Kind.ACCELERANCE])
def test_any_frf_becomes_the_receptance_without_its_line_at_zero(kind):
    curve = frf(F, THREE_MODES, kind=kind).as_receptance()
    assert curve.kind is Kind.RECEPTANCE
    np.testing.assert_allclose(curve.values, receptance(F[1:], THREE_MODES))


def test_thinning_keeps_the_ends_and_single_line_peaks_and_dips():
    frequency = np.linspace(0, 500, 200_001)
    values = np.ones(len(frequency), dtype=complex)
    values[[30, 123_456]], values[77_777] = 50, 0.01
    thin = Curve("synthetic", Kind.FRF, frequency, values).thinned(1000)
    assert len(thin) <= 1000
    assert set(frequency[[0, 30, 77_777, 123_456, -1]]) <= set(thin.frequency)


@pytest.mark.parametrize(
    ("frequency", "values", "cause"),
    [([1, 2], [1], "2 frequencies for 1"), ([2, 1], [1, 1], "must rise"), ([1, 2], [1, np.nan], "finite")],
)
def test_a_curve_refuses_what_is_no_function_of_frequency(frequency, values, cause):
    with pytest.raises(InputError, match=cause):
        Curve("synthetic", Kind.FRF, np.array(frequency, float), np.array(values, complex))


@pytest.mark.parametrize(
    ("band", "cause"), [((30, 20), "higher frequency"), ((600, 700), "runs from 0 to 500")]
)
def test_a_band_must_be_in_order_and_on_the_curve(band, cause):
    with pytest.raises(InputError, match=cause):
        frf(F, THREE_MODES).within(band)
