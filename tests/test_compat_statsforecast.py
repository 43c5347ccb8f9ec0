import numpy as np
import pandas as pd
import pytest
from models import MODELS, every_model, fresh, wave
from numpy.testing import assert_allclose

from tsfast import AR, BayesianDLS, Naive, backtest
from tsfast.compat._transfer import _rows_already_seen
from tsfast.compat.statsforecast import Model

statsforecast = pytest.importorskip("statsforecast")
SERIES = {"a": wave(160), "b": wave(170, seed=1)}
DATA = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": np.arange(len(y)), "y": y}) for name, y in SERIES.items()
).reset_index(drop=True)


def framework(*models, **settings):
    return statsforecast.StatsForecast(
        [Model(m, f"m{i}") for i, m in enumerate(models)], freq=1, **settings
    )


@every_model
def test_forecast_and_predict_give_the_models_own_numbers(model):
    tool, own = framework(model), fresh(model).fit(SERIES["a"]).predict(3, level=[80, 95])
    for found in (
        tool.forecast(3, DATA, level=[95, 80], fitted=True),
        tool.fit(DATA).predict(3, level=[80, 95]),
    ):
        columns = ["m0", "m0-lo-95", "m0-lo-80", "m0-hi-80", "m0-hi-95"]
        assert list(found)[2:] == columns
        assert_allclose(
            found[columns][:3].T,
            [own.mean, own.lower[95], own.lower[80], own.upper[80], own.upper[95]],
        )
    fitted = tool.forecast_fitted_values().dropna()
    assert len(fitted) > 150
    assert fitted["y"].between(fitted["m0-lo-95"], fitted["m0-hi-95"]).mean() > 0.85


@every_model
@pytest.mark.parametrize("refit", [True, False])
def test_cross_validation_is_the_backtest(model, refit):
    found = framework(model).cross_validation(
        2, DATA[:160], n_windows=3, step_size=2, refit=refit, level=[80]
    )
    own = backtest(model, SERIES["a"], 2, start=154, step=2, refit=refit, level=[80])
    assert_allclose(found[["m0", "m0-lo-80"]].T, [own.forecast.ravel(), own.lower[80].ravel()])


def test_forward_follows_a_sliding_window_and_takes_a_new_series():
    y, own = SERIES["a"], BayesianDLS(seasons=[12])
    adapter = Model(own).fit(y[:100])
    assert_allclose(
        adapter.forward(y[7:107], 3)["mean"], own.fit(y[:100]).update(y[100:107]).predict(3).mean
    )
    found = adapter.forward(SERIES["b"][:50], 6, fitted=True)
    assert_allclose(found["mean"], wave(56, noise=0)[50:], atol=1.2)
    assert len(found["fitted"]) == 50


def test_explanatory_columns_reach_the_models_that_take_them():
    data = DATA.assign(price=np.random.default_rng(0).normal(size=len(DATA)))
    data["y"] = 9 - data["price"]
    last = data.groupby("unique_id").tail(2)
    found = framework(BayesianDLS(), Naive()).forecast(
        2, data.drop(last.index), last.drop(columns="y")
    )
    assert_allclose(found["m0"], last["y"], atol=0.01)


@pytest.mark.parametrize("method", ["conformal_distribution", "conformal_error"])
def test_conformal_intervals_are_those_of_the_frameworks_own_models(method):
    asked = statsforecast.utils.ConformalIntervals(n_windows=5, h=3, method=method)
    tool = statsforecast.StatsForecast(
        [Model(Naive(), "ours"), pytest.importorskip("statsforecast.models").Naive()], freq=1
    )
    found = tool.forecast(3, DATA, level=[80], prediction_intervals=asked)
    assert_allclose(found[["ours-lo-80", "ours-hi-80"]], found[["Naive-lo-80", "Naive-hi-80"]])


@pytest.mark.filterwarnings("ignore:.*fork")
def test_forked_workers_give_the_same():
    expected = framework(*MODELS.values()).forecast(2, DATA)
    pd.testing.assert_frame_equal(framework(*MODELS.values(), n_jobs=2).forecast(2, DATA), expected)


