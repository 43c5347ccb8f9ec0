"""Smoothing, the ensemble of its forms, and the search for seasons."""

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import smoothing as twin
from twins import smoothing_ensemble as ensemble_twin
from twins.seasons import strongest_season

from tsfast.base.specs import FORMS
from tsfast.data.panel import Panel
from tsfast.kernels import smoothing, smoothing_ensemble
from tsfast.kernels.seasons import find_seasons


def seasonal(seed, n, season, gaps=0.0):
    draws = np.random.default_rng(seed)
    y = 200 + draws.normal(0.1, 1, n).cumsum() + np.resize(draws.normal(0, 12, season), n)
    return np.where((draws.random(n) < gaps) & (np.arange(n) > 0), np.nan, y + draws.normal(size=n))


series = st.tuples(
    awkward.seeds, st.integers(30, 110), st.sampled_from([1, 4, 7]), st.sampled_from([0, 0.05])
)


@given(series, st.booleans(), st.sampled_from(FORMS), st.sampled_from([1e-300, 1.0, 1e300]))
def test_forecasts_agree_with_the_twin_in_any_units(simd, shape, multiplies, form, unit):
    y, origins = seasonal(*shape), np.array([1, 17, shape[1]])
    plain, scaled = (
        smoothing.fit(y * each, shape[2], multiplies, form)[None] for each in (1, unit)
    )
    found = smoothing.forecast(y * unit, scaled, np.ones(1), origins, 9) / unit
    assert_allclose(found, twin.forecast(y, plain, np.ones(1), origins, 9), rtol=1e-6)


@settings(max_examples=15)
@given(series, st.booleans())
def test_the_fit_is_as_good_as_a_grid_search(simd, shape, multiplies):
    y = seasonal(*shape)
    model = smoothing.fit(y, shape[2], multiplies)
    ours, theirs = twin.squared_errors(y, np.array([model, twin.refit(y, model)]))
    assert ours <= theirs * 1.005


def ensemble(y, season):
    found = smoothing_ensemble.fit(Panel(y, np.empty((0, len(y)))), np.array([season]))
    return found[0].reshape(len(FORMS), -1), found[1][0], found[2][0]


@settings(max_examples=20)
@given(series)
def test_the_ensemble_agrees_with_the_twin(simd, shape):
    y, held = seasonal(*shape), ensemble_twin.held_out(*shape[1:3])
    expected = ensemble_twin.errors_and_weights(y, ensemble(y[:-held], shape[2])[0], held)
    assert_allclose(ensemble(y, shape[2])[1:], expected, rtol=1e-7)


@given(awkward.series(1, 200), st.sampled_from([1, 3, 12]))
def test_the_ensemble_gives_weights_on_any_series(simd, y, season):
    weights = ensemble(y, season)[2]
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)


@given(
    awkward.seeds,
    st.integers(2, 30),
    st.sampled_from([0, 0.05]),
    st.sampled_from([1e-300, 1, 1e300]),
)
def test_the_season_found_is_the_twins(simd, seed, season, gaps, unit):
    y = seasonal(seed, 12 * season + seed % 9 + 40, season, gaps)
    expected = strongest_season(y, len(y) // 3)
    assert expected in (find_seasons(y * unit) or [0])


def test_a_day_and_a_week_are_both_found(simd):
    hours = np.arange(24 * 70)
    y = np.sin(hours * np.pi / 12) * np.where(hours // 24 % 7 < 5, 3, 1.5)
    assert find_seasons(y + np.random.default_rng(0).normal(0, 0.2, len(y))) == [24, 168]


def test_noise_walks_lines_and_drifting_waves_have_no_season(simd):
    draws = np.random.default_rng(0)
    noises = [draws.normal(size=n) for n in (30, 100, 1000) * 10]
    wave = np.sin(np.cumsum(draws.normal(0.8, 0.3, 3000)))
    others = [np.arange(100.0), np.full(100, 7.0), wave]
    assert not any(map(find_seasons, [*noises, *map(np.cumsum, noises), *others]))
