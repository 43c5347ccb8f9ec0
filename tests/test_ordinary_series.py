"""Ordinary kinds of series. Each docstring names the fault that its test guards against.

Errors are measured against the noise-free truth, and most are averaged over several draws.
"""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import tsfast

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")

WEEK = np.array([1.0, 1.05, 1.1, 1.1, 1.3, 0.8, 0.6])
SEEDS = range(8)


def noisy(truth, index, seed, noise=0.05):
    shocks = np.random.default_rng(seed).normal(0, noise, len(truth))
    return pd.Series(truth * (1 + shocks), index)


def yearly(index, size):
    return 1 + size * np.sin(2 * np.pi * index.dayofyear.to_numpy() / 365.25)


def error(forecast, truth):
    """The mean absolute error, as a share of the true level."""
    return np.abs(forecast - truth).mean() / truth.mean()


def auto_errors(truth, index, n, noise=0.05):
    fits = (tsfast.Auto().fit(noisy(truth, index, seed, noise).iloc[:n]) for seed in SEEDS)
    return np.array([error(fit.predict(len(truth) - n).mean, truth[n:]) for fit in fits])


def test_spike_as_last_value_does_not_run_away():
    """One outlier at the end becomes a trend that climbs past the outlier itself."""
    index, n = pd.date_range("2021-01-04", periods=134, freq="D"), 120
    truth, peaks = 100 * WEEK[index.dayofweek], []
    for seed in SEEDS:
        y = noisy(truth, index, seed).iloc[:n].copy()
        y.iloc[-1] *= 8
        peaks.append(tsfast.Auto().fit(y).predict(14).mean.max() / y.iloc[-1])
    assert max(peaks) < 1


def test_spike_as_last_value_of_long_history_is_not_the_new_level():
    """One outlier at the end of a long, steady history lifts the whole horizon."""
    index, n = pd.date_range("2021-01-04", periods=414, freq="D"), 400
    truth, errors = 100 * WEEK[index.dayofweek], []
    for seed in SEEDS:
        y = noisy(truth, index, seed).iloc[:n].copy()
        y.iloc[-1] *= 8
        errors.append(error(tsfast.Auto().fit(y).predict(14).mean, truth[n:]))
    assert np.mean(errors) < 0.35


def test_old_outlier_is_not_repeated():
    """One mistyped value, long past, spoils the level and season of a short series."""
    index, n = pd.date_range("2019-01-01", periods=60, freq="MS"), 48
    truth, errors = 100 * yearly(index, 0.2), []
    for seed in SEEDS:
        y = noisy(truth, index, seed).iloc[:n].copy()
        y.iloc[24] *= 100
        errors.append(error(tsfast.Auto().fit(y).predict(12).mean, truth[n:]))
    assert np.mean(errors) < 0.2


def test_intermittent_demand_keeps_its_total():
    """Intermittent demand with a long history is forecast at a fraction of its rate."""
    index, shares = pd.date_range("2021-01-04", periods=400, freq="D"), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        y = (rng.random(len(index)) < 0.2) * (1.0 + rng.poisson(4, len(index)))
        data = pd.DataFrame({"ds": index, "y": y})
        shares.append(tsfast.forecast(data, 28)["forecast"].mean() / y.mean())
    assert abs(np.mean(shares) - 1) < 0.2


def test_absent_holidays_keep_weekdays_in_step():
    """Working days with no rows for holidays: the weekly pattern slips onto the wrong days."""
    index = pd.bdate_range("2022-01-03", "2023-12-01")
    closed = ["01-17", "02-21", "05-30", "07-04", "09-05", "11-24", "12-26"]
    index = index[~index.strftime("%m-%d").isin(closed)]
    by_day, errors = np.array([160.0, 100, 90, 80, 50]), []
    for seed in SEEDS:
        y = noisy(by_day[index.dayofweek], index, seed, 0.03)
        ahead = tsfast.Auto().fit(y).predict(10)
        errors.append(error(ahead.mean, by_day[ahead.index.dayofweek]))
    assert np.mean(errors) < 0.02


def test_daily_pattern_follows_the_local_clock():
    """Zoned times across a clock change: the daily pattern comes an hour off."""
    index = pd.date_range("2024-02-01", "2024-04-06", freq="h", tz="Europe/Berlin")
    truth, n = 20.0 + 80 * ((index.hour >= 8) & (index.hour < 17)), len(index) - 168
    ahead = tsfast.Auto().fit(noisy(truth, index, SEEDS[0], 0.03).iloc[:n]).predict(168)
    assert np.abs(ahead.mean - truth[n:]).max() / np.ptp(truth) < 0.25


