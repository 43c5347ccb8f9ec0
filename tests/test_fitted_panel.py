"""A fitted panel gives each series what it would get alone, however its rows arrive."""

import copy
import datetime
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from shops import COLUMNS, IDS, shops, split

import tsfast
from tsfast import AR, Auto, BayesianDLS, Naive, Notice, fit_panel, forecast

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
ASKED = {"level": [80], "quantiles": [0.5]}
TIMES = {
    "days": pd.date_range("2023-01-02", periods=150),
    "workdays": pd.bdate_range("2023-01-02", periods=153).delete([20, 95, 131]),
    "zoned": pd.date_range("2023-10-24", periods=150, freq="h", tz="Europe/Berlin"),
}


def fitted(rows, model=None, **others):
    return fit_panel(rows, model, id_col=IDS, x_cols=COLUMNS, **others)


def same(a, b):
    assert_frame_equal(a, b, check_exact=True)


def notices(action):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        action()
    return [str(each.message) for each in seen if each.category is Notice]


@pytest.mark.parametrize(
    ("model", "times"),
    [
        *((Auto(), times) for times in TIMES),
        (Auto(holidays=["2023-02-14", "2023-04-07"]), "days"),
        (Naive(season=5), "workdays"),
        (BayesianDLS(), "days"),
    ],
    ids=repr,
)
def test_it_is_the_loop_over_series(model, times):
    data = shops(times=TIMES[times])
    data.loc[(data["item"] == 1) & (data["ds"] > TIMES[times][120]), "y"] *= 0.4
    past, week, day, plan = split(data.drop(index=range(30)), 30, 1, 4)
    panel = fitted(past, model)
    same(
        panel.predict(4, week, **ASKED), forecast(past, 4, model, id_col=IDS, future=week, **ASKED)
    )
    ahead = panel.update(week).update(day).predict(4, plan, level=[80])
    for key, rows in ahead.groupby(IDS):
        own = [
            part[(part[IDS] == key).all(axis=1)].set_index("ds") for part in (past, week, day, plan)
        ]
        alone = copy.copy(model).fit(own[0]["y"], own[0][COLUMNS])
        for part in own[1:3]:
            alone.update(part["y"], part[COLUMNS])
        for one in (alone, panel[key]):
            expected = one.predict(4, own[3][COLUMNS], level=[80])
            assert_allclose(rows["forecast"], expected.mean, rtol=1e-12)
            assert_allclose(rows["hi-80"], expected.upper[80], rtol=1e-12)


@pytest.mark.parametrize("model", [Auto(), AR(), Auto(pooled=True)], ids=repr)
def test_files_and_pickles_go_on_as_the_panel_would(model, tmp_path):
    past, later, plan = split(shops(80), 20, 3)
    panel = fitted(past, model)
    panel.save(tmp_path / "panel.tsfast")
    copies = [tsfast.load(tmp_path / "panel.tsfast"), pickle.loads(pickle.dumps(panel))]
    expected = panel.update(later).predict(3, plan, **ASKED)
    for other in copies:
        same(other.update(later).predict(3, plan, **ASKED), expected)
    assert (tmp_path / "panel.tsfast").stat().st_size < 2 * 170_000  # the net is held once


@settings(max_examples=6)
@given(st.randoms(use_true_random=False))
def test_the_order_in_which_rows_arrive_changes_nothing(shuffler):
    past, later, plan = split(shops(140, 4), 9, 2)
    expected = fitted(past).update(later).predict(2, plan, **ASKED)
    order = shuffler.sample(range(len(later)), len(later))
    panel = fitted(past).update(later.assign(y=later["y"] + 0.5).iloc[order[:5]])
    for part in np.array_split(order, 3):
        panel.update(later.iloc[part])
    same(panel.predict(2, plan, **ASKED), expected)


