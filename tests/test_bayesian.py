import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_allclose

from tsfast import AR, BayesianDLS, HoltWinters, Naive, backtest


def autoregression(n, seed=0):
    noise, y = np.random.default_rng(seed).normal(size=n), np.zeros(n)
    for t in range(2, n):
        y[t] = 30 + 1.1 * y[t - 1] - 0.4 * y[t - 2] + noise[t]
    return y[50:]


def test_the_papers_trend():
    y = 5 + 1.5 * np.arange(1, 601) + np.random.default_rng(0).normal(size=600)
    model = BayesianDLS(seasons=[], lags=[1], discount="variational").fit(y)
    assert model.intercept_ == pytest.approx(1.5, abs=0.05)
    assert model.ar_ == pytest.approx([1], abs=0.001)
    assert 0 < model.posterior_.discount.sd < model.discount_ < 0.001
    assert model.converged_


def test_without_forgetting_the_posterior_is_that_of_least_squares():
    y = autoregression(500)
    x = 40 + 3 * np.random.default_rng(1).integers(0, 3, len(y))
    y = y + 0.5 * x
    model = BayesianDLS(seasons=[], lags=[1], discount=0, transform=None)
    table = model.fit(y, pd.DataFrame({"price": x})).posterior_.to_frame()
    rows = np.column_stack([np.ones(len(y) - 1), y[:-1], x[1:], x[:-1]])
    mean, squares = np.linalg.lstsq(rows, y[1:], rcond=None)[:2]
    noise = squares[0] / (len(rows) - 4)
    assert list(table.index[:4]) == ["intercept", "lag 1", "price, lag 0", "price, lag 1"]
    assert_allclose(table["mean"][:4], mean, rtol=1e-4)
    assert_allclose(
        table["sd"][:4], np.sqrt(noise * np.diag(np.linalg.inv(rows.T @ rows))), rtol=1e-4
    )
    assert table["mean"]["noise precision"] == pytest.approx(1 / noise, rel=1e-4)


def test_seasonal_effects_count_from_the_first_observation_despite_a_window():
    model = BayesianDLS(seasons=[12], lags=[], window=125, transform=None).fit(wave(noise=0.1))
    assert_allclose(model.posterior_.seasonal[12].mean, wave(12, noise=0) - 20, atol=0.15)


def test_auto_keeps_forgetting_on_a_long_history():
    hours = np.arange(24 * 900)
    y = np.sin(hours * np.pi / 12 + np.sin(hours / 700)) + np.random.default_rng(0).normal(
        0, 0.1, len(hours)
    )
    models = [BayesianDLS(seasons=[24], lags=[1], discount=each) for each in ("auto", 0)]
    errors = [backtest(m, y, start=len(y) - 240, refit=24).scores()["rmse"] for m in models]
    assert errors[0] < 0.8 * errors[1]
    assert models[0].fit(y).discount_ > 0.02


def test_explosive_data_gives_a_bounded_forecast():
    y = np.append(np.random.default_rng(0).normal(size=200), 1.5 ** np.arange(12))
    for model in (BayesianDLS(), AR()):
        assert np.abs(model.fit(y).predict(2000).mean).max() < 1e4 * y.max()


def test_cold_and_heat_can_both_raise_demand():
    heat = np.random.default_rng(0).normal(18, 6, 400)
    y = 100 + np.abs(heat - 18) + np.random.default_rng(1).normal(0, 0.1, 400)
    assert backtest(BayesianDLS(), y, X=heat).scores()["rmse"] < 0.5


def test_long_seasons_and_seasons_that_do_not_nest():
    times = np.arange(6000)
    draws = np.random.default_rng(0)
    y = sum(draws.normal(size=s)[times % s] for s in (7, 48, 336)) + draws.normal(0, 0.1, 6000)
    assert backtest(BayesianDLS(seasons=[7, 48, 336]), y, 48, step=500).scores()["rmse"] < 0.15


def test_given_lags_that_no_row_holds_are_refused():
    y = np.where(np.arange(100) % 2, np.nan, wave(100))
    for model in (BayesianDLS(lags=[1]), AR(order=1)):
        with pytest.raises(ValueError, match="but the series has 0"):
            model.fit(y)
    assert np.isfinite(BayesianDLS().fit(y).predict(3).mean).all()


def test_ar_finds_its_order_and_agrees_with_least_squares():
    y = autoregression(2000)
    model, rows = AR().fit(y), np.column_stack([np.ones(len(y) - 2), y[1:-1], y[:-2]])
    assert_allclose(
        [model.intercept_, *model.ar_], np.linalg.lstsq(rows, y[2:], rcond=None)[0], rtol=1e-5
    )
    third = np.linalg.lstsq(rows[:-2], y[4:], rcond=None)[0] @ [1, y[-1], y[-2]]
    assert AR(order=2, strategy="direct").fit(y).predict(3).mean[2] == pytest.approx(third)


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
def test_holt_winters_against_statsmodels(seasonal):
    smoothing = pytest.importorskip("statsmodels.tsa.holtwinters").ExponentialSmoothing
    level = 50 + np.random.default_rng(2).normal(0.2, 0.6, 240).cumsum()
    y = level * wave(240, noise=0.2) / 20 if seasonal == "multiplicative" else level + wave(240)
    ours, shape = (
        HoltWinters(season=12).fit(y),
        {"trend": "add", "seasonal": seasonal, "seasonal_periods": 12},
    )
    assert ours.seasonal_ == seasonal
    start = dict(
        zip(("initial_level", "initial_trend"), ours._fitted.fit.parameters[4:6], strict=True)
    )
    same = smoothing(
        y,
        **shape,
        **start,
        initial_seasonal=ours._fitted.fit.parameters[7:],
        initialization_method="known",
    )
    same = same.fit(ours.alpha_, ours.beta_, ours.gamma_, optimized=False)
    assert_allclose(ours.predict(11).mean, same.forecast(11), rtol=1e-9)
    assert same.sse < 1.05 * smoothing(y, **shape).fit().sse


def test_tepco(shared):
    load = pd.read_csv(shared("tepco_hourly_2008_2014.csv"), index_col="ds", parse_dates=True)["y"]
    y = load["2010-12-15":"2011-07-31"].to_numpy()

    def rmse(model):
        return backtest(model, y, start=len(y) - 22 * 24, refit=24).scores()["rmse"]

    paper = rmse(BayesianDLS(seasons=[24], lags=[1], discount="variational"))
    assert paper <= min(
        78, 0.9 * rmse(BayesianDLS(seasons=[24], lags=[1], discount=0, transform=None))
    )
    assert rmse(BayesianDLS(seasons=[24, 168])) <= 36 < rmse(Naive())


def test_what_a_model_shows_is_not_what_it_forecasts_with():
    model = BayesianDLS(seasons=[12], lags=[1]).fit(np.random.default_rng(0).normal(size=100))
    before = model.predict(1).mean
    for shown in (
        model.posterior_.lags,
        model.posterior_.x_lags,
        model.lags_,
        model.seasons_,
        model.lags,
    ):
        shown.append(99)
    assert model.predict(1).mean == before
