"""Auto follows a series that changes, in a fresh fit and through updates."""

import copy

import numpy as np
import pandas as pd
import pytest
from models import numbers
from numpy.testing import assert_allclose, assert_array_equal
from synthetic import WEEK, noisy, relative_error

import tsfast
from bench.blunders import judge
from tsfast import Auto

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")


def dated(values, step="D"):
    return pd.Series(values, pd.date_range("2021-01-04", periods=len(values), freq=step))


def shifted(before, after, factor, seed=0):
    """Daily sales whose level changes for good, and the truth of their next 14 days."""
    rows = np.arange(before + after + 14)
    truth = 100 * WEEK[rows % 7] * np.where(rows >= before, factor, 1)
    return dated(noisy(truth, seed)[:-14]), truth[-14:]


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("days_since", [10, 30, 224])
def test_a_new_level_is_followed_by_a_fit_and_by_updates(factor, days_since):
    y, truth = shifted(730, days_since, factor)
    for model in (Auto().fit(y), Auto().fit(y[:700]).update(y[700:])):
        ahead = model.predict(14, level=[80])
        assert relative_error(ahead.mean, truth) < 0.06
        assert np.mean((ahead.lower[80] < truth) & (truth < ahead.upper[80])) > 0.8


def test_the_result_does_not_depend_on_how_the_updates_were_cut(tmp_path):
    y = shifted(200, 60, 0.5)[0]
    fitted = Auto().fit(y[:150])
    daily = copy.copy(fitted)
    backtested = numbers(tsfast.backtest(Auto(), y, 1, start=150, level=[80]))
    for end in range(151, 260):
        ahead = numbers(daily.update(y[end - 1 : end]).predict(1, level=[80]))
        assert_allclose(ahead, backtested[:, end - 150], rtol=1e-9)
        if end == 204:
            daily.save(tmp_path / "model")
    for model in (fitted.update(y[150:259]), tsfast.load(tmp_path / "model").update(y[204:259])):
        assert_array_equal(numbers(model.predict(1, level=[80])), ahead)


def test_updates_learn_a_season_and_a_column_that_the_fit_could_not_see():
    sale = 1.0 * (np.random.default_rng(1).random(314) < 0.1) * (np.arange(314) > 100)
    truth = 100 * np.resize(WEEK, 314) * (1 + sale)
    y = noisy(truth, 0)
    model = Auto().fit(y[:8], sale[:8]).update(y[8:300], sale[8:300])
    assert model.seasons_ == [7]
    assert relative_error(model.predict(14, sale[300:]).mean, truth[300:]) < 0.04


def test_a_very_long_gap_leaves_a_forecast():
    y = shifted(400, 0, 1)[0].to_numpy()
    gap = np.full(10_000, np.nan)
    for model in (Auto().fit(y).update(gap), Auto().fit(np.append(y, gap))):
        assert 50 < model.predict(7).mean.mean() < 200


def test_a_file_of_the_last_format_keeps_up_once_it_is_opened(request):
    model = tsfast.load(request.path.parent / "saved" / "v2" / "auto" / "long.tsfast")
    week = model.predict(168).mean
    later = model.update(noisy(np.tile(week / 2, 2), 0, 0.02)).predict(168).mean
    assert relative_error(later, week / 2) < 0.05
    assert "regression" in set(model.summary()["model"])


def test_sktime_chooses_nothing_afresh_unless_it_is_told_to():
    forecaster = pytest.importorskip("tsfast.compat.sktime").Forecaster(Auto())
    y = shifted(100, 100, 0.5)[0]
    before = forecaster.fit(y[:100]).model_.summary()
    assert forecaster.update(y[100:], update_params=False).model_.summary().equals(before)


def test_the_interval_allows_for_a_shift_while_it_is_in_doubt():
    y, truth = shifted(400, 2, 2.5)
    ahead = Auto().fit(y).predict(14, level=[80])
    assert relative_error(ahead.mean, truth / 2.5) < 0.1
    assert (ahead.upper[80] > 1.5 * truth / 2.5).all()


def test_an_outage_that_has_ended_leaves_no_mark():
    truth = 1000 + 300 * np.sin(np.arange(24 * 42) * np.pi / 12)
    y = dated(noisy(truth, 0, 0.02)[:-24], "h")
    y.iloc[-60:-36] = 0
    model = Auto().fit(y)
    assert model.outliers_.tolist() == list(range(len(y) - 60, len(y) - 36))
    assert relative_error(model.predict(24).mean, truth[-24:]) < 0.01


@pytest.mark.parametrize("told_by", ["holidays", "a column"])
def test_days_of_closure_that_are_announced_are_no_outage(told_by):
    is_shut = np.isin(np.arange(400), [50, 51, 52, 190, 191, 192, 300, 301, 302, 395, 396, 397])
    y = dated(noisy(100.0 * ~is_shut, 0))
    if told_by == "holidays":
        ahead = Auto(holidays=y.index[is_shut]).fit(y[:390]).predict(10)
    else:
        ahead = Auto().fit(y[:390], is_shut[:390]).predict(10, is_shut[390:])
    assert ahead.mean[is_shut[390:]].max() < 10


def test_the_weeks_after_a_peak_seen_once_are_no_outliers():
    shape = np.ones(52)
    shape[44:] = [1.1, 1.25, 1.6, *[0.88] * 5]
    for seed in range(20):
        y = dated(noisy(1000 * np.tile(shape, 2), seed, 0.02), "7D")
        assert Auto().fit(y[:98]).predict(6).mean[-4:].mean() < 1.3 * 880


def test_short_sparse_demand_gets_its_rate():
    series = np.random.default_rng(0).poisson(0.4, (60, 24))
    rates = np.array([Auto().fit(dated(y, "MS")).predict(6).mean.mean() for y in series])
    ratios = rates / series.mean(axis=1)
    assert np.mean((ratios < 0.2) | (ratios > 2.5)) < 0.05


@pytest.mark.parametrize("length", [6, 9, 12])
def test_short_noise_is_forecast_about_as_well_as_by_its_mean(length):
    series = np.random.default_rng(0).normal(100, 10, (300, length + 6))
    past, coming = np.hsplit(series, [length])
    rows = {"unique_id": np.arange(300).repeat(length), "ds": np.tile(np.arange(length), 300)}
    ahead = tsfast.forecast(pd.DataFrame(rows | {"y": past.ravel()}), 6, level=[80])
    forecast, lower, upper = ahead[["forecast", "lo-80", "hi-80"]].to_numpy().T.reshape(3, 300, 6)
    by_mean = np.abs(past.mean(axis=1, keepdims=True) - coming).mean()
    assert np.abs(forecast - coming).mean() < 1.05 * by_mean
    assert 0.72 < np.mean((lower < coming) & (coming < upper)) < 0.9


def test_an_old_gap_does_not_make_sales_chaos():
    rows = np.arange(574)
    truth = np.where(rows >= 543, 100, 40) + 24 * (rows % 7 == 5)
    y = (truth + 0.8 * np.random.default_rng(7).normal(size=574))[:560]
    y[170:282] = np.nan
    assert relative_error(Auto().fit(dated(y)).predict(14).mean, truth[560:]) < 0.15


@pytest.mark.parametrize("method", [judge.auto, judge.updated])
def test_few_of_a_slice_of_made_up_series_bring_a_blunder(method):
    judged = judge.run(2, 150, method)
    assert not judged["failed"].any()
    assert judged["width"].max() < 100
    assert judged[judge.KINDS].any(axis=1).sum() <= 6
