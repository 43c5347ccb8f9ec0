"""backtest_panel is the loop of forecast."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from models import wave
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tsfast
from tsfast import AR, Auto, Direction, Naive, backtest, backtest_panel, forecast

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
ASKED = {"level": [80], "quantiles": [0.5, 0.25], "bounds": (15, None)}
TIMES = {
    "a": pd.date_range("2020-01-01", periods=60, freq="MS"),
    "b": pd.date_range("2019-01-01", periods=60, freq="MS"),
    "days": pd.date_range("2020-01-01", periods=171).delete([30, 162]),
    "work": pd.bdate_range("2020-01-01", periods=90).delete([20, 87]),
}
DATA = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": times, "y": wave(len(times), seed)})
    for seed, (name, times) in enumerate(TIMES.items())
).reset_index(drop=True)


@pytest.mark.parametrize("model", [Auto(), Naive(season=5), AR(), Direction()], ids=repr)
def test_it_is_the_loop_of_forecast(model):
    found = backtest_panel(DATA.sample(frac=1, random_state=0), 4, model, **ASKED).to_frame()
    assert list(found)[:9] == [
        "unique_id",
        "ds",
        "cutoff",
        "y",
        "forecast",
        "lo-80",
        "hi-80",
        "q-0.5",
        "q-0.25",
    ]
    assert list(found.query("unique_id == 'a'")["cutoff"].unique()) == list(
        TIMES["a"][[-13, -9, -5]]
    )
    for (name, cutoff), rows in found.groupby(["unique_id", "cutoff"]):
        own = DATA[DATA["unique_id"] == name]
        expected = forecast(own[own["ds"] <= cutoff], 4, model, **ASKED).merge(own, how="left")
        assert_frame_equal(rows[list(expected)].reset_index(drop=True), expected, rtol=1e-12)


@pytest.mark.parametrize("refit", [False, 2, True])
def test_refit_step_and_scores_are_those_of_backtest(refit):
    result = backtest_panel(DATA, 3, AR(), windows=5, step=2, refit=refit, level=[80])
    own = DATA[DATA["unique_id"] == "b"]
    expected = backtest(AR(), own, 3, start=49, step=2, refit=refit, level=[80])
    rows = result.to_frame().query("unique_id == 'b'")
    assert_allclose(rows[["y", "hi-80"]], expected.to_frame()[["actual", "hi-80"]])
    assert result.scores(12).set_index("unique_id").loc["b"].to_dict() == pytest.approx(
        expected.scores(12)
    )


@pytest.mark.parametrize(
    ("convert", "back"),
    [
        (pl.from_pandas, pl.DataFrame.to_pandas),
        (lambda data: pl.from_pandas(data).lazy(), lambda found: found.collect().to_pandas()),
        (pa.Table.from_pandas, lambda found: found.to_pandas()),
        (lambda data: dd.from_pandas(data, npartitions=3), lambda found: found.compute()),
    ],
    ids=["polars", "lazy", "arrow", "dask"],
)
def test_every_frame_gets_its_own_type_back(convert, back):
    given, plain = (backtest_panel(each, 2, AR(), level=[80]) for each in (convert(DATA), DATA))
    for ours, theirs in ((given.to_frame(), plain.to_frame()), (given.scores(), plain.scores())):
        assert type(ours) is type(convert(DATA))
        found = back(ours).sort_values("unique_id", kind="stable", ignore_index=True)
        assert_frame_equal(found, theirs, check_dtype=False)
    assert [ax.get_title("left")[:5] for ax in given.plot(["work"])] == ["work:"]
    assert len(given.plot()) == 4


@pytest.mark.parametrize("refit", [False, True])
def test_windows_that_cannot_be_forecast_are_refused_or_skipped(refit):
    data = pd.concat([DATA, DATA[:9].assign(unique_id="short")])
    with pytest.raises(
        ValueError, match=r"'short': 3 windows of 4 steps.* 13 values, but it has 9"
    ):
        backtest_panel(data, 4, AR(), refit=refit)
    with pytest.warns(tsfast.Notice, match="skipped windows in 1 of 5 series"):
        found = backtest_panel(data, 4, AR(), refit=refit, on_error="skip").to_frame()
    assert len(found) == 4 * (12 + refit)
    assert len(backtest_panel(DATA[:3], 4, refit=refit, on_error="skip").scores()) == 0


@pytest.mark.parametrize("refit", [False, True])
def test_times_without_a_step_are_scored_by_the_next_rows(refit):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        np.random.default_rng(0).exponential(99, 50).cumsum(), "s"
    )
    data = pd.DataFrame({"when": times, "v": wave(50)})
    found = backtest_panel(
        data, 2, Naive(), refit=refit, time_col="when", target_col="v"
    ).to_frame()
    assert_frame_equal(found[["when", "v"]], data[-6:].reset_index(drop=True))
