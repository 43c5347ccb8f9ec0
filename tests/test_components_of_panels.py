"""A panel's components are those of its series, each fitted alone, to the bit."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import Auto, BayesianDLS, HoltWinters, Naive

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
H = 9
IDS = ["shop", "item"]


def shop_rows(shop, item, days, seed):
    draws = np.random.default_rng(seed)
    price = draws.uniform(8, 12, len(days))
    advert = draws.choice(["none", "tv"], len(days), p=[0.8, 0.2])
    y = 100 + 20 * (days.dayofweek == 4) - 4 * price + 15 * (advert == "tv")
    y = y + draws.normal(0, 2, len(days))
    columns = {"ds": days, "y": y, "price": price, "advert": advert}
    return pd.DataFrame({"shop": shop, "item": item} | columns)


DAYS = pd.date_range("2024-01-01", periods=150)
ALL_ROWS = pd.concat(
    [
        shop_rows(shop, item, DAYS[first:], seed)
        for seed, (shop, item, first) in enumerate(
            [("north", "soap", 0), ("north", "tea", 30), ("south", "soap", 0), ("south", "tea", 0)]
        )
    ],
    ignore_index=True,
)
SALES = ALL_ROWS[ALL_ROWS["ds"] < DAYS[-H]].drop([20, 21, 400])
PLAN = ALL_ROWS[ALL_ROWS["ds"] >= DAYS[-H]].drop(columns="y")
ROLES = {"id_col": IDS, "x_cols": ["price", "advert"]}


def assert_adds_up(frame, total):
    parts = frame.iloc[:, frame.columns.get_loc(total) + 1 :].filter(regex="^(?!lo-|hi-)")
    assert parts.columns[-1] == "other"
    assert_allclose(parts.sum(axis=1, skipna=False), frame[total], rtol=1e-13, atol=1e-12)


def assert_holds(rows, alone):
    """The rows of one series have its own components, and 0 for those of the others."""
    assert list(rows["ds"]) == list(alone["ds"])
    for name in rows.columns[rows.columns.get_loc("ds") + 1 :]:
        assert_array_equal(rows[name], alone.get(name, 0), err_msg=name)


@pytest.mark.parametrize("model", [Auto(), BayesianDLS(), HoltWinters(), Naive()], ids=repr)
def test_a_panel_gives_what_each_series_would_alone(model):
    panel = tsfast.fit_panel(SALES, model, **ROLES)
    ahead = panel.predict(H, PLAN, components=True)
    at_once = tsfast.forecast(SALES, H, model, future=PLAN, components=True, **ROLES)
    pd.testing.assert_frame_equal(ahead, at_once)
    past = panel.components()
    for key, rows in SALES.set_index("ds").groupby(IDS):
        alone = type(model)().fit(rows["y"], rows[ROLES["x_cols"]])
        plan = PLAN.set_index("ds").groupby(IDS).get_group(key)[ROLES["x_cols"]]
        assert_holds(ahead.groupby(IDS).get_group(key), alone.predict(H, plan).components())
        assert_holds(past.groupby(IDS).get_group(key), alone.components())


def mixed_panel():
    draws = np.random.default_rng(0)
    times = {
        "days": pd.date_range("2024-01-01", periods=90),
        "hours": pd.date_range("2024-01-01", periods=120, freq="h"),
        "months": pd.date_range("2018-01-01", periods=60, freq="MS"),
        "short": pd.date_range("2024-01-01", periods=2),
        "uneven": pd.Timestamp("2024") + pd.to_timedelta(draws.random(40).cumsum() * 1e5, "s"),
        "working days": pd.bdate_range("2024-01-01", periods=90).delete([11, 50]),
    }
    return pd.concat(
        pd.DataFrame({"unique_id": name, "ds": ds, "y": 50 + 9 * np.sin(np.arange(len(ds)) / 1.91)})
        for name, ds in times.items()
    )


@pytest.mark.parametrize("on_error", ["skip", "fallback"])
def test_series_of_many_steps_share_the_columns_even_after_an_update(on_error):
    data = mixed_panel()
    is_latest = data.groupby("unique_id").cumcount(ascending=False) < 1
    panel = tsfast.fit_panel(data[~is_latest], on_error=on_error).update(data[is_latest])
    ahead = panel.predict(3, level=[80], components=True)
    past = panel.components()
    assert_adds_up(ahead, "forecast")
    assert_adds_up(past, "y")
    assert {"season-12", "season-24"} < set(ahead) & set(past)
    short = ahead[ahead["unique_id"] == "short"]
    assert len(short) == (3 if on_error == "fallback" else 0)
    assert_array_equal(short["other"], short["forecast"])
    given = data[data["unique_id"] != "short"].reset_index(drop=True)
    pd.testing.assert_frame_equal(past[list(data)].dropna().reset_index(drop=True), given)


def test_totals_and_running_totals_have_the_sums_of_the_parts():
    panel = tsfast.fit_panel(SALES, totals=[[], ["shop"]], **ROLES)
    table = panel.predict(H, PLAN, level=[80], components=True)
    assert_adds_up(table, "forecast")
    names = list(table.columns[table.columns.get_loc("trend") :])
    summed = table.dropna().groupby("ds")[names].sum()
    assert_allclose(table[table["shop"].isna()][names], summed, atol=1e-9)
    running = panel.predict(H, PLAN, cumulative=True, components=True)
    assert_adds_up(running, "forecast")
    assert_allclose(running["x-price"], table.groupby(IDS, dropna=False)["x-price"].cumsum())


def test_the_running_total_of_one_forecast():
    forecast = HoltWinters().fit(SALES["y"][:100].to_numpy()).predict(H)
    totals = forecast.cumulative().components().drop(columns="ds")
    assert_allclose(totals, forecast.components().drop(columns="ds").cumsum())


def test_polars_gets_polars():
    rows = pl.DataFrame({name: SALES[name].tolist() for name in [*IDS, "ds", "y"]})
    panel = tsfast.fit_panel(rows, id_col=IDS)
    expected = tsfast.fit_panel(SALES, id_col=IDS).components()
    assert panel.components().columns == list(expected)
    assert_array_equal(panel.components()["season-7"], expected["season-7"])
    assert isinstance(panel.predict(2, components=True), pl.DataFrame)


def test_dask_partitions_that_found_different_seasons_get_the_same_columns():
    dd = pytest.importorskip("dask.dataframe")
    data = mixed_panel().reset_index(drop=True)
    expected = tsfast.forecast(data, 3, on_error="skip", components=True)
    spread = tsfast.forecast(dd.from_pandas(data, 8), 3, on_error="skip", components=True)
    assert list(spread.columns) == list(expected)
    answer = spread.compute().sort_values(["unique_id", "ds"], ignore_index=True)
    pd.testing.assert_frame_equal(answer.astype({"unique_id": object}), expected, check_dtype=False)


def test_a_column_with_the_name_of_a_component_is_refused():
    data = SALES.rename(columns={"ds": "dates"})
    panel = tsfast.fit_panel(data, id_col=IDS, time_col="dates")
    for call in (panel.components, lambda: panel.predict(2, components=True)):
        with pytest.raises(ValueError, match="'dates' has the name of a component"):
            call()
    with pytest.raises(TypeError, match="components must be True or False"):
        panel.predict(2, components="yes")
