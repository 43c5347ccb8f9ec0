"""Auto(pooled=True) learns across series, and in a backtest never from after the cut."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import tsfast
from tsfast import Auto, backtest_panel, forecast
from tsfast.methods.auto import pooled, pooling, tuning
from tsfast.panels import dask

POOLED = Auto(pooled=True)
MONTHS = pd.date_range("2015-01-01", periods=48, freq="MS")


@pytest.fixture(autouse=True)
def trainings(monkeypatch):
    """Keeps training short, and lists the number of series that each one was given."""
    counts = []
    monkeypatch.setattr(tuning, "POOLED_MOST_BATCHES", 40)

    def counted(net, data, periods):
        counts.append(data.count)
        return pooling.trained_on(net, data, periods)

    monkeypatch.setattr(pooled, "trained_on", counted)
    return counts


def panel(count=6):
    """The series start and end at different times."""
    parts = [
        pd.DataFrame({"unique_id": each, "ds": MONTHS, "y": wave(48, each)})[
            each : 48 - each % 3 * 2
        ]
        for each in range(count)
    ]
    return pd.concat(parts, ignore_index=True)


def test_it_learns_what_the_series_share(monkeypatch):
    """Each of them turns up a year after it turned down, which one alone cannot show."""
    monkeypatch.setattr(tuning, "POOLED_MOST_BATCHES", 200)
    ages = np.arange(26) - np.random.default_rng(0).integers(0, 20, (200, 1))
    y = (
        50
        - 2 * ages.clip(0, 5)
        + 4 * (ages - 5).clip(0)
        + np.random.default_rng(1).normal(0, 0.2, ages.shape)
    )
    frame = pd.DataFrame(
        {
            "unique_id": np.arange(200).repeat(22),
            "ds": np.tile(range(22), 200),
            "y": y[:, :22].ravel(),
        }
    )
    errors = [
        np.abs(forecast(frame, 4, each)["forecast"] - y[:, 22:].ravel()).mean()
        for each in (POOLED, Auto())
    ]
    assert errors[0] < 0.7 * errors[1]


def test_it_trains_once_and_gives_the_same_bits_on_any_threads(trainings):
    found = forecast(panel(), 3, POOLED, level=[80])
    assert trainings == [6]
    with tsfast.threads(1):
        assert_frame_equal(forecast(panel(), 3, POOLED, level=[80]), found, check_exact=True)


def test_one_series_is_trained_on_and_saved(tmp_path):
    (model := Auto(pooled=True).fit(wave())).save(tmp_path / "pooled.tsfast")
    expected = model.predict(5).mean
    assert_array_equal(tsfast.load(tmp_path / "pooled.tsfast").predict(5).mean, expected)
    assert not np.array_equal(Auto().fit(wave()).predict(5).mean, expected)


def gathered(frame):
    return frame.compute().sort_values(
        [each for each in ("unique_id", "cutoff", "ds") if each in frame], ignore_index=True
    )


def test_dask_trains_once_and_agrees_with_pandas(trainings):
    found = gathered(forecast(dd.from_pandas(panel(), npartitions=3), 3, POOLED))
    assert trainings == [6]
    assert_frame_equal(found, forecast(panel(), 3, POOLED))


def test_dask_trains_on_a_seeded_sample(trainings, monkeypatch):
    monkeypatch.setattr(dask, "_ROWS_POOLED", 300)
    first, second = (
        gathered(forecast(dd.from_pandas(panel(20), npartitions=2), 3, POOLED)) for _ in range(2)
    )
    assert len(trainings) == 2
    assert 2 < trainings[0] < 15
    assert_frame_equal(first, second)
    assert first["unique_id"].nunique() == 20


def test_a_backtest_is_the_loop_at_shared_cutoffs():
    data = panel()
    found = backtest_panel(data, 3, POOLED, windows=2, step=4).to_frame()
    assert sorted(set(found["cutoff"])) == list(MONTHS[[40, 44]])
    for cutoff, rows in found.groupby("cutoff"):
        expected = forecast(data[data["ds"] <= cutoff], 3, POOLED)
        assert_array_equal(
            rows["forecast"], expected[expected["unique_id"].isin(rows["unique_id"])]["forecast"]
        )


@pytest.mark.parametrize("refit", [True, False, 2])
def test_a_backtest_sees_nothing_after_the_cut_in_any_series(refit):
    data = panel()
    changed = data.assign(y=data["y"].where(data["ds"] <= MONTHS[41], 3 * data["y"]))
    first, second = (
        backtest_panel(each, 3, POOLED, refit=refit, level=[80]).to_frame()
        for each in (data, changed)
    )
    early, columns = first["cutoff"] <= MONTHS[41], ["forecast", "lo-80"]
    assert_frame_equal(first[early][columns], second[early][columns], check_exact=True)
    assert (first[~early]["forecast"] != second[~early]["forecast"]).all()


def test_a_dask_backtest_agrees_with_pandas():
    lazy, plain = (
        backtest_panel(each, 3, POOLED, windows=2)
        for each in (dd.from_pandas(panel(), npartitions=3), panel())
    )
    assert_frame_equal(gathered(lazy.to_frame()), plain.to_frame())
    assert len(lazy.plot([0, 1])) == 2


def test_a_series_that_ended_before_the_cutoffs_is_named():
    data = panel()
    with pytest.warns(tsfast.Notice, match="1 series lie wholly"):
        found = backtest_panel(
            data[(data["unique_id"] != 1) | (data["ds"] < MONTHS[30])], 3, POOLED
        )
    assert 1 not in set(found.scores()["unique_id"])
