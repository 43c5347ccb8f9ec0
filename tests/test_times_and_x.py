"""Which times a series has, and how X is matched to them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import BayesianDLS, Naive, Notice, backtest

DAYS = pd.date_range("2022-01-03", periods=203)
PRICE = pd.DataFrame({"price": np.random.default_rng(0).normal(size=203)}, DAYS)
SOLD = 5 * PRICE["price"]
ROWS = pd.DataFrame({"ds": np.arange(120), "y": np.arange(120) % 12.0})


@pytest.mark.parametrize("rows", [ROWS, ROWS["y"], pl.from_pandas(ROWS)], ids=type)
def test_update_heeds_whole_number_times(rows):
    with pytest.warns(Notice, match="5 absent times"):
        found = Naive(season=12).fit(rows[:100]).update(rows[105:]).predict(2)
    assert (list(found.index), list(found.mean)) == ([120, 121], [0, 1])
    for again in (rows[95:100], rows[99:100]):
        with pytest.raises(ValueError, match="already runs to 99"):
            Naive().fit(rows[:100]).update(again)


def test_an_index_from_zero_only_numbers_the_new_rows():
    assert Naive().fit(ROWS).update(pd.Series([1.0, 2.0])).predict(1).index == [122]


@pytest.mark.parametrize(
    "index",
    [
        np.arange(1990, 2020),
        np.arange(1990.0, 2020),
        DAYS[:30].strftime("%Y-%m-%d"),
        pd.date_range("2020", periods=30, freq="MS").strftime("%Y-%m"),
        pd.RangeIndex(30, name="t"),
        DAYS[:30],
    ],
)
def test_a_newest_first_series_is_sorted(index):
    with pytest.warns(Notice, match="sorted"):
        assert Naive().fit(pd.Series(np.arange(30.0), index)[::-1]).predict(1).mean == [29]


@pytest.mark.parametrize(
    "index", [np.arange(30), DAYS[:30].strftime("%d/%m/%Y"), np.arange(30) / 8]
)
def test_an_index_that_may_not_be_time_keeps_the_order_and_says_so(index):
    with pytest.warns(Notice, match="taken as oldest first"):
        assert Naive().fit(pd.Series(np.arange(30.0), index[::-1])).predict(1).mean == [29]


FORMS = {
    "reversed": lambda x: x[::-1],
    "shuffled": lambda x: x.sample(frac=1, random_state=0),
    "a column": lambda x: x[::-1].reset_index(names="ds"),
    "polars": lambda x: pl.from_pandas(x[::-1].reset_index(names="ds")),
    "periods": lambda x: x[::-1].to_period("D"),
    "a series": lambda x: x["price"][::-1],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_dated_x_is_matched_by_time(form):
    x = form(PRICE)
    model = BayesianDLS().fit(SOLD[:190], x).update(SOLD[190:195], x)
    assert_allclose(
        model.update(SOLD[195:200].to_numpy(), x).predict(3, x).mean, SOLD[200:], atol=0.01
    )
    assert backtest(BayesianDLS(), SOLD, 2, X=x).scores()["mae"] < 0.01


def test_x_of_the_same_rows_in_another_order_is_matched_by_label():
    x, y = PRICE.reset_index(drop=True), SOLD.reset_index(drop=True)
    found = BayesianDLS().fit(y[:200], x[:200][::-1]).predict(3, x[200:][::-1])
    assert_allclose(found.mean, y[200:], atol=0.01)


def test_a_month_may_be_dated_by_either_end():
    x = PRICE.set_axis(pd.date_range("2000", periods=203, freq="MS"))
    y = SOLD.set_axis(pd.date_range("2000", periods=203, freq="ME"))
    assert_allclose(BayesianDLS().fit(y[:200], x).predict(3, x).mean, y[200:], atol=0.01)


def test_x_at_other_times_is_refused():
    with pytest.raises(ValueError, match=r"has 0 for 2022-01-03.*to_numpy"):
        BayesianDLS().fit(SOLD[:200], PRICE[1:201])
    with pytest.raises(ValueError, match="has 0 for 2022-07-22"):
        BayesianDLS().fit(SOLD[:200], PRICE).predict(3, PRICE[:3])
    with pytest.raises(ValueError, match="time zone"):
        BayesianDLS().fit(SOLD, PRICE.tz_localize("UTC"))


KINDS = np.random.default_rng(0).choice(["none", "flyer", "tv"], 203)
LIFTED = pd.Series(KINDS).map({"none": 100.0, "flyer": 160, "tv": 125}).to_numpy()


@pytest.mark.parametrize(
    "x",
    [
        pd.DataFrame({"kind": KINDS, "flag": np.arange(203) % 3 == 0}),
        pd.DataFrame({"kind": pd.Categorical(LIFTED.astype(int) % 11)}),
        pl.DataFrame({"kind": KINDS}).cast(pl.Categorical),
        pd.Series(KINDS),
        list(KINDS),
    ],
    ids=type,
)
def test_x_may_hold_categories(x, tmp_path):
    BayesianDLS().fit(LIFTED[:200], x[:200]).save(tmp_path / "model")
    assert_allclose(
        tsfast.load(tmp_path / "model").predict(3, x[200:]).mean, LIFTED[200:], atol=0.1
    )


def test_a_later_category_is_noticed_and_changes_no_earlier_forecast():
    x = pd.DataFrame({"kind": KINDS})
    later = x.assign(kind=np.where(np.arange(203) == 202, "radio", KINDS))
    with pytest.warns(Notice, match="'radio', which the model has not seen"):
        BayesianDLS().fit(LIFTED[:200], x[:200]).predict(3, later[200:])
    before, after = (backtest(tsfast.Analog(), LIFTED, X=each).forecast for each in (x, later))
    assert_array_equal(before[:-1], after[:-1])


def test_numbers_as_text_are_no_categories():
    with pytest.raises(TypeError, match="numbers as text"):
        BayesianDLS().fit(SOLD, PRICE.round().astype(str))
