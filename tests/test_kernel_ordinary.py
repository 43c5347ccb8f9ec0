"""Outliers, the seasonal autoregression and discounted quantiles, against their twins."""

import awkward
import numpy as np
import pytest
from awkward import bare
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins import outliers
from twins.seasonal_ar import SeasonalAR, discounted_quantiles

import tsfast
from tsfast.kernels import ordinary as kernel

few = settings(max_examples=20)
gaps, levels = st.sampled_from([0, 0.05]), st.sampled_from([0, 60])


def series(seed, n, gaps=0.0, level=60, season=7):
    draws = np.random.default_rng(seed)
    y = draws.normal(0, 0.3, n).cumsum() + np.resize(draws.normal(0, 4, season), n)
    y += draws.normal(size=n)
    y = level * np.exp(y / 12) if level else y
    return np.where((draws.random(n) < gaps) & (np.arange(n) % (n - 1) > 0), np.nan, y)


def shocked(y, seed, count):
    draws = np.random.default_rng(seed)
    for first in draws.integers(-2, len(y) + 2, count).clip(0, len(y) - 1):
        y[first : first + draws.choice([1, 1, 3, 500])] += np.nanstd(y) * draws.uniform(5, 60)
    return y


@few
@given(
    awkward.seeds,
    st.integers(12, 150),
    gaps,
    levels,
    st.integers(0, 7),
    st.sampled_from([(1, 0), (7, 0), (7, 30.4)]),
)
def test_outliers_agree_with_the_twin(simd, seed, n, gaps, level, count, seasons):
    y, both = shocked(series(seed, n, gaps, level), seed, count), np.array([seasons], float)
    (flags, screens), (expected, limit) = (
        kernel.find_outliers(bare(y), both),
        outliers.find_outliers(y, *seasons),
    )
    assert_array_equal(flags, expected)
    assert_allclose(screens[0, :2], [outliers.log_offset(y), limit])
    found = kernel.follow_outliers(bare(y), both, screens, np.array([n // 2]))[0]
    assert_array_equal(found, outliers.follow_outliers(y, both[0], screens[0], n // 2))


@few
@given(awkward.seeds, st.integers(100, 300), gaps, levels, st.sampled_from([1, 7, 12]))
def test_autoregression_agrees_with_the_twin(simd, seed, n, gaps, level, season):
    y, seasons = series(seed, n, gaps, level, season), np.array([[season, 0.0]])
    model = kernel.fit_seasonal_ar(bare(y), seasons)
    (twin := SeasonalAR(model)).refit(y, season)
    found = kernel.forecast_seasonal_ar(bare(y), seasons, model, np.array([n]), 20)[0]
    assert_allclose(found, twin.forecast(y, 20), rtol=1e-5, atol=1e-6)
    assert kernel.nonlinearity(bare(y), seasons)[0, 0] == pytest.approx(twin.nonlinearity(y), 1e-5)


def test_probe_finds_chaos_and_agrees_with_the_twin(simd):
    y, seasons = np.asarray(tsfast.datasets.lorenz(1200, dt=0.05)), np.array([[1, 0.0]])
    expected = SeasonalAR(kernel.fit_seasonal_ar(bare(y), seasons)).nonlinearity(y)
    assert kernel.nonlinearity(bare(y), seasons)[0, 0] == pytest.approx(expected, 1e-3)
    assert expected < 0.5


@given(awkward.seeds, st.integers(2, 200), st.floats(1, 60))
def test_discounted_quantiles_agree_with_the_twin(simd, seed, n, memory):
    y, shares = np.maximum(series(seed, n, 0.05, 0), 0).round(), np.array([0.11, 0.53, 0.97])
    found = kernel.discounted_quantiles(bare(y), np.array([memory]), np.array([n]), shares)
    assert_allclose(found[0], discounted_quantiles(y, memory, shares))
