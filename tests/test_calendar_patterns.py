"""Seasons, dates and closures that the regression learns from the values alone."""

import numpy as np
import pandas as pd
import pytest
from synthetic import WEEK, auto_forecast, noisy, relative_error

from tsfast import Auto

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
DAYS = pd.date_range("2021-01-01", "2024-05-05")
PEAKS = {
    "last day": DAYS.is_month_end,
    "three days before the end": DAYS.days_in_month - DAYS.day == 3,
    "last working day": DAYS.isin(pd.date_range(DAYS[0], DAYS[-1], freq="BME")),
    "first Saturday": (DAYS.dayofweek == 5) & (DAYS.day <= 7),
    "last Friday": (DAYS.dayofweek == 4) & (DAYS.days_in_month - DAYS.day < 7),
    "second Sunday of March": (DAYS.dayofweek == 6)
    & (DAYS.month == 3)
    & ((DAYS.day - 1) // 7 == 1),
}


@pytest.mark.parametrize("name", PEAKS)
def test_a_peak_on_a_day_of_the_month_is_found(name):
    truth = 100 * WEEK[DAYS.dayofweek] * np.where(PEAKS[name], 2.5, 1)
    forecast = auto_forecast(noisy(truth, 0), DAYS, len(DAYS) - 100)
    assert relative_error(forecast, truth[-100:], PEAKS[name][-100:]) < 0.1
    assert relative_error(forecast, truth[-100:]) < 0.03


def test_wild_days_are_not_taken_for_dates():
    """Errors with heavy tails, on forty series: few get any peak in a year of forecasts."""
    draws = np.random.default_rng(0)
    series = (
        pd.Series(100 * np.exp(0.05 * draws.standard_t(2.5, 800)), DAYS[:800]) for _ in range(40)
    )
    peaks = [np.abs(Auto().fit(y).predict(365).mean / 100 - 1).max() for y in series]
    assert np.mean(np.array(peaks) > 0.15) <= 0.15


def test_the_week_may_differ_between_summer_and_winter():
    days = pd.date_range("2019-01-01", "2023-07-15")
    fitted_rows = days.get_loc("2023-04-15")
    truth = 100 * np.where(days.month.isin([5, 6, 7, 8, 9]) == (days.dayofweek > 4), 0.6, 1.3)
    forecast = auto_forecast(noisy(truth, 0), days, fitted_rows)
    assert relative_error(forecast, truth[fitted_rows:]) < 0.15


def test_the_middle_of_three_seasons_is_used():
    rows = np.arange(168 * 81)
    truth = 100 + 20 * np.sin(2 * np.pi * rows / 24) - 30 * (rows % 168 >= 120)
    truth += 10 * np.sin(2 * np.pi * rows / 8766)
    y = truth + np.random.default_rng(0).normal(0, 2, len(rows))
    ahead = Auto(seasons=[24, 168, 8766]).fit(y[:-168]).predict(168)
    assert np.abs(ahead.mean - truth[-168:]).mean() < 1.5


def test_four_seasons_that_do_not_hold_each_other_are_all_used():
    periods = [5, 7, 30.44, 91.3]
    truth = 100 + 8 * np.sin(2 * np.pi * np.arange(900)[:, None] / periods).sum(axis=1)
    model = Auto(seasons=periods).fit(noisy(truth, 0, 0.02)[:800])
    assert model.seasons_ == periods
    assert np.abs(model.predict(100).mean - truth[800:]).mean() < 1.5


def test_hours_that_were_always_zero_stay_zero():
    hours = pd.date_range("2023-01-02", periods=24 * 77, freq="h")
    is_open = (hours.hour >= 7) & (hours.hour <= 17) & (hours.dayofweek < 6)
    y = pd.Series(np.random.default_rng(0).poisson(8 * is_open), hours)
    ahead = Auto().fit(y[:-168]).predict(168, level=[95])
    assert not ahead.mean[~is_open[-168:]].any()
    assert ahead.upper[95][~is_open[-168:]].max() < 0.5
    assert ahead.mean[is_open[-168:]].mean() == pytest.approx(8, rel=0.1)


def shut_at_weekends():
    days = pd.date_range("2024-01-01", periods=7 * 30)
    return pd.Series(np.random.default_rng(0).poisson(4.0 * (days.day_of_week < 5)), days)


def test_zeros_that_follow_the_week_are_no_sparse_demand():
    ahead = Auto().fit(shut_at_weekends()).predict(7).mean
    assert not ahead[5:].any()
    assert ahead[:5].mean() > 3.4


def test_a_closed_day_that_opens_is_forecast_again():
    model = Auto().fit(shut_at_weekends()).update(np.tile([4, 4, 4, 4, 4, 5, 0], 8))
    saturday, sunday = model.predict(7).mean[5:]
    assert saturday > 1
    assert sunday == 0


def test_sparse_demand_has_no_closures_by_chance():
    counts = np.random.default_rng(0).poisson(0.2, (100, 35))
    lowest = [Auto(seasons=[7]).fit(y).predict(7).mean.min() for y in counts if y[-14:].any()]
    assert np.mean(np.array(lowest) == 0) < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_steady_decay_goes_on(seed):
    truth = 1000 * np.exp(-np.arange(180) / 50)
    forecast = auto_forecast(noisy(truth, seed), pd.date_range("2021-01-04", periods=180), 120)
    assert relative_error(forecast, truth[120:]) < 0.2


def test_totals_of_skewed_values_are_right():
    series = [np.random.default_rng(seed).lognormal(2, 1.5, 300) for seed in range(40)]
    means = [Auto().fit(y).predict(12).mean.mean() for y in series]
    assert np.mean(means) > 0.88 * np.exp(2 + 1.5**2 / 2)
