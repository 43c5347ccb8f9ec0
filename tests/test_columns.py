"""What columns do to a forecast: real effects are found, useless ones do no harm, and odd values
get a notice. Errors are measured against the noise-free truth."""

import _thread
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from synthetic import WEEK, auto_forecast, noisy, relative_error

import tsfast
from tsfast import Auto, BayesianDLS, Notice

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
both_models = pytest.mark.parametrize("kind", [Auto, BayesianDLS])


def weeks(count):
    return pd.date_range("2021-02-05", periods=count, freq="7D")


def demand(plan):
    return 60 * (plan["price"] / 3) ** -3 * np.where(plan["advert"] > 0, 2, 1)


def shelf(seed, count):
    """Sales with a constant price elasticity, and price cuts of which half are advertised."""
    draws = np.random.default_rng(seed)
    usual = np.repeat(draws.uniform(2.4, 3.2, count // 10 + 1), 10)[:count]
    deal = draws.random(count) < 0.35
    advert = deal & (draws.random(count) < 0.5)
    price = usual * np.where(deal, draws.uniform(0.55, 0.9, count), 1)
    plan = pd.DataFrame({"price": price, "deal": 1.0 * deal, "advert": 1.0 * advert}, weeks(count))
    return (demand(plan) * np.exp(draws.normal(0, 0.3, count))).round(), plan


@pytest.mark.parametrize("rise", [1.0, 1.1])
def test_demand_does_not_vanish_at_the_highest_price(rise):
    for seed in range(12):
        y, plan = shelf(seed, 110)
        ahead = pd.DataFrame({"price": [rise * plan["price"].max()], "deal": 0.0, "advert": 0.0})
        ratio = Auto().fit(y, plan).predict(1, ahead).mean[0] / demand(ahead)[0]
        assert 0.5 < ratio < 2


def test_intervals_hold_advertised_weeks():
    inside = []
    for seed in range(60):
        y, plan = shelf(seed, 123)
        ahead = Auto().fit(y[:-13], plan[:-13]).predict(13, plan[-13:], level=[80])
        is_inside = (ahead.lower[80] <= y[-13:]) & (y[-13:] <= ahead.upper[80])
        inside += list(is_inside[plan["advert"][-13:] > 0])
    assert 0.68 < np.mean(inside) < 0.92


def test_a_promotion_whose_lift_varies_has_a_wider_interval_even_for_its_level():
    draws = np.random.default_rng(0)
    promoted = draws.random(400) < 0.2
    y = 100 * np.exp(np.where(promoted, draws.normal(0.7, 0.3, 400), draws.normal(0, 0.05, 400)))
    ahead = Auto().fit(y, 1.0 * promoted).predict(2, [0.0, 1.0], level=[80])
    plain_width, promoted_width = (ahead.upper[80] - ahead.lower[80]) / ahead.mean
    assert promoted_width > 2 * plain_width


def test_unrelated_slow_columns_do_not_take_the_credit_for_the_season():
    errors = []
    for seed in range(20):
        draws = np.random.default_rng(seed)
        shape = np.ones(52)
        shape[(draws.integers(52) + np.arange(6)) % 52] = np.linspace(1.2, 3, 6)
        truth = 1000 * np.resize(shape, 143)
        y = truth * np.exp(draws.normal(0, 0.04, 143))
        quarterly = {name: draws.normal(size=11).cumsum().repeat(13) for name in "ab"}
        forecasts = [auto_forecast(y, weeks(143), 130, columns) for columns in (quarterly, None)]
        errors.append([relative_error(forecast, truth[130:]) for forecast in forecasts])
    given, without = np.mean(errors, axis=0)
    assert given < 1.2 * without


def test_calendar_columns_do_not_blow_up():
    days = pd.date_range("2021-01-04", periods=730)
    rows = np.arange(730)
    truth = (100 + 0.05 * rows) * WEEK[days.dayofweek] * (1 + 0.2 * np.sin(rows / 58.13))
    names = ["year", "month", "day", "dayofweek", "dayofyear", "quarter"]
    columns = {name: getattr(days, name) for name in names}
    for seed in range(6):
        forecast = auto_forecast(noisy(truth, seed), days, 700, columns)
        assert relative_error(forecast, truth[700:]) < 0.15


def test_the_year_as_a_column_does_not_blow_up():
    months = pd.date_range("2018-01-01", periods=60, freq="MS")
    truth = (100 + np.arange(60)) * (1 + 0.2 * np.sin(np.arange(60) * np.pi / 6))
    for seed in range(20):
        forecast = auto_forecast(noisy(truth, seed), months, 48, {"year": months.year})
        assert relative_error(forecast, truth[48:]) < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_a_driver_that_keeps_growing_is_followed_and_not_compounded(seed):
    months = pd.date_range("2018-01-01", periods=72, freq="MS")
    shops = 10.0 + np.cumsum(np.random.default_rng(seed + 50).random(72) < 0.3)
    shops[60:] = shops[59] + 1.5 * np.arange(1, 13)
    truth = 20 * shops * (1 + 0.2 * np.sin(np.arange(72) * np.pi / 6))
    forecast = auto_forecast(noisy(truth, seed, 0.03), months, 60, {"shops": shops})
    assert relative_error(forecast, truth[60:]) < 0.1


def test_both_cold_and_heat_raise_the_load():
    days = pd.date_range("2021-07-01", periods=760)
    weather = 4 * np.random.default_rng(50).normal(size=760)
    heat = 12 - 10 * np.cos(2 * np.pi * days.dayofyear.to_numpy() / 365.25) + weather
    truth = 100 + 3 * np.maximum(15 - heat, 0) + 8 * np.maximum(heat - 22, 0)
    forecast = auto_forecast(noisy(truth, 0, 0.03), days, 730, {"heat": heat})
    assert relative_error(forecast, truth[730:]) < 0.045


def test_a_column_scales_the_day_and_leaves_the_night_at_zero():
    hours = pd.date_range("2023-03-01", periods=24 * 63, freq="h")
    sun = np.maximum(np.sin((hours.hour.to_numpy() - 6) * np.pi / 12), 0).round(6)
    cloud = np.random.default_rng(50).random(63).repeat(24)
    truth = 100 * sun * (1 - 0.8 * cloud)
    forecast = auto_forecast(noisy(truth, 0), hours, 24 * 60, {"cloud": cloud})
    assert relative_error(forecast, truth[24 * 60 :]) < 0.1
    assert not forecast[sun[24 * 60 :] == 0].any()


def test_a_promotion_lifts_the_rate_of_sparse_demand():
    draws = np.random.default_rng(0)
    promoted = draws.random((10, 500)) < 0.15
    counts = draws.poisson(np.where(promoted, 1.5, 0.3))
    rates = [
        Auto().fit(y, 1.0 * x).predict(2, [0.0, 1.0]).mean
        for y, x in zip(counts, promoted, strict=True)
    ]
    assert np.mean(rates, axis=0) == pytest.approx([0.3, 1.5], rel=0.2)


@pytest.mark.parametrize("step", ["min", "15min", "h", "B", "W", "MS", "QS", "YS", None])
def test_a_column_is_used_at_every_step_with_gaps_and_after_updates(step):
    draws = np.random.default_rng(0)
    index = pd.date_range("1900-01-01", periods=86, freq=step) if step else pd.RangeIndex(86)
    x = draws.uniform(1, 3, 86)
    truth = 50 * x
    y = pd.Series(noisy(truth, 0, 0.03), index)
    y.iloc[[7, 8, 30, 70]] = np.nan
    model = Auto().fit(y[:60], x[:60]).update(y[60:80], x[60:80])
    assert relative_error(model.predict(6, x[80:]).mean, truth[80:]) < 0.05


@both_models
def test_a_wild_coming_value_gets_a_notice_and_moves_the_forecast_no_more_than_a_line(kind):
    spend = np.random.default_rng(50).gamma(4, 250, 414)
    y = noisy(100 * np.resize(WEEK, 414) * (1 + spend / 4000), 0)
    plan = pd.DataFrame({"spend": spend})
    plan.loc[403, "spend"] = 150_000
    model = kind().fit(y[:400], plan[:400])
    with pytest.warns(Notice, match="beyond its training range in the column 'spend': 150000"):
        ahead = model.predict(14, plan[400:], level=[95])
    line = 100 * WEEK.max() * (1 + 150_000 / 4000)
    assert ahead.mean.max() < 2 * line
    assert ahead.upper[95].max() < 4 * line


def test_a_wild_training_value_gets_a_notice_and_leaves_the_effect():
    y, plan = shelf(0, 114)
    clean = Auto().fit(y[:110], plan[:110]).predict(4, plan[110:]).mean
    plan.iloc[40, 0] *= 100
    with pytest.warns(Notice, match="far from the other values of the column 'price'"):
        model = Auto().fit(y[:110], plan[:110])
    assert model.predict(4, plan[110:]).mean == pytest.approx(clean, rel=0.15)


@both_models
def test_a_blank_gets_a_notice_that_names_its_column(kind):
    y, plan = shelf(0, 110)
    blank = plan.assign(price=np.nan)
    with pytest.warns(Notice, match="blank in 2 training rows, in the column 'price'"):
        model = kind().fit(y[:100], pd.concat([blank[:2], plan[2:100]]))
    with pytest.warns(Notice, match="blank in 6 new rows, in the column 'price'"):
        model.update(y[100:106], blank[100:106])
    with pytest.warns(Notice, match="blank in 4 coming rows, in the column 'price'"):
        model.predict(4, blank[106:])


def test_a_blank_coming_value_widens_the_interval():
    price = np.random.default_rng(0).uniform(5, 15, 200)
    ahead = Auto().fit(noisy(200 - 10 * price, 0, 0.02), price).predict(2, [10, np.nan], [80])
    known_width, blank_width = ahead.upper[80] - ahead.lower[80]
    assert blank_width > 4 * known_width


@both_models
def test_the_first_change_in_a_column_gets_a_notice(kind):
    y, plan = shelf(0, 110)
    model = kind().fit(y[:-4], plan[:-4].assign(price=2.0))
    with pytest.warns(Notice, match="never changed in training in the column 'price'"):
        model.predict(4, plan[-4:].assign(price=1.0))


@both_models
def test_ordinary_columns_get_no_notice(kind):
    y, plan = shelf(0, 110)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kind().fit(y[:100], plan[:100]).update(y[100:106], plan[100:106]).predict(4, plan[106:])


def test_a_flag_whose_lags_were_never_set_leaves_the_band_narrow():
    hours = pd.date_range("2024-01-01", periods=24 * 86, freq="h")
    flag = 1.0 * (hours.normalize() == hours[24 * 78])
    truth = 100 + 20 * np.sin(np.pi * hours.hour / 12) - 15 * (hours.dayofweek >= 5) - 15 * flag
    y = pd.Series(noisy(truth.to_numpy(), 0, 0.03), hours)
    ahead = BayesianDLS().fit(y[:-48], flag[:-48]).predict(48, flag[-48:])
    assert ahead.quantile(0.9).max() < 2 * y.max()


def test_the_one_real_column_is_found_among_thousands():
    x = np.random.default_rng(0).normal(size=(310, 3000))
    truth = 100 * np.exp(0.3 * x[:, 1234])
    ahead = Auto().fit(noisy(truth, 1)[:300], x[:300]).predict(10, x[300:])
    assert relative_error(ahead.mean, truth[300:]) < 0.05


def test_bayesian_dls_refuses_thousands_of_columns():
    with pytest.raises(ValueError, match="3,000 columns, and BayesianDLS takes at most 500"):
        BayesianDLS().fit(np.arange(300.0), np.zeros((300, 3000)))


def test_ctrl_c_ends_a_fit_with_many_columns():
    draws = np.random.default_rng(0)
    hours = pd.date_range("2015-01-01", periods=50_000, freq="h")
    y = pd.Series(draws.normal(100, 1, 50_000), hours)
    x = draws.normal(size=(50_000, 60))
    timer = threading.Timer(0.5, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        Auto().fit(y, x)
        time.sleep(5)  # reached only on a machine that fits it before the timer goes off


def shelves(count):
    frames = []
    for seed in range(count):
        y, plan = shelf(seed, 114)
        frames.append(plan.assign(y=y, unique_id=f"s{seed}").rename_axis("ds").reset_index()[seed:])
    frame = pd.concat(frames)
    is_past = frame["ds"] < weeks(114)[110]
    return frame[is_past], frame[~is_past].drop(columns="y")


def test_a_batch_with_columns_and_holidays_gives_each_series_what_it_gets_alone():
    past, plan = shelves(5)
    model = Auto(holidays="US")
    together = tsfast.forecast(past, 4, model, future=plan, level=[80]).set_index("unique_id")
    columns = ["price", "deal", "advert"]
    for name, rows in past.groupby("unique_id"):
        own_plan = plan.loc[plan["unique_id"] == name, columns].to_numpy()
        alone = model.fit(rows[["ds", "y"]], rows[columns].to_numpy()).predict(4, own_plan, [80])
        assert_array_equal(together.loc[name, "forecast"], alone.mean)
        assert_array_equal(together.loc[name, "hi-80"], alone.upper[80])


def test_a_panel_gets_one_notice_for_all_its_series():
    past, plan = shelves(5)
    plan.loc[plan["unique_id"] > "s1", "advert"] = np.nan
    with pytest.warns(Notice) as notices:
        tsfast.forecast(past, 4, future=plan)
    blanks = [str(notice.message) for notice in notices if "blank" in str(notice.message)]
    assert len(blanks) == 1
    assert blanks[0].startswith("in the series 's2' and 2 more: X is blank in 4 coming rows")


def test_a_series_that_lacks_its_plan_is_skipped_from_its_batch():
    past, plan = shelves(3)
    whole = tsfast.forecast(past, 4, future=plan)
    rest = tsfast.forecast(past, 4, future=plan[plan["unique_id"] != "s1"], on_error="skip")
    assert_array_equal(rest["forecast"], whole.loc[whole["unique_id"] != "s1", "forecast"])


def test_rows_of_another_series_are_refused_as_an_update():
    rows = shelf(0, 110)[0].rename("y").rename_axis("ds").reset_index()
    model = Auto().fit(rows[:-4].assign(unique_id="a"))
    with pytest.raises(ValueError, match="of the series 'b', but the model was fitted to 'a'"):
        model.update(rows[-4:].assign(unique_id="b"))
    assert model.update(rows[-4:].assign(unique_id="a")).predict(1).index[0] == weeks(111)[-1]
