"""tsfast's Prophet beside the real one. `python -m bench accuracy prophet` adds real series."""

import sys
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from prophet_refusals import REFUSALS

from bench.prophet_cases import agreement, made_up, made_up_cases
from tsfast.compat import prophet as ours

theirs = pytest.importorskip("prophet")
for module in ("diagnostics", "serialize", "utilities"):
    import_module(f"prophet.{module}")

CASES = made_up_cases()


@cache
def fitted_pair(name):
    return CASES[name].fit(ours.Prophet), CASES[name].fit(theirs.Prophet)


@pytest.mark.parametrize("name", CASES)
def test_the_fit_has_prophets_attributes_and_at_least_its_posterior(name):
    our_model, their_model = fitted_pair(name)
    assert_frame_equal(our_model.history, their_model.history)
    assert_frame_equal(
        our_model.train_component_cols, their_model.train_component_cols, check_index_type=False
    )
    assert_series_equal(our_model.changepoints, their_model.changepoints, check_index_type=False)
    assert_frame_equal(our_model.make_future_dataframe(9), their_model.make_future_dataframe(9))
    assert our_model.seasonalities == their_model.seasonalities
    for mode, components in their_model.component_modes.items():
        assert sorted(our_model.component_modes[mode]) == sorted(components)
    for key, value in their_model.params.items():
        assert our_model.params[key].shape == value.shape
    np.random.seed(0)
    measured = agreement(CASES[name], our_model, their_model)
    assert measured.posterior_gain > -1e-6
    assert measured.past_gap < 0.15


@pytest.mark.parametrize("name", CASES)
def test_each_opens_the_others_json_and_forecasts_the_same(name):
    """With the same parameters, only Prophet's random draws of the bands differ."""
    future = CASES[name].future
    our_model, their_model = fitted_pair(name)
    ours_reopened = theirs.serialize.model_from_json(ours.serialize.model_to_json(our_model))
    theirs_reopened = ours.serialize.model_from_json(theirs.serialize.model_to_json(their_model))
    drawn = ["yhat_lower", "yhat_upper", "trend_lower", "trend_upper"]
    np.random.seed(0)
    for fast, slow in ((our_model, ours_reopened), (theirs_reopened, their_model)):
        forecasts = fast.predict(future), slow.predict(future)
        assert_series_equal(*(forecast.dtypes for forecast in forecasts))
        assert_frame_equal(*(forecast.drop(columns=drawn) for forecast in forecasts), atol=1e-7)
        ahead = [forecast.iloc[-CASES[name].horizon :] for forecast in forecasts]
        our_width, their_width = ((f["yhat_upper"] - f["yhat_lower"]).mean() for f in ahead)
        assert our_width == pytest.approx(their_width, rel=0.05)


def test_prophets_own_functions_take_our_model():
    """MLflow saves a model with Prophet's `model_to_json`."""
    model = fitted_pair("regressors")[0]
    reopened = ours.serialize.model_from_json(theirs.serialize.model_to_json(model))
    assert_frame_equal(reopened.predict(), model.predict(), atol=1e-6)
    assert_frame_equal(*(side.utilities.regressor_coefficients(model) for side in (ours, theirs)))


@pytest.mark.parametrize("name", ["gaps", "regressors"])
def test_cross_validation_and_its_metrics(name):
    """Prophet's own loop can refit our model, and must then give what our loop does."""
    our_model, their_model = fitted_pair(name)
    spans = ("40 days", "70 days", "600 days")
    our_result = ours.diagnostics.cross_validation(our_model, *spans)
    assert_frame_equal(our_result, theirs.diagnostics.cross_validation(our_model, *spans))
    their_result = theirs.diagnostics.cross_validation(their_model, *spans)
    assert_series_equal(our_result.dtypes, their_result.dtypes)
    assert_frame_equal(our_result[["ds", "y", "cutoff"]], their_result[["ds", "y", "cutoff"]])
    for window in (-1, 0, 0.1, 0.33, 1):
        for monthly in (False, True):
            assert_frame_equal(
                ours.diagnostics.performance_metrics(their_result, None, window, monthly),
                theirs.diagnostics.performance_metrics(their_result, None, window, monthly),
            )


@pytest.mark.parametrize(("error", "words", "action"), REFUSALS, ids=[row[1] for row in REFUSALS])
def test_prophet_refuses_the_same_with_the_same_type(error, words, action):
    with pytest.raises(error) as raised:
        action(theirs)
    assert raised.type is error


def test_sktime_and_darts_run_on_ours_when_it_stands_in(monkeypatch):
    darts = pytest.importorskip("darts")
    sktime_prophet = pytest.importorskip("sktime.forecasting.fbprophet")
    darts_prophet = import_module("darts.models.forecasting.prophet_model")
    monkeypatch.setitem(sys.modules, "prophet", ours)
    monkeypatch.setitem(sys.modules, "prophet.forecaster", ours.forecaster)
    monkeypatch.setattr(darts_prophet, "prophet", ours)
    history = made_up(100)
    series = pd.Series(history["y"].to_numpy(), pd.DatetimeIndex(history["ds"], freq="D"))
    model = ours.Prophet(interval_width=0.9).fit(history)
    expected = model.predict(model.make_future_dataframe(2, include_history=False))

    bands = sktime_prophet.Prophet().fit(series).predict_interval([1, 2], coverage=0.9)
    np.testing.assert_allclose(bands, expected[["yhat_lower", "yhat_upper"]])
    in_darts = darts_prophet.Prophet().fit(darts.TimeSeries.from_series(series))
    np.testing.assert_allclose(in_darts.predict(2).values().ravel(), expected["yhat"])
    assert in_darts.predict(2, num_samples=50).n_samples == 50
