import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from models import wave
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import tsfast
from tsfast import AR, Auto, BayesianDLS, Naive, Notice, forecast


def long(lengths, freq="MS", zone=None):
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "unique_id": f"s{number:02}",
                    "ds": pd.date_range("2001-01-01", periods=n, freq=freq, tz=zone)
                    if freq
                    else np.arange(n),
                    "y": wave(n, number) - 19 * (number % 2),
                }
            )
            for number, n in enumerate(lengths)
        ],
        ignore_index=True,
    )


@pytest.mark.parametrize(
    "model", [None, Auto(seasons=[4]), Auto(seasons=[]), Naive(season=3), AR()]
)
@pytest.mark.parametrize(("freq", "level"), [("MS", [80, 95]), (None, [80, 95]), ("D", None)])
def test_each_series_gets_what_it_would_alone(model, freq, level):
    data = long([6, 7, 12, 30, 30, 60, 149, 160], freq)
    data.loc[40, "y"] = np.nan
    found = forecast(data, 9, model, level=level)
    for name, rows in data.groupby("unique_id"):
        alone = (model or Auto()).fit(rows).predict(9, level=level).to_frame()
        own = found[found["unique_id"] == name].drop(columns="unique_id").reset_index(drop=True)
        assert_frame_equal(own, alone.drop(columns="prob_up", errors="ignore"), rtol=1e-12)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda f: pl.from_pandas(f).lazy()]
)
def test_the_answer_is_of_the_callers_type(convert, zone):
    data = long([30, 40], "h", zone)
    found = forecast(convert(data), 3, level=[80])
    assert type(found) is type(convert(data))
    found = found.collect() if isinstance(found, pl.LazyFrame) else found
    assert list(found.to_pandas()) == ["unique_id", "ds", "forecast", "lo-80", "hi-80"]
    assert_frame_equal(found.to_pandas(), forecast(data, 3, level=[80]), check_dtype=False)
    assert str(found.to_pandas()["ds"].dt.tz) == str(zone)


def test_dates_categories_and_other_names_are_kept():
    kinds = {"unique_id": pl.Categorical, "ds": pl.Date}
    data = (
        pl.from_pandas(long([20, 20]))
        .cast(kinds)
        .rename({"unique_id": "shop", "ds": "day", "y": "sold"})
    )
    found = forecast(data, 2, id_col="shop", time_col="day", target_col="sold")
    assert found.schema == pl.Schema({**data.drop("sold").schema, "forecast": pl.Float64})
    assert [str(day) for day in found["day"][:2]] == ["2002-09-01", "2002-10-01"]


def test_order_and_threads_change_nothing():
    data = long([30] * 40 + [160, 170])
    with tsfast.threads(1):
        expected = forecast(data, 4, level=[80])
    with tsfast.threads(3), pytest.warns(Notice, match="sorted"):
        assert_frame_equal(
            forecast(data.sample(frac=1, random_state=0), 4, level=[80]), expected, check_exact=True
        )


@pytest.mark.parametrize("model", [Auto(), tsfast.Analog(), AR()])
def test_no_window_crosses_from_one_series_to_the_next(model):
    data = long([40, 40])
    data["y"] = np.repeat([0, 1000], 40) + np.sin(np.arange(80))
    assert_allclose(forecast(data, 5, model)["forecast"], np.repeat([0, 1000], 5), atol=2)


def test_a_short_series_is_named_or_skipped():
    data = long([30, 5, 30])
    with pytest.raises(ValueError, match=r"'s01'.*needs at least 6 values.*has 5.*on_error"):
        forecast(data, 7)
    data.loc[3, "y"] = np.inf
    with pytest.warns(Notice, match=r"skipped 2 of 3 series.*'s00'.*infinite at row 3"):
        assert set(forecast(data, 7, on_error="skip")["unique_id"]) == {"s02"}


def with_prices(lengths):
    data = long(lengths, "D")
    data["price"] = np.random.default_rng(0).normal(size=len(data))
    data["y"] = 50 - 5 * data["price"] + 0.01 * data["y"]
    last = data.groupby("unique_id").tail(3)
    return data.drop(last.index), last