def test_the_same_rows_twice_change_nothing_and_a_correction_counts():
    past, day, plan = split(shops(), 1, 2)
    panel = fitted(past).update(day)
    before = panel.predict(2, plan)
    assert notices(lambda: panel.update(pd.concat([past, day]))) == []
    same(panel.update(day[:0]).predict(2, plan), before)
    mended = pd.concat([past, day]).sort_index()
    mended.loc[100, "y"] *= 1.1
    (said,) = notices(lambda: panel.update(mended.loc[[100]]))
    assert "1 time that the panel held got other values" in said and "'north/0'" in said
    after = panel.predict(2, plan)
    same(after[:2], fitted(mended).predict(2, plan)[:2])
    same(after[2:], before[2:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.inf}, "'south/2' at 2023-05-29 has y = inf"),
        ({"price": -np.inf}, "'south/2' at 2023-05-29 has price = -inf"),
        (
            {"ds": pd.Timestamp("2023-05-29 07:00")},
            "'south/2' at 2023-05-29 07:00:00 does not keep",
        ),
        (
            {"ds": pd.Timestamp("2023-02-01 07:00")},
            "'south/2' at 2023-02-01 07:00:00 does not keep",
        ),
        ({"ds": pd.Timestamp("1923-05-29")}, "'south/2' at 1923-05-29 lies 36,378 steps"),
        ({"ds": pd.Timestamp("2024-05-29")}, "'south/2' at 2024-05-29 lies some 366 steps"),
    ],
)
def test_a_bad_row_is_named_and_changes_nothing(change, message):
    past, day, _ = split(shops(), 1, 2)
    panel = fitted(past)
    before = pickle.dumps(panel)
    with pytest.raises(ValueError, match=message):
        panel.update(pd.concat([day[:-1], day[-1:].assign(**change)]))
    assert pickle.dumps(panel) == before


def test_ids_of_another_type_are_refused():
    past, day = split(shops(40), 1)
    with pytest.raises(TypeError, match="'item' holds ids such as '0', but the series have"):
        fitted(past).update(day.astype({"item": str}))


def test_a_new_id_is_held_until_it_has_enough_rows():
    data = shops(60)[[*IDS, "ds", "y"]]
    is_new = (data["shop"] == "north") & (data["item"] == 1)
    few, more = split(data[is_new][-20:], 17)
    panel = fit_panel(data[~is_new], id_col=IDS)
    assert "no model yet for 1 of 6" in notices(lambda: panel.update(few))[0]
    assert list(panel.summary()["status"]) == ["fitted", "held", *["fitted"] * 4]
    assert "skipped 1 of 6" in notices(lambda: panel.predict(2))[0]
    with pytest.raises(ValueError, match=r"'north/1' has no model: .* at least 6"):
        panel["north", 1]
    same(
        panel.update(more).predict(2),
        forecast(pd.concat([data[~is_new], few, more]), 2, id_col=IDS),
    )
    assert len(panel) == 6 and ("north", 1) in panel and list(panel)[1] == ("north", 1)


@pytest.mark.parametrize("length", [1, 2, 5])
def test_the_fallback_is_the_mean_with_a_wide_interval(length):
    data = shops(60, 2)[[*IDS, "ds", "y"]]
    data = data.drop(index=range(60, 120 - length))
    said = notices(lambda: forecast(data, 3, id_col=IDS, on_error="fallback"))
    assert len(said) == 1 and "fallback" in said[0] and "1 of 2" in said[0]
    ahead = forecast(data, 3, id_col=IDS, on_error="fallback", level=[80])
    same(fit_panel(data, id_col=IDS, on_error="fallback").predict(3, level=[80]), ahead)
    assert_array_equal(ahead["ds"][3:], ahead["ds"][:3])
    mean = data["y"][60:].mean()
    assert_allclose(ahead["forecast"][3:], mean)
    assert (ahead["hi-80"][3:] > 1.3 * mean).all() and (ahead["lo-80"] >= 0).all()


def test_future_may_hold_some_of_the_ids():
    data = shops().assign(
        rain=lambda rows: np.sin(rows["ds"].dt.day_of_year ** 2 + (rows["shop"] == "north"))
    )
    past, plan = split(data, 3)
    by_shop = data[["shop", "ds", "rain"]].drop_duplicates()
    same(*(forecast(past, 3, id_col=IDS, future=f, x_cols=["rain"]) for f in (by_shop, plan)))


def test_a_series_that_ends_early_is_counted_and_forecast_across_its_gap():
    past, plan = split(shops(), 3)
    past = past.drop(index=past.index[-10:])
    (said,) = notices(lambda: forecast(past, 3, id_col=IDS, future=plan))
    assert "1 of 6 series end before the panel does" in said
    ahead = forecast(past, 3, id_col=IDS, future=plan)
    assert_array_equal(ahead["ds"], plan["ds"])
    assert_allclose(ahead["forecast"], plan["y"], rtol=0.2)
    assert forecast(past, 3, id_col=IDS)["ds"].iloc[-1] < plan["ds"].min()


