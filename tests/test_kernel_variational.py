import numpy as np
import pytest
from awkward import seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import linear as linear_twin
from twins import variational as twin

from tsfast.base.specs import Terms
from tsfast.data.panel import Panel
from tsfast.kernels import linear
from tsfast.kernels.variational import Regression

SEASONS = [[], [5], [4, 12], [2, 6, 12], [5, 12], [3, 5, 9]]


def example(seed, seasons, length=300, columns=0, gaps=0.0):
    """Noise that fades, so that there is something to forget."""
    draws = np.random.default_rng(seed)
    t, x = np.arange(length), draws.normal(size=(columns, length + 40))
    y = draws.normal(size=length) * np.linspace(0.6, 0.2, length) + x[:, :length].sum(axis=0)
    y += sum(draws.normal(size=season)[t % season] for season in seasons)
    y[1:] += 0.5 * y[:-1]
    y[(draws.random(length) < gaps) & (t > 20)] = np.nan
    return Panel(y, x)


@settings(max_examples=15)
@given(
    seeds,
    st.sampled_from(SEASONS),
    st.sampled_from([[], [1], [1, 2, 13]]),
    st.sampled_from([None, 0.0, 0.01]),
    st.integers(280, 300),
    st.integers(0, 2),
    st.sampled_from([0, 0.03]),
)
def test_fit_forecast_and_variance_match_the_twin(
    simd, seed, seasons, lags, rate, length, columns, gaps
):
    data, terms = example(seed, seasons, length, columns, gaps), Terms(lags, seasons, [0, 1])
    regression = Regression(data, terms)
    fit, expected = regression.fit(rate, 1e-9), twin.fit(data, terms, rate, 1e-8)
    assert fit.converged
    assert_allclose([fit.rate, fit.noise], [expected.rate, expected.noise], rtol=1e-3)
    assert_allclose(fit.factors.mean, expected.mean, atol=1e-3)
    assert_allclose(fit.factors.variance, np.diag(expected.covariance), rtol=1e-2, atol=1e-5)

    origins = np.array([length - 30, length - 1, length])
    gappy = Panel(np.where(np.arange(length) >= length - 2, np.nan, data.y), data.x)
    means = linear.forecast(gappy, terms, fit.factors.mean, origins, 30)
    variances = linear.variance(gappy, terms, fit, origins, 30)
    for origin, mean, variance in zip(origins, means, variances, strict=True):
        wanted = linear_twin.forecast(
            gappy, terms, fit.factors.mean, origin, 30, expected.covariance, expected.noise
        )
        assert_allclose(mean, wanted[0], atol=1e-9)
        assert_allclose(variance, wanted[1], rtol=2e-3)

    cuts = np.array([150, 201, 260])
    wanted = twin.holdout_error(data, terms, fit.precisions, fit.noise, 0.02, cuts)
    assert_allclose(regression.holdout_error(fit, [0.02], cuts), wanted, rtol=1e-6)


@pytest.mark.parametrize("seasons", [[], [6]])
def test_the_beta_posterior_agrees_with_quadrature(seasons):
    data, terms = example(3, seasons, 900), Terms([1], seasons, [])
    fit, dense = Regression(data, terms).fit(None), twin.fit(data, terms, None)
    times = np.arange(1, 900)
    rows, ages = linear_twin.design(data.y, data.x, terms, times), (899 - times) // terms.block
    squares = (data.y[1:] - rows @ dense.mean) ** 2 + ((rows @ dense.covariance) * rows).sum(axis=1)
    gammas = np.linspace(1e-6, 0.05, 5000)
    exact = (
        ages.sum() / 2 * np.log1p(-gammas) - fit.noise / 2 * (1 - gammas[:, None]) ** ages @ squares
    )
    mean = np.average(gammas, weights=np.exp(exact - exact.max()))
    assert fit.rate == pytest.approx(mean, rel=0.01)
    assert fit.rate == pytest.approx(fit.rate_a / (fit.rate_a + fit.rate_b), rel=1e-4)


def test_a_fit_that_cannot_settle_says_so():
    regression = Regression(example(0, [5]), Terms([1], [5], []))
    assert not regression.fit(0.0, tolerance=-1.0).converged


@given(seeds, st.integers(0, 9), st.integers(20, 70), st.sampled_from([0, 0.05]))
def test_direct_fits_match_the_twin(simd, seed, order, length, gaps):
    y, steps = example(seed, [], length, gaps=gaps).y, range(2, 80, 1)
    assert_allclose(
        linear.fit_direct(y, order, steps),
        linear_twin.fit_direct(y, order, steps),
        rtol=1e-4,
        atol=1e-5,
    )


@given(seeds, st.sets(st.integers(1, 40), max_size=6))
def test_the_radius_matches_the_roots(simd, seed, lags):
    lags, weights = sorted(lags), np.random.default_rng(seed).normal(size=len(lags))
    assert linear.radius(lags, weights, 1.001) == pytest.approx(
        linear_twin.radius(lags, weights, 1.001), rel=1e-4
    )
