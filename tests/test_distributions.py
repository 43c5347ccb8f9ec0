"""Quantiles, sample paths, bounds and the chance of a rise."""

import numpy as np
import pandas as pd
import pytest
from models import every_model, fresh, wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import AR, Analog, Auto, BayesianDLS, Direction, HoltWinters, Naive, backtest
from tsfast.engine import fitted

ORDINARY = pytest.mark.parametrize("model", [Auto(), AR(), BayesianDLS(), HoltWinters()], ids=repr)


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def width(ahead, level=80):
    return ahead.upper[level] - ahead.lower[level]


@every_model
def test_quantiles_intervals_paths_and_chances_are_one_distribution(model):
    y = wave(300, noise=3)
    ahead, plain = (fresh(model).fit(y).predict(4, level=level) for level in ([80], None))
    assert_array_equal(plain.quantile([0.1, 0.9]), [ahead.lower[80], ahead.upper[80]])
    assert_array_equal(ahead.quantile(0.1), ahead.lower[80])
    paths, p = plain.sample(4000), np.array([0.05, 0.3, 0.5, 0.9])
    assert_allclose(
        (paths <= ahead.quantile(p)[:, None]).mean(axis=1).T, np.tile(p, (4, 1)), atol=0.03
    )
    assert_allclose((paths > y[-1]).mean(axis=0), ahead.prob_up, atol=0.03)
    assert_array_equal(paths, ahead.sample(4000, seed=0))
    assert not np.array_equal(paths, ahead.sample(4000, seed=1))


@every_model
def test_bounds_hold_the_point_the_quantiles_and_the_paths(model):
    y = wave(noise=2)
    free, held = (fresh(model).fit(y).predict(12, level=[95], bounds=b) for b in (None, (17, 22)))
    for read in (
        lambda f: f.mean,
        lambda f: f.upper[95],
        lambda f: f.quantile(0.2),
        lambda f: f.sample(9),
    ):
        assert_array_equal(read(held), np.clip(read(free), 17, 22))
    assert (fresh(model).fit(y).predict(3, level=[80], bounds=(None, y[-1])).prob_up == 0).all()
    assert backtest(model, y, 2, start=190, level=[80], bounds=(19, None)).lower[80].min() >= 19


@every_model
def test_a_point_forecast_pays_nothing_for_its_distribution(model, monkeypatch):
    monkeypatch.setattr(fitted, "calibrate", lambda *_: pytest.fail("calibrated"))
    if not isinstance(model, Direction):  # whose chance is its forecast
        assert np.isfinite(fresh(model).fit(wave()).update(wave(3)).predict(3).mean).all()


@ORDINARY
def test_skewed_noise_is_missed_equally_on_each_side(model):
    y = 10 + np.random.default_rng(0).gamma(2, size=4000)
    result = backtest(model, y, 2, start=1000, level=[90])
    assert 0.03 < np.mean(result.actual < result.lower[90]) < 0.07
    assert 0.03 < np.mean(result.actual > result.upper[90]) < 0.07


@pytest.mark.parametrize("model", [Naive(), AR(), BayesianDLS()], ids=repr)
def test_sums_of_paths_have_the_right_spread(model):
    held = []
    for y in (walk(510, seed) for seed in range(400)):
        low, high = np.quantile(model.fit(y[:500]).predict(10).sample(300).sum(axis=1), [0.1, 0.9])
        held.append(low <= y[500:].sum() <= high)
    assert 0.75 <= np.mean(held) <= 0.85


def test_paths_of_plain_noise_do_not_go_together():
    paths = AR().fit(np.random.default_rng(0).normal(size=1000)).predict(16).sample(2000)
    assert paths.sum(axis=1).std() == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("model", [Auto(), AR(), HoltWinters(), Naive(), BayesianDLS()], ids=repr)
def test_intervals_follow_the_level_where_the_noise_does(model):
    level = np.exp(4 + 1.5 * np.sin(np.arange(3000) / 60))
    result = backtest(model, level * np.random.default_rng(0).normal(1, 0.1, 3000), level=[80])
    inside = (result.lower[80] <= result.actual) & (result.actual <= result.upper[80])
    for part in (level[1500:] < 25, level[1500:] > 120):
        assert 0.67 < inside[part].mean() < 0.93  # a fixed width gives 1.0 and 0.5


