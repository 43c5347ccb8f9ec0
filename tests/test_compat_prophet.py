"""tsfast's Prophet on series whose answer is known. None of these tests needs the real one."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prophet_refusals import REFUSALS

from bench.prophet_cases import festivals, log_posterior, made_up, made_up_cases
from tsfast import Notice
from tsfast.compat import prophet
from tsfast.compat.prophet import Prophet, plot
from tsfast.compat.prophet.diagnostics import (
    cross_validation,
    generate_cutoffs,
    performance_metrics,
    prophet_copy,
)
from tsfast.compat.prophet.make_holidays import make_holidays_df
from tsfast.compat.prophet.serialize import model_from_json, model_to_json
from tsfast.compat.prophet.utilities import regressor_coefficients

pytestmark = pytest.mark.filterwarnings("error::tsfast.Notice")
CASES = made_up_cases()


def case_named(name):
    if name == "a country":
        pytest.importorskip("holidays")
    return CASES[name]


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_a_mode_and_survives_json_and_pickle(name):
    case = case_named(name)
    model = case.fit(Prophet)
    forecast = model.predict(case.future)
    assert log_posterior(model) == pytest.approx(model.params["lp__"].item(), abs=1e-4)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).predict(case.future), forecast)
    reopened = model_from_json(model_to_json(model))
    pd.testing.assert_frame_equal(reopened.predict(case.future), forecast, rtol=1e-9)
    pd.testing.assert_frame_equal(reopened.predict(), model.predict(), rtol=1e-9)
    for key in ("m", "sigma_obs", "beta"):
        reopened.params = model.params | {key: model.params[key] * 1.01 + 1e-4}
        assert log_posterior(reopened) <= model.params["lp__"].item() + 1e-6


def test_known_effects_are_recovered_in_prophets_columns():
    case = CASES["regressors"]
    model = Prophet(holidays=festivals()).add_regressor("price").add_regressor("offer")
    forecast = model.fit(case.history).predict(case.future).set_index("ds")
    assert regressor_coefficients(model)["coef"].tolist() == pytest.approx([-4, 15], abs=0.5)
    assert forecast.loc["2020-05-10", "fair"] == pytest.approx(25, abs=5)
    assert forecast.loc["2020-05-09", "fair"] == pytest.approx(0, abs=5)
    assert (forecast.loc["2020-05-12":"2020-06-01", "holidays"] == 0).all()
    assert forecast["weekly"].max() == pytest.approx(6, abs=0.7)
    components = ["Sale", "additive_terms", "extra_regressors_additive", "fair", "holidays"]
    components += ["offer", "price", "weekly", "yearly", "multiplicative_terms"]
    assert list(forecast) == [
        *["trend", "yhat_lower", "yhat_upper", "trend_lower", "trend_upper"],
        *[name + ending for name in components for ending in ("", "_lower", "_upper")],
        "yhat",
    ]
    model.uncertainty_samples = 0
    assert list(model.predict()) == ["ds", "trend", *components, "yhat"]


@settings(max_examples=15)
@given(st.integers(0, 2**31), st.floats(1e-6, 1e9), st.sampled_from(["additive", "multiplicative"]))
def test_order_of_rows_units_and_type_of_dates_change_nothing(seed, factor, mode):
    history = made_up(80, seed=seed)
    expected = Prophet(seasonality_mode=mode).fit(history).predict()
    untidy = history.sample(frac=1, random_state=seed)
    untidy = untidy.assign(y=untidy["y"] * factor, ds=untidy["ds"].astype(str))
    before = untidy.copy()
    forecast = Prophet(seasonality_mode=mode).fit(untidy).predict(untidy)
    for column in ("yhat", "yhat_upper", "trend"):
        np.testing.assert_allclose(forecast[column], expected[column] * factor, rtol=1e-5)
    pd.testing.assert_frame_equal(untidy, before)


def test_the_model_keeps_no_reference_to_the_callers_rows():
    history = made_up(60)
    model = Prophet().fit(history)
    expected = model.make_future_dataframe(3), model.predict()
    history["ds"].to_numpy().base[:] = np.datetime64("2000-01-01")
    pd.testing.assert_frame_equal(model.make_future_dataframe(3), expected[0])
    pd.testing.assert_frame_equal(model.predict(), expected[1])


def test_future_times_follow_the_last_row_even_if_it_has_no_value():
    history = made_up(30, "MS")
    history.loc[29, "y"] = np.nan
    model = Prophet(yearly_seasonality=2).fit(history)
    assert len(model.make_future_dataframe(2, "MS")) == 32
    for freq, first in (("MS", "2020-07-01"), (None, "2020-07-01"), ("ME", "2020-06-30")):
        assert model.make_future_dataframe(2, freq, False)["ds"][0] == pd.Timestamp(first)


@pytest.mark.parametrize("name", ["multiplicative", "logistic with a floor", "flat"])
def test_bands_are_the_quantiles_of_the_paths(name):
    case = CASES[name]
    model = case.fit(Prophet)
    model.uncertainty_samples = 20_000
    model.interval_width = 0.9
    far = case.future.iloc[[0, -1, -1, -1]].copy()
    far["ds"] += pd.to_timedelta([0, 0, 200, 900], unit="D")
    forecast = model.predict(far)
    for column, paths in model.predictive_samples(far).items():
        lower, upper = np.quantile(paths, [0.05, 0.95], axis=1)
        widths = forecast[f"{column}_upper"] - forecast[f"{column}_lower"]
        np.testing.assert_allclose(upper - lower, widths, rtol=0.05, atol=1e-9)


def test_a_model_repeats_its_paths_and_two_models_draw_independently():
    first, second = (Prophet().fit(made_up(60, seed=seed)) for seed in (0, 1))
    future = first.make_future_dataframe(1, include_history=False)
    paths = [model.predictive_samples(future)["yhat"][0] for model in (first, first, second)]
    assert np.array_equal(paths[0], paths[1])
    assert abs(np.corrcoef(paths[0], paths[2])[0, 1]) < 0.1


def test_a_season_longer_than_the_history_does_not_run_away():
    history = made_up(100)
    with pytest.warns(Notice, match="'yearly'.*longer than the history"):
        model = Prophet(yearly_seasonality=True).fit(history)
    assert model.predict(model.make_future_dataframe(60))["yhat"].between(60, 300).all()
    assert model.seasonalities["yearly"]["prior_scale"] == 10


@pytest.mark.parametrize("growth", ["linear", "logistic"])
@pytest.mark.parametrize("freq", ["D", "B", "QS"])
def test_columns_that_add_up_to_a_constant_leave_the_level_in_the_trend(growth, freq):
    history = made_up(40 if freq == "QS" else 600, freq, multiply=True).assign(cap=300)
    model = Prophet(growth, seasonality_mode="multiplicative", daily_seasonality=freq == "D")
    forecast = model.fit(history).predict()
    assert forecast["trend"].mean() == pytest.approx(history["y"].mean(), rel=0.02)


def test_a_multiplicative_flag_that_is_nearly_always_on_keeps_its_effect():
    history = made_up(800).assign(is_open=np.arange(800) % 25 > 0)
    history["y"] *= np.where(history["is_open"], 1, 0.5)
    model = Prophet().add_regressor("is_open", mode="multiplicative").fit(history)
    assert regressor_coefficients(model)["coef"][0] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("level", [0, -3.5])
def test_a_constant_series(level):
    model = Prophet().fit(made_up(30).assign(y=level))
    forecast = model.predict(model.make_future_dataframe(5))
    np.testing.assert_allclose(forecast[["yhat", "yhat_lower", "yhat_upper"]], level, atol=1e-6)


def test_what_would_mislead_gets_a_notice():
    with pytest.warns(Notice, match="pass through all 2 rows"):
        Prophet().fit(made_up(2))
    with pytest.warns(Notice, match="less its floor"):
        Prophet(scaling="minmax", seasonality_mode="multiplicative").fit(made_up(60))
    with pytest.warns(Notice, match="overrides piecewise_linear"):
        type("Positive", (Prophet,), {"piecewise_linear": None})


@pytest.mark.parametrize(("error", "words", "action"), REFUSALS, ids=[row[1] for row in REFUSALS])
def test_bad_input_is_refused_in_words_that_name_it(error, words, action):
    with pytest.raises(error, match=words), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        action(prophet)


def test_mcmc_is_refused_in_a_setting_and_in_a_file():
    with pytest.raises(NotImplementedError, match="needs Stan"):
        Prophet(mcmc_samples=300)
    record = json.loads(model_to_json(Prophet().fit(made_up(30))))
    with pytest.raises(NotImplementedError, match="needs Stan"):
        model_from_json(json.dumps(record | {"mcmc_samples": 300}))


def test_a_fit_that_fails_can_be_tried_again():
    model = Prophet("logistic")
    with pytest.raises(ValueError, match="above the floor"):
        model.fit(made_up(800).assign(cap=0))
    assert list(model.fit(made_up(60).assign(cap=300)).seasonalities) == ["weekly"]


def test_country_holidays_by_code_and_name_with_shared_dates_split():
    pytest.importorskip("holidays")
    pd.testing.assert_frame_equal(
        make_holidays_df([2020], "US"), make_holidays_df([2020], "UnitedStates")
    )
    assert (make_holidays_df([2008], "DE")["ds"] == "2008-05-01").sum() == 2
    with pytest.raises(AttributeError, match="no country 'Atlantis'"):
        Prophet().add_country_holidays("Atlantis")
    # Juneteenth began after this history, and 2019 has no "(observed)" day.
    model = CASES["a country"].fit(Prophet)
    for year in ("2019", "2023"):
        forecast = model.predict(pd.DataFrame({"ds": pd.date_range(year, periods=365)}))
        assert list(forecast) == list(model.predict())
        assert np.flatnonzero(forecast["Christmas Day"]).tolist() == [358]


def test_a_regressor_that_is_itself_forecast_widens_the_band():
    history = CASES["regressors"].history
    model = Prophet().add_regressor("price", regressor_predictor=True).fit(history)
    forecast = model.predict(model.make_future_dataframe(20))
    np.testing.assert_allclose(forecast["yhat"][:-20], model.predict()["yhat"])
    price = Prophet().fit(history.assign(y=history["price"])).predict(forecast[["ds"]][-20:])
    effect = regressor_coefficients(model).iloc[0]
    expected = effect["coef"] * (price["yhat"] - effect["center"])
    np.testing.assert_allclose(forecast["price"][-20:], expected)
    noise = model.params["sigma_obs"].item() * model.y_scale
    widths = (forecast["yhat_upper"] - forecast["yhat_lower"])[-20:]
    assert widths.mean() == pytest.approx(2 * 1.2816 * np.hypot(noise, 4), rel=0.05)


@pytest.mark.parametrize(
    "name",
    ["regressors", "a country", "logistic with a floor", "given changepoints", "minmax", "gaps"],
)
def test_cross_validation_is_the_loop_of_fit_and_predict(name):
    case = case_named(name)
    model = case.fit(Prophet)
    spans = {"horizon": "20 days", "period": "150 days", "extra_output_columns": "trend"}
    result = cross_validation(model, **spans)
    assert list(result) == ["ds", "yhat", "yhat_lower", "yhat_upper", "trend", "y", "cutoff"]
    for cutoff, rows in result.groupby("cutoff"):
        fresh = prophet_copy(model, cutoff).fit(case.history[case.history["ds"] <= cutoff])
        expected = fresh.predict(case.history[case.history["ds"].isin(rows["ds"])])
        columns = ["yhat", "yhat_upper", "trend"]
        np.testing.assert_allclose(rows[columns], expected[columns], rtol=1e-6)
    subclassed = case.fit(type("Subclass", (Prophet,), {}))
    pd.testing.assert_frame_equal(cross_validation(subclassed, **spans), result)


def test_cutoffs_step_back_from_the_end_and_over_a_gap():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta([*range(30), *range(60, 71)], unit="D")
    cutoffs = generate_cutoffs(pd.DataFrame({"ds": days}), "5 days", "15 days", "7 days")
    assert [(cutoff - days[0]).days for cutoff in cutoffs] == [17, 24, 58, 65]


def test_metrics_by_hand():
    cutoff = pd.Timestamp("2020-01-31")
    forecasts = pd.DataFrame(
        {
            "ds": cutoff + pd.to_timedelta([1, 1, 2, 2, 40, 40], unit="D"),
            "yhat": [11.0, 13, 14, 18, 10, 12],
            "y": 10.0,
            "cutoff": cutoff,
        }
    )
    assert performance_metrics(forecasts, ["mae"], 0)["mae"].tolist() == [2, 6, 1]
    assert performance_metrics(forecasts, ["mae"], 0.5)["mae"].tolist() == [14 / 3, 8 / 3]
    assert performance_metrics(forecasts, ["mdape"], 1)["mdape"].tolist() == [0.25]
    monthly = performance_metrics(forecasts, rolling_window=0, monthly=True)
    assert list(monthly) == ["horizon", "mse", "rmse", "mae", "mape", "mdape", "smape"]
    assert monthly[["horizon", "mse"]].to_numpy().tolist() == [[1, 22.5], [2, 2]]
    with pytest.warns(Notice, match="mape was left out"):
        assert performance_metrics(forecasts.assign(y=0), ["mape"]) is None


def test_pictures_show_the_forecast_and_each_component():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    case = CASES["regressors"]
    model = case.fit(Prophet)
    forecast = model.predict(case.future)
    ax = model.plot(forecast).gca()
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), forecast["yhat"])
    marks = plot.add_changepoints_to_plot(ax, model, forecast, trend=False)
    assert len(marks) == (np.abs(model.params["delta"]) >= 0.01).sum() > 0
    panels = model.plot_components(forecast, weekly_start=1).axes
    regressors = ["extra_regressors_additive", "extra_regressors_multiplicative"]
    assert [panel.get_ylabel() for panel in panels] == ["trend", "weekly", "yearly", *regressors]
    # The history starts on a Monday.
    np.testing.assert_allclose(panels[1].lines[0].get_ydata(), forecast["weekly"][:7])
    scores = plot.plot_cross_validation_metric(cross_validation(model, "150 days"), "mape")
    assert scores.gca().get_xlabel() == "Horizon (days)"
    pyplot.close("all")


def test_interactive_pictures():
    pytest.importorskip("plotly")
    case = CASES["logistic with a floor"]
    model = case.fit(Prophet)
    forecast = model.predict(case.future)
    figure = plot.plot_plotly(model, forecast, trend=True, changepoints=True)
    traces = {trace.name: trace for trace in figure.data}
    assert {"Actual", "Cap", "Floor", "Trend", "Changepoints"} < traces.keys()
    np.testing.assert_array_equal(traces["Predicted"].y, forecast["yhat"])
    names = {trace.name for trace in plot.plot_components_plotly(model, forecast).data}
    assert {"trend", "weekly", "yearly"} < names
    assert len(plot.plot_seasonality_plotly(model, "weekly").data[0].y) == 7
