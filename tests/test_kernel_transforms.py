"""The regression's transforms and the growth of errors, against plain numpy."""

from types import SimpleNamespace

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins import errors as errors_twin
from twins import transforms as twin

from tsfast.kernels import transforms as kernel
from tsfast.kernels.errors import error_growth

SCALES = SimpleNamespace(
    forms=np.arange(4),
    centres=np.array([0, 0, 3.0, 0]),
    units=np.array([0.5, 2, 7, 1e-3]),
    highs=np.array([1.0, 2, -0.5, 3]),
)
few = settings(max_examples=20)
shapes = st.tuples(st.integers(0, 30), st.integers(1, 40), st.sampled_from([1, 15]))


def table(seed, shape):
    """Return each row's series, values with gaps, and effects of which some are zero."""
    draws = np.random.default_rng(seed)
    values = draws.normal(0, 1, shape) * 10.0 ** draws.integers(-3, 4, shape)
    values[draws.random(shape) < 0.05] = np.nan
    effects = draws.normal(0, 1, shape[:2]) * (draws.random(shape[:2]) < 0.8)
    return np.sort(draws.integers(0, 4, shape[0])), values, effects


def standardised(form, y):
    return (y - SCALES.centres[form]) / SCALES.units[form]


@few
@given(awkward.seeds, shapes, st.sampled_from([-1, 1]))
def test_transforms_agree_with_the_twin(simd, seed, shape, sign):
    series, y, effects = table(seed, shape)
    forward = kernel.forward(SCALES, series, y)
    shifted = kernel.shifted(SCALES, series, y, effects[..., None], sign)
    quantiles = kernel.quantiles(SCALES, series, effects, y / 500)
    for row, form in enumerate(series):
        u = standardised(form, y[row])
        beside = effects[row, :, None]
        expected = twin.quantiles(form, beside, y[row] / 500, SCALES.highs[form])
        close = {"rtol": 1e-11, "atol": 1e-12}
        assert_allclose(forward[row], twin.forward(form, u), **close)
        assert_allclose(standardised(form, quantiles[row]), expected, **close)
        assert_allclose(
            standardised(form, shifted[row]), twin.shifted(form, u, beside, sign), **close
        )
    assert_array_equal(shifted[effects == 0], y[effects == 0])


def test_a_value_gets_the_same_bits_wherever_it_lies(simd):
    series, y, effects = table(0, (30, 37, 15))
    whole = kernel.shifted(SCALES, series, y, effects, 1)
    part = kernel.shifted(SCALES, series[3:], y[3:, 5:, 2], effects[3:, 5:], 1)
    assert_array_equal(whole[3:, 5:, 2], part)


def test_huge_values_stay_finite(simd):
    y = np.tile([-1e305, 1e305], (4, 1))
    assert np.isfinite(kernel.shifted(SCALES, np.arange(4), y, np.full((4, 2), 900.0), 1)).all()


def test_an_unknown_series_is_refused():
    with pytest.raises(ValueError, match="series"):
        kernel.forward(SCALES, np.array([4]), np.ones(1))


@few
@given(awkward.seeds, shapes)
def test_growth_is_a_power_of_the_level(simd, seed, shape):
    series, values, _ = table(seed, shape)
    forecasts = values[..., 0]
    floors = SCALES.units[series]
    powers = series / 2 - 0.5
    expected = errors_twin.error_growth(forecasts, floors, powers)
    assert_allclose(error_growth(forecasts, floors, powers), expected, rtol=1e-13)