def test_future_brings_in_the_explanatory_columns():
    data, last = with_prices([60, 80])
    found = forecast(data, 3, BayesianDLS(), future=last[::-1].drop(columns="y"))
    assert_allclose(found["forecast"], last["y"], atol=0.2)
    assert_allclose(forecast(data, 3, future=last)["forecast"], last["y"], atol=0.2)
    with pytest.raises(ValueError, match=r"'s00'.*has 0 for 2001-02-27"):
        forecast(data, 3, future=last[1:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.drop(columns="y"), "no column 'y'.*target_col"),
        (lambda data: data.drop(columns="unique_id"), "several series.*id_col"),
        (lambda data: data[:0], "no rows"),
        (lambda data: data.assign(unique_id=None), "names no series at row 0"),
        (lambda data: data.assign(y="text"), "real numbers"),
        (lambda data: data.assign(ds="soon"), "ISO dates"),
        (lambda data: data["y"].to_numpy(), "must be a pandas, polars"),
    ],
)
def test_bad_frames(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        forecast(change(long([20, 20])), 2)


def test_a_frame_without_ids_is_one_series():
    data = long([20]).drop(columns="unique_id")
    assert_array_equal(forecast(data, 2)["forecast"], Auto().fit(data).predict(2).mean)


def test_dask_on_a_cluster_of_processes_gives_the_same_numbers():
    dd, distributed = pytest.importorskip("dask.dataframe"), pytest.importorskip("distributed")
    data, last = with_prices([40, 50, 60, 170])
    spread = dd.from_pandas(
        data.sample(frac=1, random_state=0).reset_index(drop=True), npartitions=7
    )
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local)
    with cluster, distributed.Client(cluster) as client:
        table = np.random.default_rng(0).normal(size=(100, 5))
        shared = tsfast.cross_map_matrix(table, executor=client.get_executor())
        assert_array_equal(shared.skill, tsfast.cross_map_matrix(table).skill)
        for future in (None, last, dd.from_pandas(last, npartitions=2)):
            lazy = forecast(spread, 3, level=[80], future=future)
            assert isinstance(lazy, dd.DataFrame)
            found = lazy.compute().sort_values(["unique_id", "ds"], ignore_index=True)
            expected = forecast(data, 3, level=[80], future=None if future is None else last)
            assert_frame_equal(found, expected, check_dtype=False, check_exact=True)


def test_directions_chance_is_kept():
    data = long([100, 60])
    found = forecast(data, 2, tsfast.Direction())
    assert_array_equal(found["prob_up"][:2], tsfast.Direction().fit(data[:100]).predict(2).prob_up)


@pytest.mark.parametrize("times", [[50, 51], pd.date_range("2001", periods=2, tz="UTC")])
def test_future_with_another_kind_of_time_names_the_cause(times):
    with pytest.raises(
        ValueError, match=r"future's times are .* but the series' are dates without"
    ):
        forecast(long([50]).assign(price=1.0), 2, future=pd.DataFrame({"ds": times, "price": 1.0}))


@pytest.mark.parametrize("ids", [pl.Enum(["s01", "s00"]), pl.Categorical, pl.String])
@pytest.mark.parametrize("times", [pl.Int32, pl.UInt16, pl.Int64])
def test_the_answer_joins_to_polars_data(ids, times):
    data = pl.from_pandas(long([20, 20], None)).cast({"unique_id": ids, "ds": times})
    assert forecast(data, 2).drop("forecast").schema == data.drop("y").schema


def test_times_that_outgrow_their_type_are_widened():
    data = pd.DataFrame({"ds": np.arange(100, 127, dtype=np.int8), "y": 1.0})
    assert list(forecast(data, 2)["ds"]) == [127, 128]


def test_arrow_ids_may_be_string_views():
    table = pa.table(pl.from_pandas(long([20, 20])))
    found = forecast(table, 1)
    assert found["unique_id"].to_pylist() == ["s00", "s01"]
    assert found["unique_id"].type == table["unique_id"].type


def test_future_may_hold_categories():
    data = long([60, 80], "D")
    data["kind"] = np.random.default_rng(0).choice(["a", "b", "c"], len(data))
    data["y"] = data["kind"].map({"a": 10.0, "b": 50, "c": 20})
    last = data.groupby("unique_id").tail(3)
    for convert in (lambda frame: frame, pl.from_pandas):
        found = forecast(convert(data.drop(last.index)), 3, BayesianDLS(), future=convert(last))
        assert_allclose(found["forecast"], last["y"], atol=0.1)


@pytest.mark.parametrize("future_ids", [None, "string", "category"])
def test_dask_keeps_categorical_ids(future_ids, tmp_path):
    dd, dask = pytest.importorskip("dask.dataframe"), pytest.importorskip("dask")
    data, last = with_prices([40, 50, 60])
    data.astype({"unique_id": "category"}).to_parquet(tmp_path / "sales.parquet")
    future = future_ids and dd.from_pandas(last.astype({"unique_id": future_ids}), npartitions=2)
    with dask.config.set({"scheduler": "synchronous", "dataframe.shuffle.method": "tasks"}):
        lazy = forecast(
            dd.read_parquet(tmp_path / "sales.parquet").repartition(npartitions=3), 3, future=future
        )
        found = lazy.compute().astype({"unique_id": object}).sort_values(["unique_id", "ds"])
    expected = forecast(data, 3, future=last if future_ids else None)
    assert list(found["unique_id"]) == list(expected["unique_id"])
    assert_array_equal(found["forecast"], expected["forecast"])
