import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from models import numbers
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from bench.systems import coupled_maps, food_chain, red_noise, seasonal
from tsfast import Analog, Multiview, Notice, backtest, cross_map, cross_map_matrix
from tsfast.causality.seasons import Season
from tsfast.causality.surrogates import Residuals
from tsfast.cli import main

X, Y = coupled_maps(np.random.default_rng(0), noise=0)
TABLE = pd.DataFrame({"x": X, "y": Y, "z": red_noise(np.random.default_rng(1))})


def found_share(pair, count, **settings):
    pairs = (pair(np.random.default_rng(seed)) for seed in range(count))
    quick = {"sizes": [20], "samples": 1, "surrogates": 39, **settings}
    return np.mean([cross_map(cause=a, effect=b, **quick).p_value <= 0.05 for a, b in pairs])


@pytest.mark.parametrize(
    ("kind", "settings"), [(red_noise, {}), (red_noise, {"lags": range(-2, 3)}), (seasonal, {})]
)
def test_false_alarms_are_rare(kind, settings):
    assert found_share(lambda draws: (kind(draws), kind(draws)), 100, **settings) < 0.1


def test_a_season_may_be_given():
    assert found_share(lambda draws: (seasonal(draws), seasonal(draws)), 10, season=12) <= 0.2


def test_a_weak_cause_is_found_the_right_way_round():
    assert found_share(coupled_maps, 100, surrogates=199) >= 0.7
    assert found_share(lambda draws: coupled_maps(draws)[::-1], 100, surrogates=199) <= 0.15


def test_the_curve_converges_on_the_skill():
    found = cross_map(cause=X, effect=Y)
    assert found.p_value == 1 / 200
    assert found.curve[0] + 0.3 < found.curve[-1] == pytest.approx(found.skill)
    assert found.to_frame()["surrogates-95"].iloc[-1] < 0.3
    assert "p = 0.005" in found.plot().get_title("left")
    assert np.isnan(cross_map(cause=X, effect=Y, surrogates=0).p_value)


def test_a_lag_counts_from_the_cause_to_the_effect():
    cause = np.random.default_rng(0).normal(size=300)
    found = cross_map(cause=cause, effect=np.roll(cause, 3) ** 3, dim=1, lags=range(-5, 6))
    assert (found.lag, found.p_value) == (3, 1 / 200)


def test_units_threads_and_the_order_of_dated_rows_change_nothing():
    days = pd.date_range("2020-01-01", periods=400)
    plain = cross_map(cause=X, effect=Y, surrogates=19)
    with tsfast.threads(3):
        other = cross_map(
            cause=pd.Series(1e150 * X, days),
            effect=pd.Series(1e-150 * Y, days)[::-1],
            surrogates=19,
        )
    assert_allclose([other.skill, *other.curve], [plain.skill, *plain.curve])


def surrogates_of(series, seasons, count, draws):
    residuals = Residuals.of(series, seasons)
    return residuals.restored(residuals.surrogates(count, draws))


def test_surrogates_keep_the_values_the_spectrum_and_the_season():
    draws = np.random.default_rng(0)
    skewed = np.exp(red_noise(draws) / 5)
    found = surrogates_of(skewed, [], 5, draws)
    assert_allclose(np.sort(found), np.tile(np.sort(skewed), (5, 1)))
    own, theirs = (np.corrcoef(each[1:], each[:-1])[0, 1] for each in (skewed, found[0]))
    assert theirs == pytest.approx(own, abs=0.04)
    assert np.corrcoef(skewed, found[0])[0, 1] < 0.6
    wave = seasonal(draws)
    year = [Season.of(12, np.arange(400))]
    assert np.corrcoef(wave, surrogates_of(wave, year, 20, draws))[0].min() > 0.4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cause": np.ones(400)}, "cause is constant"),
        ({"effect": np.full(400, np.nan)}, "effect|X"),
        ({"cause": X[:6], "effect": Y[:6]}, "windows"),
        ({"effect": Y[:300]}, "300"),
        ({"effect": TABLE}, "cross_map_matrix"),
        ({"lags": []}, "lags is empty"),
        ({"lags": [500]}, "lag 500"),
        ({"sizes": [1000]}, "sizes reaches"),
        ({"season": 300}, "two rounds"),
        ({"surrogates": -1}, "surrogates"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        cross_map(**{"cause": X, "effect": Y, **changes})


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, np.array])
def test_the_matrix_is_every_pair_with_gaps_too(kind):
    table = TABLE.copy()
    table.iloc[[5, 77, 78], 0] = table.iloc[200, 1] = np.nan
    found = cross_map_matrix(kind(table), exclude=2)
    for cause, effect in np.ndindex(3, 3):
        alone = cross_map(
            cause=table.iloc[:, cause], effect=table.iloc[:, effect], dim=int(found.dims[effect]),
            exclude=2, surrogates=0, samples=1,
        )  # fmt: skip
        assert found.skill[cause, effect] == pytest.approx(alone.skill, abs=1e-9)
    assert found.skill[0, 1] > 0.6 > found.skill[1, 0]


