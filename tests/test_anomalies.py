import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tsfast
from bench.clean_series import KINDS, clean
from tsfast import Auto, Naive, Notice, fit_panel
from tsfast.cli import main

COLUMNS = ["ds", "y", "expected", "lower", "upper", "p"]
TRAFFIC = clean("Hours: counts", 0)
OUTAGE = TRAFFIC.index[700:724]
BROKEN = TRAFFIC.mask(TRAFFIC.index.isin(OUTAGE), 0)


def flagged(y, level=99.9, **settings):
    return Naive().fit(y).anomalies(level, **settings)


def long_frame(**series):
    return pd.concat(series, names=["host", "at"]).reset_index(name="hits")


def panel_of(frame, model=None):
    return fit_panel(frame, model or Naive(), id_col="host", time_col="at", target_col="hits")


@pytest.mark.parametrize("name", KINDS)
def test_a_clean_series_has_at_most_twice_the_flags_that_the_level_says(name):
    series = {str(seed): clean(name, seed) for seed in range(30_000 // KINDS[name][1])}
    panel = panel_of(long_frame(**series))
    least = 0.1 if "0.5" in name else 0.4  # so few counts leave no room for the level's share
    assert least * 300 < len(panel.anomalies(99)) < 2 * 300
    assert len(panel.anomalies()) < 2 * 30


@pytest.mark.parametrize("name", [name for name in KINDS if name.startswith("Hours")])
def test_every_hour_of_an_outage_is_flagged_and_not_learned_from(name):
    y = clean(name, 1)
    rows = flagged(y.mask(y.index.isin(OUTAGE), 0), since=OUTAGE[0]).set_index("ds")
    assert_allclose(rows["expected"][OUTAGE], y[OUTAGE], rtol=0.35)
    assert len(rows) <= 24 + 3
    assert ((rows["y"] < rows["lower"]) | (rows["y"] > rows["upper"])).all()
    assert (rows["p"] < 0.001).all()


def test_an_outage_of_small_counts_is_flagged_through_the_night():
    means = 30 + 25 * np.sin(np.arange(len(TRAFFIC)) * np.pi / 12)
    y = pd.Series(np.random.default_rng(0).poisson(means), TRAFFIC.index)
    assert OUTAGE.isin(flagged(y.mask(y.index.isin(OUTAGE), 0))["ds"]).all()


@pytest.mark.parametrize(
    ("name", "rows"), [("Hours: red noise", 36), ("Days: a week and a trend", 10)]
)
def test_a_lasting_shift_is_flagged_for_one_and_a_half_seasons(name, rows):
    y = clean(name, 2)[:500]
    y.iloc[400:] += 100
    is_flagged = y.index[400:].isin(flagged(y)["ds"])
    assert is_flagged[:rows].all() and not is_flagged[rows : 2 * rows].any()
    assert is_flagged[rows:].sum() <= 1


def test_with_no_season_a_shift_is_flagged_for_twelve_rows():
    y = np.random.default_rng(0).normal(size=200) + 20 * (np.arange(200) >= 150)
    assert list(flagged(y, since=100)["ds"]) == list(range(150, 162))


def test_a_new_daily_peak_stops_being_flagged():
    is_peak = (TRAFFIC.index >= OUTAGE[0]) & (TRAFFIC.index.hour == 3)
    rows = flagged(TRAFFIC + 500 * is_peak)
    assert 3 <= (rows["ds"].dt.hour == 3).sum() <= 5


@pytest.mark.parametrize("y", [BROKEN[:800], BROKEN[:800].reset_index(drop=True)])
def test_the_rows_are_the_same_however_the_updates_were_cut(y):
    whole = Auto().fit(y).anomalies(99)
    model = Auto().fit(y[:60])
    assert_frame_equal(model.update(y[60:710]).anomalies(99), whole[whole["ds"] < y.index[710]])
    assert_frame_equal(model.update(y[710:]).anomalies(99), whole)
    assert list(whole) == COLUMNS
    assert y.index[700:724].isin(whole["ds"]).all()


def test_units_do_not_matter():
    y = clean("Hours: noise in proportion", 0)
    plain = flagged(y, 99)
    for factor in (1e-200, 7.3):
        assert_allclose(flagged(factor * y, 99)[COLUMNS[1:5]] / factor, plain[COLUMNS[1:5]])


def test_a_season_follows_the_clock_and_the_working_week():
    hours = pd.date_range("2021-03-01", periods=1200, freq="h", tz="Europe/Berlin")
    days = pd.bdate_range("2021-01-04", periods=300).delete([100, 200])
    for times, is_peak in ((hours, hours.hour == 8), (days, days.dayofweek == 0)):
        noise = np.random.default_rng(0).normal(size=len(times))
        assert len(flagged(pd.Series(50.0 * is_peak + noise, times), 99.99)) == 0


def test_the_models_columns_and_holidays_are_expected():
    y = clean("Days: a week and a trend", 0)
    promotion = pd.Series(np.arange(len(y)) % 23 == 0, y.index, float)
    is_christmas = y.index == "2018-12-25"
    y = y + 30 * promotion - 40 * is_christmas
    y["2019-03-05"] -= 15
    assert list(flagged(y, 99.99)["ds"]) == [pd.Timestamp("2018-12-25")]
    told = Auto(holidays=["2018-12-25"]).fit(y, promotion).anomalies(99.99)
    assert list(told["ds"]) == [pd.Timestamp("2019-03-05")]


def test_given_seasons_are_followed():
    y = 50.0 * (np.arange(400) % 10 == 0) + np.random.default_rng(0).normal(size=400)
    y[300] = 0
    dated = pd.Series(y, pd.date_range("2020-01-01", periods=400))
    assert dated.index[300] in list(Naive(season=10).fit(dated).anomalies()["ds"])
    assert dated.index[300] not in list(flagged(dated)["ds"])


def test_minutes_are_judged_before_their_week_has_come_round():
    y = pd.Series(np.random.default_rng(0).normal(50, 1, 600))
    y[500:] = 0
    rows = flagged(y.set_axis(pd.date_range("2020-01-01", periods=600, freq="min")), 99.99)
    assert len(rows) == 100


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
def test_a_panel_gives_each_series_rows_under_its_own_names(kind):
    frame = kind(long_frame(a=BROKEN, b=TRAFFIC[5:900], c=2 * BROKEN))
    panel = panel_of(frame)
    rows = panel.anomalies(99, since="2018-01-20")
    assert type(rows) is type(frame)
    rows = pd.DataFrame(rows.to_dict(as_series=False)) if kind is pl.from_pandas else rows
    assert list(rows) == ["host", "at", "hits", *COLUMNS[2:]]
    for host, own in rows.groupby("host"):
        alone = panel[host].anomalies(99, since="2018-01-20")
        assert list(own["at"]) == list(alone["ds"])
        assert_allclose(own[["hits", *COLUMNS[2:]]], alone[COLUMNS[1:]], rtol=0)
    assert len(panel.anomalies(since="2030-01-01")) == 0


def test_since_takes_the_series_kind_of_time():
    y = np.append(np.random.default_rng(0).normal(size=96), [50, 0, 50, 0])
    months = pd.period_range("2010-01", periods=100, freq="M")
    zoned = months.to_timestamp().tz_localize("Asia/Tokyo")
    for times, since in ((months, "2018-03"), (zoned, "2018-03-01"), (zoned, zoned[98])):
        assert list(flagged(pd.Series(y, times), since=since)["ds"]) == [times[98]]


def test_a_series_too_short_to_judge_says_so():
    with pytest.warns(Notice, match="too few rows to judge any value of the series"):
        assert list(flagged(TRAFFIC[:100])) == COLUMNS
    with pytest.warns(Notice, match="1 of 2 series"):
        panel_of(long_frame(a=TRAFFIC, b=TRAFFIC[:100])).anomalies()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level": 100}, "level is a percentage"),
        ({"level": 0.999}, "such as 99.9"),
        ({"level": [99]}, "level must be a number"),
        ({"since": 5}, "since must be one of the times, dates"),
        ({"since": "last week"}, "since must be a time"),
        ({"since": "2018-02-01T00:00Z"}, "since's times are dates with a time zone"),
    ],
)
def test_bad_input_names_its_cause(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        flagged(TRAFFIC, **settings)


def test_real_holidays_are_flagged_and_few_other_rows(shared):
    table = pd.read_csv(shared("vic_elec_halfhourly_2012_2014.csv"), index_col=0, parse_dates=True)
    table["flag"] = table.index.isin(flagged(table["y"])["ds"])
    days = table["2012-01-15":].resample("D")
    assert days["flag"].any()[days["holiday"].mean() > 0.5].mean() > 0.75
    assert table["flag"][table["holiday"] == 0].mean() < 0.02


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    long_frame(a=BROKEN, b=TRAFFIC).to_csv("hits.csv", index=False)
    assert main(["anomalies", "hits.csv", "-o", "out.csv", "--plot", "out.png"]) == 0
    assert "where chance alone would flag about 2" in capsys.readouterr().err
    expected = tsfast.fit_panel(tsfast.read("hits.csv"), Naive()).anomalies()
    assert_allclose(pd.read_csv("out.csv")[COLUMNS[1:]], expected[COLUMNS[1:]])
    assert (tmp_path / "out.png").stat().st_size > 10_000
    np.savetxt("bare.csv", BROKEN)
    assert main(["anomalies", "bare.csv", "--since", "710", "--level", "99.999"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 14
    assert main(["anomalies", "bare.csv", "--level", "101"]) == 2