@every_model
@pytest.mark.parametrize(
    "y", [np.arange(200.0), np.arange(200) % 12, np.arange(200) == 120, np.arange(200) > 190],
    ids=["line", "cycle", "one event", "launch"],
)  # fmt: skip
def test_a_series_that_varies_gets_intervals_of_some_width(model, y):
    assert (width(fresh(model).fit(y).predict(3, level=[50]), 50) > 0).all()


@ORDINARY
def test_the_chance_of_a_rise_allows_for_ties(model):
    y = np.random.default_rng(0).poisson(0.1, 1500)
    result = backtest(model, y, level=[80])
    at_zero = y[result.origins - 1] == 0
    assert result.prob_up[at_zero].mean() == pytest.approx(
        (result.actual[at_zero] > 0).mean(), abs=0.05
    )


def test_the_chance_of_a_rise_allows_for_bias():
    for y in (np.arange(300.0), np.arange(300.0) ** 2 - 99, np.arange(300) + wave(300) / 9):
        assert Naive().fit(y).predict(1, level=[80]).prob_up > 0.95


def test_a_part_with_a_window_is_scored_on_its_own_past():
    errors = (
        Auto(seasons=[])
        .fit(walk(30_000))
        .summary()
        .query("steps == '1'")
        .set_index("model")["error"]
    )
    assert errors["smoothing"] < 1.2 * errors["naive"]
    plain, windowed = (Direction(model=BayesianDLS(window=n)).fit(walk(1000)) for n in (None, 100))
    assert width(windowed.predict(1, level=[80])) < 1.3 * width(plain.predict(1, level=[80]))


def test_parts_follow_update():
    y, net = wave(400), tsfast.NeuralNet(dim=3, select="all", max_epochs=20)
    hybrid = (
        tsfast.Hybrid(net=net, analog=Analog(dim=3, k=3), weight=0).fit(y[:300]).update(y[300:])
    )
    assert_array_equal(hybrid.analog_.predict(2).mean, hybrid.predict(2).mean)
    assert hybrid.net_.predict(1, level=[80]).index == [400]
    direction = Direction(half_width=2).fit(y[:300]).update(y[300:])
    assert direction.model_.predict(3, level=[80]).mean[-1] == direction.predict(1).mean


def test_paths_and_quantiles_keep_to_the_clock_through_its_changes():
    for end in ("2023-03-25 20:00", "2023-10-28 20:00"):
        times = pd.date_range(end=end, periods=400, freq="h", tz="Europe/Berlin")
        ahead = (
            HoltWinters().fit(pd.Series(10 * times.hour + wave(400, noise=0.2), times)).predict(30)
        )
        assert_allclose(ahead.sample(200).mean(axis=0), ahead.mean, atol=1)
        assert_allclose(ahead.quantile(0.5), ahead.mean, atol=1)


def test_the_quantile_loss_is_that_of_the_deciles():
    y, p = wave(), np.arange(1, 10)[:, None] / 10
    miss = y[195:] - AR().fit(y[:195]).predict(5).quantile(p.ravel())
    expected = 2 * np.maximum(p * miss, (p - 1) * miss).mean() / y[195:].mean()
    assert backtest(AR(), y, 5, start=195, level=[50]).scores()["wql"] == pytest.approx(expected)
    assert "wql" not in backtest(AR(), y).scores()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.predict(2).quantile(90), "between 0 and 1, such as 0.9"),
        (lambda model: model.predict(2).quantile(["a"]), "p must be a number"),
        (lambda model: model.predict(2).sample(0), "n must be at least 1"),
        (lambda model: model.predict(10**6).sample(10**9), "GB of memory"),
        (lambda model: model.predict(2, bounds=(5, 1)), "bounds must rise"),
        (lambda model: model.predict(2, bounds=0), "bounds must be a pair"),
        (lambda model: model.predict(2, bounds=(np.nan, 1)), "bounds must be a finite"),
    ],
)
def test_bad_requests_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(AR().fit(wave()))
