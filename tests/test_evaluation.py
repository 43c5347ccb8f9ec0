import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_array_equal

from tsfast import AR, Direction, Naive, backtest, tune


def test_scores_worked_by_hand():
    result = backtest(Naive(), [1, 3, 4, 2, np.nan, 8], start=2)
    assert_array_equal(result.origins, [2, 3, 4, 5])
    forecast, actual = np.array([3, 4, 2]), np.array([4, 2, 8])
    expected = {
        "rmse": (41 / 3) ** 0.5,
        "mae": 3,
        "nmse": 41 / 3 / actual.var(),
        "smape": 200 * (1 / 7 + 2 / 6 + 6 / 10) / 3,
        "mase": 3 / 2,
        "correlation": np.corrcoef(forecast, actual)[0, 1],
        "abe": 100 * 3 / 8,
        "rle": 100 * (1 / 4 + 1 + 6 / 8) / 3,
        "hit_rate": 0,
        "wape": 9 / 14,
        "bias": -5 / 14,
    }
    assert result.scores() == pytest.approx(expected)


def test_interval_scores():
    y = wave()
    result = backtest(AR(), y, 2, level=[80])
    low, high, actual = result.lower[80], result.upper[80], result.actual
    missed = np.abs(actual - np.clip(actual, low, high))
    assert result.scores()["coverage-80"] == pytest.approx(np.mean(missed == 0))
    unit = np.abs(y[12:100] - y[:88]).mean()
    assert result.scores(12)["msis-80"] == pytest.approx(np.mean(high - low + 10 * missed) / unit)
    assert len(result.to_frame()) == 2 * len(result.origins)


def test_seasonal_naive_has_its_published_m4_scores(shared):
    past, later = (
        pd.read_csv(shared(f"m4_hourly_{part}.csv")).groupby("unique_id")["y"]
        for part in ("train", "test")
    )
    scores = [
        backtest(Naive(season=24), np.append(a, b), 48, start=len(a)).scores(24)
        for (_, a), (_, b) in zip(past, later, strict=True)
    ]
    assert list(pd.DataFrame(scores)[["smape", "mase"]].mean().round(3)) == [13.912, 1.193]


@pytest.mark.parametrize(
    "settings", [{"start": 1.5}, {"start": 0}, {"start": 200}, {"step": 0}, {"refit": -1}]
)
def test_impossible_origins(settings):
    with pytest.raises(ValueError, match=r"start|step|refit"):
        backtest(Naive(), wave(), **settings)


@pytest.mark.parametrize("score", ["mae", "correlation", "wape"])
def test_tune_ranks_and_reports_what_failed(score):
    found = tune(Naive(), {"season": [1, 500, 12, 6]}, wave(), score=score, h=2)
    assert list(found.table["season"]) == [12, 1, 6, 500]
    assert found.table[score][0] == backtest(Naive(season=12), wave(), 2).scores()[score]
    assert "needs at least 500" in found.table["error"][3]
    assert found.best.predict(1).mean == wave()[-12]


def test_tune_reaches_into_parts():
    found = tune(Direction(), {"model.order": range(1, 4), "half_width": [0, 1]}, wave())
    assert len(found.table) == 6
    assert found.best.model_.order_ == found.settings["model.order"] > 1


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"k": [1]}, "no setting 'k'"),
        ({"season": 3}, "list of values"),
        ({"season": []}, "combinations"),
        ({"season": range(10**12)}, "combinations"),
        ({"season": [900]}, "no combination"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tune(Naive(), grid, wave())


@pytest.mark.parametrize("order", [1, -1])
def test_tune_tries_the_part_that_its_table_names(order):
    grid = {"model": [AR(order=1), AR(order=12)], "model.strategy": ["iterated"]}
    found = tune(Direction(), dict(list(grid.items())[::order]), wave())
    assert repr(found.best.model) == "AR(order=12, strategy='iterated')"
    assert found.table["rmse"].nunique() == 2