def test_a_dask_frame_gives_the_same():
    dd = pytest.importorskip("dask.dataframe")
    found = framework(AR()).forecast(2, dd.from_pandas(DATA, npartitions=2)).compute()
    assert_allclose(
        found.sort_values(["unique_id", "ds"])["m0"],
        framework(AR()).forecast(2, DATA)["m0"],
        rtol=1e-6,
    )


def test_the_default_conformal_intervals_serve_any_horizon():
    theirs = pytest.importorskip("statsforecast.models").Naive()
    tool = statsforecast.StatsForecast([Model(Naive(), "ours"), theirs], freq=1)
    found = tool.forecast(
        3, DATA, level=[80], prediction_intervals=statsforecast.utils.ConformalIntervals()
    )
    assert_allclose(found["ours-hi-80"], found["Naive-hi-80"])


def with_fallback(model):
    return framework(model, fallback_model=pytest.importorskip("statsforecast.models").Naive())


def test_levels_in_an_array_do_not_hand_over_to_the_fallback():
    found = with_fallback(AR(order=2)).forecast(3, DATA, level=np.array([80, 95]), fitted=True)
    assert_allclose(
        found["m0-hi-95"][:3], AR(order=2).fit(SERIES["a"]).predict(3, level=[95]).upper[95]
    )


def test_the_fallback_covers_a_series_too_short_for_conformal_windows():
    tool = with_fallback(AR(order=4))
    tool.fit(DATA[:174], prediction_intervals=statsforecast.utils.ConformalIntervals(2, 3))
    assert tool.predict(3, level=[80]).notna().all(axis=None)


@pytest.mark.parametrize("name", ["holt-winters", "auto", "bayesian"])
def test_a_sliding_window_keeps_the_season(name):
    data = pd.DataFrame({"unique_id": "a", "ds": np.arange(400), "y": wave(400, noise=0.1)})
    found = framework(MODELS[name]).cross_validation(
        10, data, n_windows=14, step_size=10, input_size=60, refit=False
    )
    assert (found["m0"] - found["y"]).abs().groupby(found["cutoff"]).mean().max() < 0.5


@pytest.mark.filterwarnings("ignore::tsfast.Notice")
@pytest.mark.parametrize("name", ["holt-winters", "auto", "ar", "analog"])
def test_forward_follows_a_series_of_another_size(name):
    found = Model(MODELS[name]).fit(wave(120, noise=0.1)).forward(100 * wave(65, 1, 0.1)[5:], 6)
    assert_allclose(found["mean"], 100 * wave(71, noise=0)[65:], rtol=0.05)


def test_it_serves_as_the_trend_of_mstl_with_conformal_intervals():
    asked, models = (
        statsforecast.utils.ConformalIntervals(2, 2),
        pytest.importorskip("statsforecast.models"),
    )
    mstl = models.MSTL(12, trend_forecaster=Model(AR(), prediction_intervals=asked))
    tool = statsforecast.StatsForecast([mstl], freq=1)
    for found in (tool.forecast(2, DATA, level=[80]), tool.fit(DATA).predict(2, level=[80])):
        assert (found["MSTL-lo-80"] < found["MSTL-hi-80"]).all()


def test_simulate_gives_the_models_own_paths():
    tool = framework(AR())
    found = tool.simulate(3, DATA, n_paths=2000, seed=1)
    paths = found.query("unique_id == 'a'").pivot(index="sample_id", columns="ds", values="m0")
    expected = AR().fit(SERIES["a"]).predict(3).quantile([0.1, 0.9])
    assert_allclose(paths.quantile([0.1, 0.9]), expected, atol=0.1)
    assert found.equals(tool.simulate(3, DATA, n_paths=2000, seed=1))


def test_forward_knows_the_fitted_values_when_their_last_bits_differ():
    """Another platform's sine, or a trip through a text file, does that to them."""
    y = wave(190)
    model = Model(MODELS["holt-winters"]).fit(y[:180])
    rounded = np.nextafter(y, np.inf)
    assert_allclose(model.forward(rounded, 3)["mean"], model.forward(y, 3)["mean"], 1e-9)


def test_small_steps_on_a_huge_level_are_not_taken_for_rounding():
    counter = 1e15 + np.arange(60.0)
    assert _rows_already_seen(counter[:40], counter) == 40
