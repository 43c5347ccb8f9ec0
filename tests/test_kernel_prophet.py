"""Prophet's kernels beside their twins, and beside the conditions that define a mode."""

from statistics import NormalDist

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import prophet as twin

import tsfast
from tsfast.kernels import prophet
from tsfast.kernels.native import core


def history_of(y, growth="linear", multiplicative=0, knots=25, order=3, change_scale=0.05):
    """Return a history with one season, whose first `multiplicative` terms scale the trend."""
    t = np.linspace(0, 1, len(y))
    return prophet.History(
        growth,
        t,
        y,
        1.3 + 0.2 * t,
        twin.waves(np.arange(len(y)), 11.3, order),
        np.linspace(10, 0.05, 2 * order),
        np.arange(2 * order) < multiplicative,
        np.linspace(0, 0.8, 1 + knots * (growth != "flat"))[1:],
        change_scale,
    )


def bent_wave(rows):
    t = np.linspace(0, 1, rows)
    wave = 1 + 0.2 * np.sin(2 * np.pi * np.arange(rows) / 11.3)
    noise = np.random.default_rng(rows).normal(0, 0.02, rows)
    return np.interp(t, [0, 0.3, 0.6, 1], [0.2, 0.6, 0.5, 0.8]) * wave + noise


def coefficients_of(mode):
    return np.concatenate([[mode.k, mode.m], mode.beta, mode.delta])


def test_waves_fill_only_their_columns(simd):
    days = np.random.default_rng(0).uniform(-3e4, 3e4, 50)
    table = np.full((50, 45), 7.0)
    prophet.fill_waves(days, 365.25, table[:, 2:42])
    np.testing.assert_allclose(table[:, 2:42], twin.waves(days, 365.25, 20), atol=1e-10)
    assert (table[:, [0, 1, 42, 43, 44]] == 7).all()


@pytest.mark.parametrize("growth", prophet.GROWTHS)
@pytest.mark.parametrize(
    ("rows", "multiplicative", "knots", "order"), [(400, 0, 25, 3), (193, 3, 9, 5), (30, 0, 0, 0)]
)
def test_the_mode_is_the_twins(simd, growth, rows, multiplicative, knots, order):
    history = history_of(bent_wave(rows), growth, multiplicative, knots, order)
    k = 0 if growth == "flat" else 1
    ours = prophet.posterior_mode(history, k, 0.5)
    theirs = twin.posterior_mode(history, k, 0.5)
    assert ours.log_posterior == pytest.approx(theirs.log_posterior, abs=1e-6)
    assert ours.sigma == pytest.approx(theirs.sigma, rel=1e-4)
    np.testing.assert_allclose(coefficients_of(ours), coefficients_of(theirs), atol=1e-4)


@pytest.mark.parametrize("growth", ["linear", "logistic"])
@pytest.mark.parametrize("multiplicative", [0, 4])
def test_no_small_move_raises_the_posterior(growth, multiplicative):
    history = history_of(bent_wave(300), growth, multiplicative)
    mode = prophet.posterior_mode(history, 1, 0.5)
    best = coefficients_of(mode)
    assert 0 < np.count_nonzero(mode.delta) < len(mode.delta)
    for move in 1e-4 * np.vstack([np.eye(len(best)), -np.eye(len(best))]):
        assert twin.log_posterior(history, best + move, mode.sigma)[0] < mode.log_posterior + 1e-7
    for factor in (0.999, 1.001):
        assert twin.log_posterior(history, best, mode.sigma * factor)[0] < mode.log_posterior


def test_repeated_knots_change_nothing(simd):
    history = history_of(bent_wave(200), knots=8)
    once = prophet.posterior_mode(history, 1, 0.5)
    twice = prophet.posterior_mode(history._replace(knots=history.knots.repeat(2)), 1, 0.5)
    assert twice.log_posterior == pytest.approx(once.log_posterior, abs=1e-6)
    np.testing.assert_allclose(twice.delta.reshape(-1, 2).sum(axis=1), once.delta, atol=1e-5)


@settings(max_examples=20)
@given(
    y=awkward.series(least=60, most=300, scales=[1.0], gaps=False),
    change_scale=st.sampled_from([0.001, 0.05, 10]),
)
def test_awkward_series_reach_the_twins_posterior(simd, y, change_scale):
    history = history_of(y / (np.abs(y).max() or 1), knots=10, change_scale=change_scale)
    ours = prophet.posterior_mode(history, 0, 0)
    reached = twin.log_posterior(history, coefficients_of(ours))[0]
    assert ours.log_posterior == pytest.approx(reached, abs=1e-5)
    assert reached >= twin.posterior_mode(history, 0, 0).log_posterior - 1e-3


def future_of(growth, sigma, ahead=(0.003, 0.05, 0.4)):
    rows = len(ahead)
    gain = np.resize([1.0, 0.5, -2.0], rows)
    line = np.resize([0.3, -1.0, 1.5], rows)
    return prophet.Future(growth, np.array(ahead), line, np.full(rows, 1.4), gain, 25, 0.8, sigma)


@pytest.mark.parametrize("growth", ["linear", "logistic"])
@pytest.mark.parametrize(("sigma", "width"), [(0.03, 0.8), (1e-6, 0.95)])
def test_bands_are_those_of_many_draws(growth, sigma, width):
    future = future_of(growth, sigma, (0.02, 0.05, 0.4))
    score = NormalDist().inv_cdf(0.5 + width / 2)
    simulated = twin.bands(future, score, draws=200_000)
    np.testing.assert_allclose(prophet.bands(future, score), simulated, rtol=0.03)


@pytest.mark.parametrize("growth", ["linear", "logistic"])
def test_bands_are_the_same_on_every_instruction_set_and_thread(simd, growth):
    future = future_of(growth, 0.01, np.geomspace(1e-9, 1e4, 3000))
    with tsfast.threads(3):
        ends = prophet.bands(future, 1.5)
    core.use_simd("baseline")
    with tsfast.threads(1):
        np.testing.assert_allclose(ends, prophet.bands(future, 1.5), rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(ends[0], [-0.015, 0.015, 0, 0], rtol=1e-5)


def test_a_distant_drift_is_normal():
    ends = prophet.bands(future_of("linear", 1e-6, [1000.0]), 2.0)
    deviation = np.sqrt(2 * 0.8**2 * 25 * 1000.0**3 / 3)
    np.testing.assert_allclose(ends[0], 2 * deviation * np.array([-1, 1, -1, 1]), rtol=0.005)


def test_inconsistent_shapes_are_refused():
    history = history_of(bent_wave(50))
    for field in ("y", "capacity", "features", "prior_scales", "is_multiplicative"):
        with pytest.raises(ValueError, match="inconsistent"):
            prophet.posterior_mode(history._replace(**{field: getattr(history, field)[1:]}), 0, 0)
    with pytest.raises(ValueError, match="inconsistent"):
        prophet.fill_waves(np.zeros(3), 7, np.zeros((4, 3)).T)