def test_explanatory_column_counts_on_a_short_series():
    """Auto accepts X on a short series and then ignores it."""
    index, n = pd.date_range("2022-01-01", periods=30, freq="MS"), 24
    rng = np.random.default_rng(SEEDS[1])
    X = pd.DataFrame({"promotion": np.arange(30) % 5 == 1})
    truth = 100.0 + 80 * X["promotion"].to_numpy()
    y = pd.Series(truth + rng.normal(0, 3, len(index)), index)
    ahead = tsfast.Auto().fit(y.iloc[:n], X.iloc[:n]).predict(6, X.iloc[n:])
    assert error(ahead.mean, truth[n:]) < 0.06


def test_flagged_holiday_gets_its_whole_effect():
    """A rare event flagged in X is diluted by candidates that cannot see X."""
    index, h = pd.date_range("2016-01-01", periods=108, freq="MS"), 12
    easter = ["2016-03", "2017-04", "2018-04", "2019-04", "2020-04", "2021-04", "2022-04"]
    flag = index.strftime("%Y-%m").isin([*easter, "2023-04", "2024-03"]) * 1.0
    usual, effect, shares = 100 * yearly(index, 0.2), 40, []
    for seed in SEEDS:
        y = noisy(usual + effect * flag, index, seed, 0.03)
        ahead = tsfast.Auto().fit(y.iloc[:-h], flag[:-h]).predict(h, flag[-h:])
        shares.append((ahead.mean - usual[-h:])[flag[-h:] > 0].mean() / effect)
    assert abs(np.mean(shares) - 1) < 0.15


def test_weekly_series_of_just_over_two_years():
    """Two to three years of weeks: a smooth yearly season is dropped, and its slope runs on."""
    index = pd.date_range("2016-01-03", periods=162, freq="W")
    assert auto_errors(100 * yearly(index, 0.35), index, 110).mean() < 0.08


def test_plain_season_with_under_two_rounds():
    """A plain yearly season is dropped when the history is just short of two years."""
    index = pd.date_range("2022-01-01", periods=35, freq="MS")
    assert auto_errors(100 * yearly(index, 0.4), index, 23, 0.03).mean() < 0.15


def test_daily_series_of_under_three_years_keeps_its_yearly_season():
    """Daily data with a weekly and a yearly season: the year is missed until the third round."""
    index = pd.date_range("2021-01-01", periods=960, freq="D")
    truth = 100 * WEEK[index.dayofweek] * yearly(index, 0.35)
    assert auto_errors(truth, index, 780).mean() < 0.07


def test_peak_on_fixed_dates_of_the_year():
    """A peak on the same dates of every year is flattened, and comes on the wrong days."""
    index = pd.date_range("2016-01-01", "2019-12-31", freq="D")
    peak = (index.month == 12) & (index.day >= 15) & (index.day < 25)
    truth = 100 * WEEK[index.dayofweek] * np.where(peak, 2.5, 1)
    assert auto_errors(truth, index, len(index) - 21).mean() < 0.08


def test_peak_on_a_day_of_the_month():
    """Daily data that peak on one day of each month: the peak is missed."""
    index, h = pd.date_range("2021-01-01", periods=790, freq="D"), 60
    peak = index.day == 1
    truth = 100 * WEEK[index.dayofweek] * np.where(peak, 3.0, 1)
    ahead = tsfast.Auto().fit(noisy(truth, index, SEEDS[0]).iloc[:-h]).predict(h)
    assert error(ahead.mean[peak[-h:]], truth[-h:][peak[-h:]]) < 0.2


def test_level_shift_that_has_lasted_is_kept():
    """After many periods at a new level, the forecast slides back to the old one."""
    index, n = pd.date_range("2020-01-05", periods=226, freq="W"), 200
    level = np.where(np.arange(len(index)) >= n - 10, 200, 100)
    assert auto_errors(level * yearly(index, 0.2), index, n).mean() < 0.2


def test_lockdown_dip_does_not_become_the_season():
    """One past dip of a few months is forecast to come back every year."""
    index, n = pd.date_range("2016-01-01", periods=84, freq="MS"), 72
    truth, errors = 100 * yearly(index, 0.2), []
    dip = (index >= "2020-03-01") & (index < "2020-07-01")
    for seed in SEEDS:
        y = noisy(truth * np.where(dip, 0.1, 1), index, seed, 0.03)
        ahead = tsfast.Auto().fit(y.iloc[:n]).predict(12)
        again = np.isin(index[n:].month, [3, 4, 5, 6])
        errors.append(error(ahead.mean[again], truth[n:][again]))
    assert np.mean(errors) < 0.07


def test_steady_percentage_growth():
    """A short series that grows by a steady percentage is continued along a straight line."""
    index = pd.date_range("2021-01-01", periods=48, freq="MS")
    truth = 100 * 1.08 ** np.arange(len(index))
    assert auto_errors(truth, index, 36, 0.02).mean() < 0.08


