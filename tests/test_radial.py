"""RadialNet on flows, maps and ordinary series; and that no default forecast runs away."""

import tracemalloc

import numpy as np
import pytest
from models import wave
from numpy.testing import assert_allclose

from tsfast import Analog, Auto, Direction, Hybrid, Naive, NeuralNet, RadialNet, backtest, datasets

LORENZ = datasets.lorenz(6000, dt=0.03)


def logistic(n):
    y = [0.3]
    while len(y) < n:
        y.append(3.9 * y[-1] * (1 - y[-1]))
    return np.array(y)


def rmse(model, y, h=1, **settings):
    return backtest(model, y, h, **settings).scores()["rmse"]


def test_mackey_glass_84_steps_ahead():
    y = datasets.mackey_glass(4000)
    result = backtest(RadialNet(), y, 84, start=3000, step=50)
    assert np.sqrt(np.mean((result.forecast - result.actual)[:, -1] ** 2)) < 1e-5 * y.std()


@pytest.mark.parametrize("kind", [RadialNet, Auto])
def test_a_map_is_followed_and_then_given_up(kind):
    y = logistic(900)
    found = kind().fit(y[:600]).predict(300).mean
    assert_allclose(found[:15], y[600:615], atol=0.01)
    assert_allclose(found[-100:], y.mean(), atol=0.05)


def test_a_lost_path_fades_to_the_mean_and_its_intervals_say_so():
    found = RadialNet().fit(LORENZ[:800]).predict(1000, level=[80])
    widths = (found.upper[80] - found.lower[80]) / LORENZ.std()
    assert_allclose(found.mean[:60], LORENZ[800:860], atol=0.5)
    assert_allclose(found.mean[-200:], LORENZ[:800].mean(), atol=1e-9)
    assert widths[0] < 0.05
    assert widths[-200:].min() > 1.5


def test_a_cycle_does_not_fade():
    y = wave(900, noise=0.1)
    assert np.abs(RadialNet().fit(y[:600]).predict(300).mean - y[600:]).mean() < 0.3


def test_added_noise_is_filtered_and_driving_noise_is_not():
    draws = np.random.default_rng(0)
    y = LORENZ[:1600] + draws.normal(0, 0.4, 1600)
    assert RadialNet().fit(y[:800]).denoise_
    assert rmse(RadialNet(), y, 10, step=9) < 0.9 * rmse(RadialNet(denoise=False), y, 10, step=9)
    assert not RadialNet().fit(np.convolve(draws.normal(size=800), 0.9 ** np.arange(60))).denoise_


def test_given_settings_are_obeyed():
    asked = {"memory": 5.0, "width": 2.0, "ridge": 0.003, "denoise": False, "transform": None}
    model = RadialNet(**asked).fit(LORENZ[:400])
    assert {name: getattr(model, f"{name}_") for name in asked} == asked
    assert RadialNet(memory=7).fit(LORENZ[:400]).memory_ == 7
    assert RadialNet(denoise=True).fit(LORENZ[:400]).denoise_


@pytest.mark.parametrize("kind", [RadialNet, Analog, NeuralNet, Hybrid])
def test_a_trend_goes_on(kind):
    y = wave(360, noise=0.1) + 0.5 * np.arange(360)
    assert np.abs(kind().fit(y[:300]).predict(60).mean - y[300:]).mean() < 3


@pytest.mark.parametrize("kind", [RadialNet, Analog, NeuralNet, Hybrid, Auto])
def test_no_default_runs_away(kind):
    for y in (datasets.chua(300), LORENZ[:300], datasets.chaotic_periodic(300)):
        found = kind().fit(y).predict(500).mean
        assert y.min() - np.ptp(y) <= found.min() <= found.max() <= y.max() + np.ptp(y)


@pytest.mark.parametrize("kind", [RadialNet, Analog, NeuralNet])
def test_a_random_walk_shows_no_skill_and_costs_little(kind):
    y = 100 + np.random.default_rng(1).normal(size=2000).cumsum()
    assert 0.98 < rmse(kind(), y) / rmse(Naive(), y) < 1.02


def test_a_driver_is_used():
    x = np.random.default_rng(0).uniform(-1, 1, 600)
    y = np.sin(3 * x) + 0.3 * np.roll(x, 1) ** 2
    assert rmse(RadialNet(), y, X=x) < 0.1 * rmse(RadialNet(), y)


def test_gaps_are_bridged_by_the_dynamics():
    y = LORENZ[:1030].copy()
    y[[100, 101, 500, 990, 991, 992, 998, 999]] = np.nan
    assert_allclose(RadialNet().fit(y[:1000]).predict(30).mean, LORENZ[1000:1030], atol=0.1)


def test_a_million_points_take_little_memory():
    y, model = datasets.lorenz(1_000_050, dt=0.03), RadialNet(memory=6, width=1.2, ridge=1e-9)
    tracemalloc.start()
    found = model.fit(y[:-50]).predict(50).mean
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8
    assert_allclose(found, y[-50:], atol=0.05)


def test_it_is_the_net_of_a_hybrid_and_the_model_of_a_direction():
    hybrid = Hybrid(net=RadialNet()).fit(LORENZ[:600])
    assert hybrid.weight_ > 0.5
    assert_allclose(hybrid.predict(20).mean, hybrid.net_.predict(20).mean, atol=0.1)
    assert backtest(Direction(model=RadialNet()), LORENZ[:900], step=5).scores()["hit_rate"] > 0.8
    with pytest.raises(ValueError, match="no Kalman filter"):
        Hybrid(net=RadialNet(denoise=True))
