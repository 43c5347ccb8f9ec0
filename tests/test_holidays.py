"""The forms of the setting `holidays`, and the effects that each name gets."""

import datetime
import subprocess
import sys
from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from synthetic import WEEK, auto_forecast, noisy, relative_error

import tsfast
from tsfast import Auto, BayesianDLS
from tsfast.data import holidays as setting

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
both_models = pytest.mark.parametrize("kind", [Auto, BayesianDLS])


def sales(days, is_closed):
    """About 100 a day, and 50 when closed."""
    noise = np.random.default_rng(0).normal(0, 2, len(days))
    return pd.Series(100 - 50 * np.asarray(is_closed) + noise, days)


PROPHET = {
    "holiday": ["fair", "sale"],
    "ds": [datetime.datetime(2024, 5, 2), datetime.datetime(2024, 5, 3)],
    "lower_window": [-1, 0],
    "upper_window": [1, 0],
}
PROPHET_DAYS = {"2024-05-01": "fair -1", "2024-05-02": "fair", "2024-05-03": "fair +1; sale"}


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ("de-by", "DE-BY"),
        ("DE-augsburg", "DE-Augsburg"),
        (["US"], "US"),
        ("2024-05-02", ["2024-05-02"]),
        (pd.to_datetime(["2024-05-02", "2023-01-01"]), ["2023-01-01", "2024-05-02"]),
        ({datetime.date(2024, 5, 2): "fair"}, {"2024-05-02": "fair"}),
        (pd.DataFrame(PROPHET), PROPHET_DAYS),
        (pl.DataFrame(PROPHET), PROPHET_DAYS),
        (pa.table(PROPHET), PROPHET_DAYS),
        (pd.DataFrame(PROPHET)[["holiday", "ds"]], {"2024-05-02": "fair", "2024-05-03": "sale"}),
        ([pd.DataFrame(PROPHET), "2024-06-01", "us"], ["US", "2024-06-01", PROPHET_DAYS]),
    ],
)
def test_each_form_has_a_plain_one_that_stays_as_it_is(given, plain):
    model = Auto(holidays=given)
    assert model.holidays == replace(model).holidays == plain


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("US-Atlantis", "country's code"),
        ({"2024-05-02": 3}, "name of a holiday must be some text"),
        ({"soon": "fair"}, "must be a date"),
        (pd.DataFrame({"ds": ["2024-05-02"]}), "needs the columns 'holiday' and 'ds'"),
        (pd.DataFrame(PROPHET | {"lower_window": 1}), "lower_window of holidays must hold"),
        (pd.DataFrame(PROPHET | {"upper_window": 1e9}), "upper_window of holidays must hold"),
    ],
)
def test_a_bad_form_is_refused_with_its_cause(given, message):
    with pytest.raises(ValueError, match=message):
        Auto(holidays=given)


def test_a_calendar_of_the_package_serves_years_that_it_has_not_filled_in():
    days = pd.date_range("2020-01-01", "2023-11-15")
    known = holidays.US(years=range(2020, 2025))
    calendar = holidays.US()
    model = Auto(holidays=calendar).fit(sales(days, [day in known for day in days]))
    assert model.predict(8).mean[-1] < 60
    assert len(calendar) == 0


def test_a_holiday_keeps_its_effect_when_it_shares_a_date():
    days = pd.date_range("2002-06-01", "2008-04-23")
    known = holidays.country_holidays("DE", years=range(2000, 2009), language="en_US")
    y = sales(days, ["Ascension" in known.get(day, "") for day in days])
    assert len(known.get_list(days[-1] + pd.Timedelta(days=8))) == 2
    assert Auto(holidays="DE").fit(y).predict(8).mean[-1] < 65


def test_checking_a_code_warns_of_no_years():
    code = "import tsfast; tsfast.Auto(holidays='IN')"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr == b""
    )


@both_models
def test_a_saved_model_outlives_a_renamed_holiday(kind, tmp_path, monkeypatch):
    days = pd.date_range("2018-01-01", "2023-11-15")
    known = holidays.US(years=range(2018, 2024))
    y = sales(days, ["Thanksgiving" in known.get(day, "") for day in days])
    kind(holidays="US").fit(y).save(tmp_path / "model")
    before = tsfast.load(tmp_path / "model").predict(8).mean
    real_days = setting.country_days

    def renamed_days(*arguments):
        return {day: name.replace("Thanks", "Gift") for day, name in real_days(*arguments).items()}

    monkeypatch.setattr(setting, "country_days", renamed_days)
    assert before[-1] < 60
    assert tsfast.load(tmp_path / "model").predict(8).mean == pytest.approx(before)


def test_a_holiday_that_lasts_a_month_keeps_its_whole_effect():
    starts = ["2020-04-24", "2021-04-13", "2022-04-02", "2023-03-23", "2024-03-11"]
    dates = [day for start in starts for day in pd.date_range(start, periods=30)]
    days = pd.date_range("2020-01-01", "2024-05-10")
    truth = 100 * WEEK[days.dayofweek] * np.where(days.isin(dates), 0.6, 1)
    forecast = auto_forecast(noisy(truth, 0), days, len(days) - 75, holidays=dates)
    assert relative_error(forecast, truth[-75:], days.isin(dates)[-75:]) < 0.06


@both_models
def test_each_name_has_its_own_effect(kind):
    days = pd.date_range("2020-01-01", "2023-12-31")
    draws = np.random.default_rng(0)
    sale = np.append(draws.choice(len(days) - 50, 6, replace=False), len(days) - 30)
    closed = np.append(sale[:-1] + 17, len(days) - 10)
    truth = 100 * WEEK[days.dayofweek]
    truth[sale] *= 3
    truth[closed] *= 0.2
    names = dict.fromkeys(days[sale], "sale") | dict.fromkeys(days[closed], "closed")
    ahead = kind(holidays=names).fit(pd.Series(noisy(truth, 0), days)[:-45]).predict(45)
    assert ahead.mean[[-30, -10]] == pytest.approx(truth[[-30, -10]], rel=0.2)


@pytest.mark.parametrize("step", ["h", "W-MON", "W-SUN"])
def test_holidays_serve_hours_and_weeks_dated_by_either_end(step):
    days = pd.date_range("2021-01-04", periods=7 * 160 if step != "h" else 200)
    fairs = days[[*np.random.default_rng(0).choice(len(days) - 20, 12, replace=False), -4]]
    daily = pd.Series(np.where(days.isin(fairs), 300.0, 100), days)
    side = "left" if step == "W-MON" else "right"
    truth = (
        daily.resample("h").ffill()
        if step == "h"
        else daily.resample(step, closed=side, label=side).sum()
    )
    h = 120 if step == "h" else 2
    forecast = auto_forecast(
        noisy(truth.to_numpy(), 0, 0.02), truth.index, len(truth) - h, holidays=fairs
    )
    assert relative_error(forecast, truth.to_numpy()[-h:]) < 0.04
