"""Holidays and clock changes, and what a backtest may know of them."""

import numpy as np
import pandas as pd
import pytest
from models import MODELS, every_model, fresh, numbers
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import AR, Auto, BayesianDLS, HoltWinters, Naive, Notice, backtest

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
WEEK = np.array([10, 20, 30, 40, 100.0])
SEASONAL = [Auto(), BayesianDLS(), BayesianDLS(window=150), HoltWinters(), AR()]
SEASONAL += [tsfast.Analog(), tsfast.Direction(model=BayesianDLS(), half_width=0)]


def sales(n, holidays=(), noise=1.0):
    days = pd.bdate_range("2022-01-03", periods=n)
    y = pd.Series(WEEK[days.dayofweek] + np.random.default_rng(0).normal(0, noise, n), days)
    return y.drop(days[list(holidays)])


def by_the_clock(times):
    return pd.Series(20.0 + 80 * ((times.hour >= 8) & (times.hour < 17)) + times.hour, times)


@pytest.mark.parametrize("model", [*SEASONAL, Naive(season=5)], ids=repr)
@pytest.mark.parametrize("holidays", [[297], range(11, 300, 29)])
@pytest.mark.parametrize("fitted_on", [200, 300])
def test_an_absent_holiday_keeps_the_weekdays(model, holidays, fitted_on):
    y = sales(300, holidays)
    found = fresh(model).fit(y[:fitted_on]).update(y[fitted_on:]).predict(5)
    assert np.abs(found.mean - WEEK[found.index.dayofweek]).mean() < 3


@pytest.mark.parametrize("model", [Auto(), Naive(season=5)], ids=repr)
def test_a_panel_keeps_them_too(model):
    found = tsfast.forecast(sales(60, [33, 57]).rename_axis("ds").reset_index(name="y"), 5, model)
    assert np.abs(found["forecast"] - WEEK[found["ds"].dt.dayofweek]).mean() < 3


def test_a_season_that_is_no_number_of_weeks_counts_rows():
    y = sales(300, [290])
    assert Naive(season=21).fit(y).predict(1).mean == y.iloc[-21]


@pytest.mark.parametrize("model", [Auto(), BayesianDLS(), HoltWinters()], ids=repr)
@pytest.mark.parametrize("end", ["2024-03-30", "2024-04-02", "2024-10-26", "2024-10-29"])
def test_eight_o_clock_stays_eight_o_clock(model, end):
    y = by_the_clock(pd.date_range(end=end, periods=800, freq="h", tz="Europe/Berlin"))
    found = fresh(model).fit(y + np.random.default_rng(0).normal(size=800)).predict(72)
    assert np.abs(found.mean - by_the_clock(found.index)).max() < 6


@pytest.mark.parametrize(("freq", "season"), [("h", 24), ("30min", 48)])
@pytest.mark.parametrize("end", ["2024-03-13", "2024-11-06"])
def test_the_seasonal_naive_forecast_is_exact_from_every_origin(freq, season, end):
    y = by_the_clock(pd.date_range(end=end, periods=8 * season, freq=freq, tz="America/New_York"))
    result = backtest(Naive(season=season), y, 30, start=2 * season)
    assert_array_equal(result.forecast, result.actual)


def test_holidays_that_the_index_knows_are_stepped_over():
    step = pd.offsets.CustomBusinessDay(holidays=["2022-02-21", "2022-05-30"])
    days = pd.date_range("2022-01-03", "2022-06-03", freq=step)
    found = Naive(season=5).fit(pd.Series(WEEK[days.dayofweek], days)[:-5]).predict(5)
    assert list(found.index) == list(days[-5:])
    assert_array_equal(found.mean, WEEK[days[-5:].dayofweek])


@every_model
def test_a_backtest_through_holidays_is_the_loop(model):
    y = sales(200, [40, 172, 181, 182])
    x = pd.DataFrame({"price": np.random.default_rng(1).normal(size=len(y))}, y.index)
    result = backtest(model, y, 4, start=165, step=3, refit=4, X=x, level=[80])
    times = result.to_frame()["ds"].to_numpy().reshape(-1, 4)
    for row, origin in enumerate(result.origins):
        if row % 4 == 0:
            looped = fresh(model).fit(y[:origin], x)
        else:
            looped.update(y[origin - 3 : origin], x)
        days = pd.bdate_range(y.index[origin - 1], periods=5)[1:]
        found = looped.predict(4, x.reindex(days), [80])
        assert_allclose(numbers(found), numbers(result)[:, row], rtol=1e-10)
        assert_array_equal(times[row], found.index)
        assert_array_equal(result.actual[row], y.reindex(days))


LATER = {
    "a weekend": lambda y: pd.concat([y, pd.Series(5.0, pd.date_range("2022-10-08", periods=2))]),
    "a holiday": lambda y: y.drop(y.index[171]),
    "a stray time": lambda y: y.rename({y.index[180]: y.index[180] + pd.Timedelta(hours=7)}),
    "hourly rows": lambda y: pd.concat(
        [y, y.set_axis(pd.date_range("2023", periods=199, freq="h"))]
    ),
}


@pytest.mark.parametrize("name", ["auto", "bayesian", "ar", "seasonal naive"])
@pytest.mark.parametrize("change", LATER.values(), ids=LATER)
@pytest.mark.parametrize("refit", [False, 2])
def test_later_dates_change_no_earlier_forecast(name, change, refit):
    y = sales(200, [40])
    before, after = (
        backtest(MODELS[name], each, 3, start=160, step=5, refit=refit, level=[80])
        for each in (y, change(y))
    )
    assert_array_equal(numbers(before)[:, :3], numbers(after)[:, :3])
    assert before.to_frame()["ds"][:9].equals(after.to_frame()["ds"][:9])


def test_a_refit_finds_the_calendar_that_its_own_past_shows():
    y = pd.concat([sales(40), pd.Series(5.0, pd.date_range("2022-02-26", periods=30))])
    result = backtest(Naive(), y, 1, start=30, refit=True).to_frame()
    expected = [Naive().fit(y[:origin]).predict(1).index[0] for origin in result["origin"]]
    assert list(result["ds"]) == expected
    assert_array_equal(result["actual"], y.reindex(expected))


def test_a_row_on_a_closed_day_is_noticed():
    model = Naive(season=5).fit(sales(40, noise=0))
    with pytest.warns(Notice, match="used to be closed"):
        model.update(pd.Series([7.0], pd.DatetimeIndex(["2022-02-26"])))
    assert_array_equal(model.predict(5).mean, WEEK)