def test_growing_season_with_closed_periods():
    """Zeros in the off season make the season additive, so growth is lost from the peaks."""
    index = pd.date_range("2018-01-01", periods=72, freq="MS")
    shape = np.array([0, 0, 0, 0.3, 1, 2, 3, 3, 1, 0.2, 0, 0])[index.month - 1]
    truth = 100 * 1.02 ** np.arange(len(index)) * shape
    assert auto_errors(truth, index, 60).mean() < 0.12


def test_intervals_after_leading_zeros_have_width():
    """A new product padded with leading zeros gets an 80% interval of no width."""
    index, n = pd.date_range("2022-01-01", periods=714, freq="D"), 700
    truth, inside = np.where(np.arange(len(index)) >= n - 40, 100.0, 0), []
    for seed in SEEDS:
        y = noisy(truth, index, seed, 0.2)
        ahead = tsfast.Auto().fit(y.iloc[:n]).predict(14, level=[80])
        inside.append((ahead.lower[80] <= y.iloc[n:]) & (y.iloc[n:] <= ahead.upper[80]))
    assert np.mean(inside) > 0.6


def test_intervals_follow_the_level_of_a_short_series():
    """Noise in proportion to the level: intervals keep the width of an earlier, larger level."""
    index, widths = pd.date_range("2018-01-01", periods=72, freq="MS"), []
    truth = 1000 * 0.96 ** np.arange(len(index))
    for seed in SEEDS:
        ahead = tsfast.Auto().fit(noisy(truth, index, seed, 0.08)).predict(1, level=[80])
        widths.append((ahead.upper[80][0] - ahead.lower[80][0]) / truth[-1])
    assert np.mean(widths) < 0.4  # the noise alone needs 0.2


def test_intervals_with_exactly_two_seasons():
    """With just two rounds of a clean season, intervals are as wide as the season itself."""
    index, widths = pd.date_range("2022-01-01", periods=24, freq="MS"), []
    truth = 100 * yearly(index, 0.3)
    for seed in SEEDS:
        ahead = tsfast.Auto().fit(noisy(truth, index, seed, 0.03)).predict(12, level=[80])
        widths.append((ahead.upper[80] - ahead.lower[80]).mean() / truth.mean())
    assert np.mean(widths) < 0.3  # the noise alone needs 0.08


def test_command_uses_a_true_false_column(tmp_path):
    """A True/False explanatory column in a text file is dropped, and --future then refused."""
    index, n = pd.date_range("2024-01-01", periods=127, freq="D"), 120
    rng = np.random.default_rng(SEEDS[0])
    flag = rng.random(len(index)) < 0.3
    truth = 100.0 + 50 * flag
    data = pd.DataFrame({"ds": index, "y": (truth + rng.normal(0, 2, len(index))).round()})
    data["promotion"] = flag
    data.iloc[:n].to_csv(tmp_path / "past.csv", index=False)
    data.iloc[n:].drop(columns="y").to_csv(tmp_path / "next.csv", index=False)
    flags = ["forecast", "past.csv", "--horizon=7", "--future=next.csv", "--output=out.csv"]
    done = subprocess.run([sys.executable, "-m", "tsfast", *flags], cwd=tmp_path, timeout=50)
    assert done.returncode == 0
    assert error(pd.read_csv(tmp_path / "out.csv")["forecast"].to_numpy(), truth[n:]) < 0.05


def test_categorical_explanatory_column():
    """An explanatory column of the categorical type is refused."""
    index, n = pd.date_range("2024-01-01", periods=207, freq="D"), 200
    rng = np.random.default_rng(SEEDS[0])
    codes = rng.integers(0, 3, len(index))
    truth = np.array([100.0, 160, 125])[codes]
    X = pd.DataFrame({"kind": pd.Categorical.from_codes(codes, ["none", "flyer", "tv"])})
    y = pd.Series(truth + rng.normal(0, 2, len(index)), index)
    ahead = tsfast.Auto().fit(y.iloc[:n], X.iloc[:n]).predict(7, X.iloc[n:])
    assert error(ahead.mean, truth[n:]) < 0.05


def test_twice_monthly_dates_go_on():
    """Dates twice a month are continued in steps of days, which drift off the calendar."""
    index, n = pd.date_range("2021-01-01", periods=78, freq="SMS"), 72
    y = noisy(np.full(len(index), 100.0), index, SEEDS[0])
    ahead = tsfast.forecast(pd.DataFrame({"ds": index[:n], "y": y.to_numpy()[:n]}), 6)
    assert list(ahead["ds"]) == list(index[n:])


@pytest.mark.parametrize("level", [30, 300, 1e5])
def test_an_interval_fits_the_noise_however_high_the_level(level):
    series = level + np.random.default_rng(0).normal(size=(10, 200))
    forecasts = [tsfast.Auto().fit(y).predict(8, level=[80]) for y in series]
    widths = [ahead.upper[80] - ahead.lower[80] for ahead in forecasts]
    assert np.mean(widths) == pytest.approx(2 * 1.28, rel=0.1)
