"""Analog, NeuralNet, Hybrid and Direction: what sets each apart."""

import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_allclose, assert_array_equal

from tsfast import AR, Analog, Direction, Hybrid, NeuralNet, backtest, datasets
from tsfast.evaluation.direction import COMMONER, MODEL, REPEAT, Rate, direction_skill
from tsfast.models.base import with_settings

PLAIN = {"difference": False, "transform": None}
NET = NeuralNet(dim=4, hidden=3, select="all", max_epochs=200, **PLAIN)
NEAR = Analog(
    dim=4, delay=1, k=3, local="mean", weight_power=0, upsample=1, strategy="iterated", **PLAIN
)


def test_analog_follows_chaos_far_ahead():
    y = datasets.mackey_glass(3600)
    result = backtest(Analog(), y, 84, start=3000, step=25)
    assert np.sqrt(np.mean((result.forecast - result.actual)[:, -1] ** 2)) < 0.01 * y.std()


def test_analog_shows_where_its_forecast_came_from():
    y = pd.Series(wave(), pd.date_range("2020-01-01", periods=200))
    model = with_settings(NEAR, {}).fit(y)
    first = model.analogs(2).query("step == 1")
    assert len(first) == 3
    assert model.predict(1).mean[0] == pytest.approx(
        y.shift(-1)[first["ds"]] @ first["weight"].to_numpy()
    )


@pytest.mark.parametrize("model", [Analog(), NeuralNet(dim=1, max_epochs=500)])
def test_explanatory_series_help(model):
    x = np.random.default_rng(0).uniform(-1, 1, 400)
    assert backtest(model, x**2, X=x).scores()["nmse"] < 0.1


@pytest.mark.parametrize(
    "model", [NEAR, NeuralNet(dim=3, select="similar", max_epochs=30, nets=1, **PLAIN)]
)
def test_a_window_hides_what_lies_before_it(model):
    model, y = with_settings(model, {"window": 60}), wave()
    expected = model.fit(y).predict(3).mean
    assert_array_equal(model.fit(np.where(np.arange(200) < 140, 1e6, y)).predict(3).mean, expected)


def test_given_settings_are_obeyed_and_the_seed_matters():
    given = {"dim": 5, "hidden": 0, "select": "recent", "examples": 9, "nets": 3, "max_epochs": 7}
    one, other = (NeuralNet(**given, seed=seed).fit(wave()) for seed in (1, 2))
    assert {name: getattr(one, f"{name}_") for name in given} == given
    assert one.predict(1).mean != other.predict(1).mean


def test_the_papers_nets_on_the_chaotic_periodic_series():
    model = NeuralNet(dim=5, hidden=2, select="similar", examples=2, weight_power=3, **PLAIN)
    assert backtest(model, datasets.chaotic_periodic()).scores()["correlation"] >= 0.995


@pytest.mark.parametrize(("weight", "part"), [(1, NET), (0, NEAR)])
def test_a_hybrid_of_one_part_is_that_part(weight, part):
    blend = Hybrid(net=NET, analog=NEAR, weight=weight)
    assert_allclose(backtest(blend, wave(), 5).forecast, backtest(part, wave(), 5).forecast)


def test_a_hybrid_leans_on_its_better_part():
    untrained = with_settings(NET, {"max_epochs": 1, "learning_rate": 1e-6})
    assert Hybrid(net=untrained, analog=NEAR).fit(wave(400)).weight_ < 0.1
    blind = with_settings(NEAR, {"k": 300})
    assert Hybrid(net=NET, analog=blind).fit(wave(400)).weight_ > 0.8


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"net": NEAR}, "must be a tsfast.NeuralNet"),
        ({"analog": Analog(strategy="direct")}, "cannot be 'direct'"),
        ({"net": NET, "analog": Analog(transform="log")}, "share one transform"),
        ({"weight": 2}, "from 0 to 1"),
    ],
)
def test_parts_that_cannot_be_blended(parts, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Hybrid(**parts)


def test_direction_forecasts_the_centred_mean():
    line = 3 + 0.5 * np.arange(103)
    found = Direction(model=AR(order=1), half_width=3).fit(line[:100]).predict(3)
    assert_allclose(found.mean, line[100:], rtol=1e-6)
    assert (found.prob_up > 0.9).all()


def test_direction_has_skill_on_a_noisy_sine_and_none_on_a_walk():
    noise = np.random.default_rng(0).normal(size=6000)
    sine, walk = (
        backtest(Direction(), y) for y in (np.sin(np.arange(6000) / 50) + noise, noise.cumsum())
    )
    assert direction_skill(sine, sine._series.y).skilled
    assert (
        sine.scores()["hit_rate"] == direction_skill(sine, sine._series.y).rates[MODEL].rate > 0.65
    )
    rose = sine.actual[:, 0] > sine._series.y[sine.origins - 1]
    sure = sine.prob_up[:, 0] > 0.7
    assert rose[sure].mean() == pytest.approx(sine.prob_up[sure, 0].mean(), abs=0.04)
    assert not direction_skill(walk, noise.cumsum()).skilled
    assert 0.46 < walk.scores()["hit_rate"] < 0.54
    assert np.abs(walk.prob_up - 0.5).max() < 0.05


def test_the_naive_rules_and_wilsons_interval():
    y = [0, 1, 2, 3, 4, 5, 4, 3, 3, 4, 5]
    rates = direction_skill(backtest(Direction(half_width=0), y, start=6), np.array(y, float)).rates
    assert (rates[COMMONER].rate, rates[REPEAT].rate) == (2 / 5, 2 / 5)
    assert_allclose(
        list(vars(Rate.of(np.arange(10) < 8)).values()), [0.8, 0.4902, 0.9433], atol=1e-4
    )