def test_a_constant_column_has_no_skill():
    with pytest.warns(Notice, match="flat"):
        found = cross_map_matrix(TABLE.assign(flat=2.0)).to_frame()
    assert found["flat"].isna().all() and found.loc["flat"].isna().all()
    assert found.iloc[:3, :3].equals(cross_map_matrix(TABLE).to_frame())


def test_the_matrix_needs_little_more_memory_than_its_data():
    table = np.random.default_rng(0).normal(size=(1000, 160))
    tracemalloc.start()
    cross_map_matrix(table, dim=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * table.nbytes


def test_an_executor_gives_the_same():
    with ThreadPoolExecutor(2) as pool:
        found = cross_map_matrix(TABLE, executor=pool)
    assert_array_equal(found.skill, cross_map_matrix(TABLE).skill)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE.set_index(pd.date_range("2020-01-01", periods=400, name="day")).to_csv("a.csv")
    assert main(["crossmap", "a.csv", "--output", "all.csv", "--plot", "all.png"]) == 0
    assert_allclose(pd.read_csv("all.csv", index_col=0), cross_map_matrix(TABLE).skill)
    assert main(["crossmap", "a.csv", "--cause", "x", "--effect", "y"]) == 0
    assert "tsfast: evidence that x drives y" in capsys.readouterr().err
    assert main(["crossmap", "a.csv", "--cause", "z", "--effect", "y"]) == 0
    assert "no evidence that z drives y" in capsys.readouterr().err
    TABLE.set_axis(["p", "q", "r"], axis=1).to_csv("undated.csv", index=False)
    TABLE.rename_axis("ds").melt(None, None, "unique_id", "v", ignore_index=False).to_csv(
        "long.csv"
    )
    for name in ("undated.csv", "long.csv"):
        assert main(["crossmap", name, "--output", "other.csv"]) == 0
        assert_allclose(pd.read_csv("other.csv", index_col=0), cross_map_matrix(TABLE).skill)
    assert main(["crossmap", "a.csv", "--cause", "w", "--effect", "y"]) == 2
    assert "no series 'w', only x, y, z" in capsys.readouterr().err


CHAIN = food_chain(np.random.default_rng(0), 500)


def test_multiview_gains_from_the_other_species():
    together = backtest(Multiview(), CHAIN[:, 0], X=CHAIN[:, 1:], start=300).scores()["rmse"]
    assert together < 0.8 * backtest(Analog(), CHAIN[:, 0], start=300).scores()["rmse"]


def test_multiview_knows_x_only_up_to_the_origin():
    y, x, later = CHAIN[:200, 0], CHAIN[:200, 1:], CHAIN[:200, 1:].copy()
    later[150:] = 0
    one, other = (backtest(Multiview(dim=3), y, 4, X=each, start=150) for each in (x, later))
    assert_array_equal(numbers(one)[:, 0], numbers(other)[:, 0])
    assert_allclose(Multiview(dim=3).fit(y[:150], x[:150]).predict(4).mean, one.forecast[0])


def test_multiview_uses_a_panels_other_columns_with_no_future():
    rows = pd.DataFrame(CHAIN[:200], columns=["y", "a", "b"]).assign(unique_id=1, ds=range(200))
    alone = Multiview(dim=3).fit(CHAIN[:200, 0], CHAIN[:200, 1:]).predict(3).mean
    assert_allclose(tsfast.forecast(rows, 3, Multiview(dim=3))["forecast"], alone)
    tested = tsfast.backtest_panel(
        pd.concat([rows, rows[:3].assign(ds=[200, 201, 202])]), 3, Multiview(dim=3), windows=1
    )
    assert_allclose(tested.to_frame()["forecast"], alone)