def test_columns_that_are_unused_blank_or_lacking_are_named():
    past, plan = split(shops(), 3)
    for verb in (fit_panel, lambda rows, **named: tsfast.backtest_panel(rows, 2, **named)):
        (said,) = notices(lambda: verb(past, id_col=IDS, x_cols=["price"]))  # noqa: B023
        assert said.startswith("'display': not used")
    panel = fitted(past)
    (said,) = notices(lambda: panel.predict(3, plan.assign(price=np.nan)))
    assert "and 5 more" in said and "blank" in said and "'price'" in said
    with pytest.raises(ValueError, match="future is needed, with the coming values of 'price'"):
        panel.predict(3)


def test_the_summary_says_what_each_series_uses():
    data = shops(300).assign(size=2.0)
    summary = fit_panel(data, id_col=IDS, x_cols=[*COLUMNS, "size"]).summary()
    assert list(summary) == [*IDS, "last_time", "length", "seasons", "columns", "status", "reason"]
    assert set(summary["length"]) == {300} and set(summary["seasons"]) == {"7"}
    assert set(summary["columns"]) == {"price, display"}


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: rows.astype({"shop": "category", "item": "uint8"}),
        lambda rows: rows.astype({"shop": "string[pyarrow]", "item": "Int32"}),
        lambda rows: rows.assign(item=[datetime.date(2020, 1, 1 + n) for n in rows["item"]]),
        lambda rows: pl.from_pandas(rows).cast(
            {"shop": pl.Enum(["south", "north"]), "ds": pl.Date}
        ),
        lambda rows: pl.from_pandas(rows).cast({"shop": pl.Categorical, "item": pl.Int16}).lazy(),
        lambda rows: pa.Table.from_pandas(rows, preserve_index=False),
    ],
)
def test_a_saved_panel_answers_in_the_callers_types(convert, tmp_path):
    import narwhals as nw

    past, day = split(shops(30)[[*IDS, "ds", "y"]], 1)
    fit_panel(convert(past), Naive(), id_col=IDS).save(tmp_path / "panel.tsfast")
    ahead = tsfast.load(tmp_path / "panel.tsfast").update(convert(day)).predict(2)
    assert type(ahead) is type(convert(past))
    ours, theirs = (nw.from_native(frame).collect_schema() for frame in (ahead, convert(past)))
    assert [ours[name] for name in (*IDS, "ds")] == [theirs[name] for name in (*IDS, "ds")]


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_with_columns_is_the_loop(refit):
    past, first, second = split(shops(), 3, 3)
    result = tsfast.backtest_panel(shops(), 3, windows=2, refit=refit, id_col=IDS, x_cols=COLUMNS)
    later = fitted(pd.concat([past, first])) if refit else fitted(past).update(first)
    expected = pd.concat([fitted(past).predict(3, first), later.predict(3, second)])
    rows = result.to_frame()
    assert_allclose(rows["forecast"], expected.sort_values([*IDS, "ds"])["forecast"], rtol=1e-12)
    errors = rows["forecast"] - rows["y"]
    (pooled,) = result.scores(by="all").to_dict("records")
    assert pooled["wape"] == pytest.approx(errors.abs().sum() / rows["y"].sum())
    assert pooled["bias"] == pytest.approx(errors.sum() / rows["y"].sum())
    assert pooled["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))


@pytest.fixture
def no_cluster():
    settings = {"scheduler": "synchronous", "dataframe.shuffle.method": "tasks"}
    with pytest.importorskip("dask").config.set(settings):
        yield


def test_dask_takes_several_ids_and_columns_with_no_notice(no_cluster):
    dd = pytest.importorskip("dask.dataframe")
    past, plan = split(shops(60), 3)
    spread = dd.from_pandas(past, npartitions=5)
    asked = {"id_col": IDS, "x_cols": COLUMNS, "on_error": "fallback"}
    for future in (plan, dd.from_pandas(plan, npartitions=2)):
        lazy = forecast(spread, 3, future=future, **asked)
        assert notices(lazy.compute) == []
        ahead = lazy.compute().sort_values([*IDS, "ds"])
        assert_array_equal(ahead["forecast"], forecast(past, 3, future=plan, **asked)["forecast"])
    pooled, expected = (
        tsfast.backtest_panel(f, 2, **asked).scores(by="all") for f in (spread, past)
    )
    assert_frame_equal(pooled.compute(), expected)
