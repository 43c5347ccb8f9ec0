import numpy as np
import pytest
from models import wave
from numpy.testing import assert_allclose

from tsfast import Analog, Auto, Naive, backtest, datasets


def rmse(model, y, h=1, **settings):
    return backtest(model, y, h, **settings).scores()["rmse"]


@pytest.mark.parametrize("n", [12, 60, 400])
@pytest.mark.parametrize("slope", [2.0, -2.0])
def test_a_trend_goes_on(n, slope):
    y = -5 + slope * np.arange(n + 6) + np.random.default_rng(0).normal(0, 0.05, n + 6)
    assert_allclose(Auto().fit(y[:n]).predict(6).mean, y[n:], atol=1.0)


@pytest.mark.parametrize("n", [60, 600])
def test_noise_is_forecast_by_about_its_mean(n):
    for seed in range(5):
        y = np.random.default_rng(seed).normal(-3, 1, n)
        assert np.abs(Auto().fit(y).predict(12).mean + 3).mean() < 0.6


@pytest.mark.parametrize("n", [40, 400])
def test_counts_with_zeros_stay_at_or_above_zero(n):
    y = np.random.default_rng(0).poisson(0.6, n)
    found = Auto().fit(y).predict(12, level=[95])
    assert found.lower[95].min() == 0
    assert_allclose(found.mean, 0.6, atol=0.4)


def test_a_random_walk_is_no_worse_than_naive():
    y = 100 + np.random.default_rng(0).normal(size=3000).cumsum()
    assert rmse(Auto(), y) < 1.03 * rmse(Naive(), y)


def test_chaos_goes_to_analog_and_the_summary_says_why():
    y = datasets.chaotic_periodic(600)
    assert rmse(Auto(), y) < 1.1 * rmse(Analog(), y)
    first = Auto().fit(y).summary().query("steps == '1'").set_index("model")
    assert first["error"].idxmin() == first["weight"].idxmax() == "Analog"
    assert first["weight"].sum() == pytest.approx(1)


def test_seasons_are_found_obeyed_or_left_out():
    assert Auto().fit(wave(60)).seasons_ == Auto().fit(wave(600)).seasons_ == [12]
    assert Auto(seasons=[]).fit(wave(60)).seasons_ == []
    assert Auto(seasons=[6, 500]).fit(wave(200)).seasons_ == [6]


def test_a_million_points():
    y = wave(1_000_012)
    assert_allclose(
        Auto().fit(y[:-12]).predict(12, level=[80]).mean, wave(len(y), noise=0)[-12:], atol=0.3
    )
