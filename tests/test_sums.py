"""Running totals over steps, and totals over series."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from shops import COLUMNS, IDS, shops, split

import tsfast
from tsfast import fit_panel, forecast

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
TOTALS = [[], ["shop"], ["item"]]
BARE = [*IDS, "ds", "y"]


def long(values):
    count, length = values.shape
    ids = {
        "shop": np.arange(count).repeat(length) // 8,
        "item": np.arange(count).repeat(length) % 8,
    }
    return pd.DataFrame(ids | {"ds": np.tile(np.arange(length), count), "y": values.ravel()})


@pytest.mark.parametrize(
    "times", [None, pd.bdate_range("2023-01-02", periods=93).delete([20, 70, 88])]
)
def test_a_panels_running_totals_are_those_of_each_series(times):
    data = shops(90, times=times)[BARE].drop(index=range(25))
    ahead = forecast(data, 6, id_col=IDS, level=[80], cumulative=True)
    for key, rows in ahead.groupby(IDS):
        steps = tsfast.Auto().fit(data[(data[IDS] == key).all(axis=1)]).predict(6, level=[80])
        totals = steps.cumulative()
        assert_allclose(totals.mean, steps.mean.cumsum())
        assert_allclose(
            rows[["forecast", "hi-80"]].T, [totals.mean, totals.quantile(0.9)], rtol=1e-9
        )
    assert_allclose(totals.sample(9), steps.sample(9).cumsum(axis=1))
    assert_allclose(np.mean(totals.sample(20_000) <= totals.upper[80], axis=0), 0.9, atol=0.02)
    assert totals.upper[80][0] == pytest.approx(steps.upper[80][0], rel=1e-3)


@pytest.mark.parametrize("memory", [0, 1])
def test_running_totals_hold_their_share(memory):
    noise = np.random.default_rng(0).normal(size=(400, 208))
    values = 100 + (noise.cumsum(axis=1) if memory else noise)
    last = forecast(long(values[:, :200]), 8, id_col=IDS, level=[80], cumulative=True)[7::8]
    totals = values[:, 200:].sum(axis=1)
    assert 0.75 <= np.mean((last["lo-80"] <= totals) & (totals <= last["hi-80"])) <= 0.86


@pytest.mark.parametrize("cumulative", [False, True])
def test_means_add_up_at_every_level(cumulative):
    past, day, plan = split(shops(), 1, 3)
    past = past.drop(index=past.index[-9:])
    panel = fit_panel(past, id_col=IDS, x_cols=COLUMNS, totals=TOTALS)
    asked = {"level": [80], "cumulative": cumulative}
    later = pd.concat([day, plan])
    assert_frame_equal(
        panel.predict(3, later, **asked),
        forecast(past, 3, id_col=IDS, future=later, totals=TOTALS, **asked),
    )
    ahead = panel.update(day[:-1]).predict(3, plan, **asked)
    assert set(ahead["ds"]) == set(plan["ds"]) and ahead["item"].dtype == "Int64"
    assert (ahead["lo-80"] < ahead["forecast"]).all() and (ahead["forecast"] < ahead["hi-80"]).all()
    series, totals = ahead[:18], ahead[18:]
    for kept in TOTALS:
        rows = totals[(totals[IDS].notna() == np.isin(IDS, kept)).all(axis=1)]
        assert_allclose(
            rows["forecast"], series.groupby([*kept, "ds"])["forecast"].sum(), rtol=1e-12
        )


@pytest.mark.parametrize("together", [0, 0.8])
def test_a_totals_interval_allows_for_how_its_series_go_together(together):
    draws = np.random.default_rng(0)
    common = draws.normal(size=(40, 156)).repeat(8, axis=0)
    values = 50 + together**0.5 * common + (1 - together) ** 0.5 * draws.normal(size=common.shape)
    ahead = forecast(long(values[:, :150]), 6, id_col=IDS, totals=[["shop"]], level=[80])[320 * 6 :]
    actual = values[:, 150:].reshape(40, 8, 6).sum(axis=1).ravel()
    assert 0.72 <= np.mean((ahead["lo-80"] <= actual) & (actual <= ahead["hi-80"])) <= 0.88


def test_a_backtest_with_totals_is_the_loop_and_scores_the_series_once():
    data = shops(80)[BARE]
    data = data.drop(index=data.index[-80:-9])  # launched after the first cutoff
    result = tsfast.backtest_panel(data, 10, windows=2, step=1, id_col=IDS, totals=[[]])
    rows = result.to_frame()
    past = split(data, 10)[0]
    expected = forecast(past, 10, id_col=IDS, totals=[[]])
    assert_array_equal(rows[rows["cutoff"] == past["ds"].max()]["forecast"], expected["forecast"])
    assert_allclose(rows["y"][-10:], data.groupby("ds")["y"].sum()[-10:])
    series = rows.dropna()
    wape = (series["forecast"] - series["y"]).abs().sum() / series["y"].sum()
    assert result.scores(by="all")["wape"][0] == pytest.approx(wape)


def test_polars_and_dask_give_null_ids():
    data = shops(40)[BARE]
    expected = forecast(data, 2, id_col=IDS, totals=TOTALS)
    ahead = forecast(pl.from_pandas(data), 2, id_col=IDS, totals=TOTALS)
    assert ahead["item"].dtype == pl.Int64 and ahead["item"].null_count() == 6
    spread = pytest.importorskip("dask.dataframe").from_pandas(data, npartitions=3)
    for other in (ahead, forecast(spread, 2, id_col=IDS, totals=TOTALS).compute(scheduler="sync")):
        assert_array_equal(other["forecast"], expected["forecast"])


@pytest.mark.parametrize(
    ("change", "asked", "message"),
    [
        (lambda rows: rows[:-37], {"on_error": "skip"}, "need the series 'south/2'"),
        (lambda rows: rows.drop(index=rows.index[-40::2]), {}, "one step"),
        (lambda rows: rows, {"totals": [["town"]]}, "'town', which is not among id_col"),
        (lambda rows: rows, {"totals": [IDS]}, "sums nothing"),
    ],
)
def test_totals_that_cannot_be_made_are_refused(change, asked, message):
    with pytest.raises(ValueError, match=message):
        forecast(change(shops(40)[BARE]), 2, id_col=IDS, **{"totals": TOTALS} | asked)


def test_a_series_with_the_fallback_counts_in_its_totals():
    data = shops(40)[BARE]
    ahead = forecast(
        data.drop(index=range(38)), 1, id_col=IDS, totals=[[]], on_error="fallback", level=[80]
    )
    assert ahead["forecast"][6] == pytest.approx(ahead["forecast"][:6].sum())
    assert np.isfinite(ahead["hi-80"]).all()


def test_a_series_that_ended_on_a_peak_is_counted_and_keeps_its_level():
    values = np.random.default_rng(0).poisson(20, (4, 300)).astype(float)
    values[3, 210] = 45
    data = long(values)[:-89]
    with pytest.warns(tsfast.Notice, match="1 of 4 series end before"):
        ahead = forecast(data, 5, id_col=IDS, totals=[[]])
    assert_allclose(ahead["forecast"], [20] * 20 + [80] * 5, rtol=0.12)


def test_a_new_id_that_is_held_counts_in_its_totals():
    past, day = split(shops(40)[BARE], 1)
    panel = fit_panel(past, id_col=IDS, totals=[[]]).update(
        pd.concat([day, day[:1].assign(item=9)])
    )
    with pytest.warns(tsfast.Notice, match="gave the fallback.* 1 of 7"):
        ahead = panel.predict(1)
    assert ahead["forecast"][7] == pytest.approx(ahead["forecast"][:7].sum())
