"""A seeded slice of `make accuracy ONLY=claims`: verdicts on data with nothing to find."""

import pickle
import warnings
from itertools import cycle

import numpy as np
import pandas as pd
import pytest

import tsfast
import tsfast.compat.pyedm as EDM
from bench import nulls
from bench.accuracy_causality import outcome
from bench.accuracy_claims import (
    THRESHOLDS,
    claims_cause,
    claims_direction,
    claims_turns,
    noisy_lorenz,
    seeded,
)
from bench.systems import coupled_maps
from tsfast import Direction, Notice, cross_map
from tsfast.base.checks import TooLarge
from tsfast.cli import main

DRAWS = np.random.default_rng


@pytest.mark.parametrize(("name", "mode"), list(zip(nulls.PRICES, cycle(THRESHOLDS))))
def test_no_null_shows_skill_in_its_turns(name, mode):
    assert not claims_turns(nulls.PRICES[name](DRAWS(0), 4000), THRESHOLDS[mode], mode=mode, dim=4)


def test_no_null_shows_skill_in_its_direction():
    claims = [claims_direction(make(g, 2000)) for make in nulls.PRICES.values() for g in seeded(2)]
    assert sum(claims) <= 1


@pytest.mark.parametrize("make", [nulls.mean_reverting, noisy_lorenz])
def test_real_skill_is_found(make):
    y = make(DRAWS(0), 10_000)
    assert claims_turns(y, dim=4)
    assert claims_direction(y)


@pytest.mark.parametrize("mode", THRESHOLDS)
def test_the_martingale_rule_beats_the_baseline_on_a_walk(mode):
    model = tsfast.TurnForecaster(THRESHOLDS[mode], mode=mode, dim=4, delay=2)
    result = tsfast.backtest_turns(model, nulls.walk(DRAWS(1), 20_000), range(5000, 20_000, 10))
    scores = pickle.loads(pickle.dumps(result)).scores()
    assert scores["martingale_swing_e"] < scores["baseline_swing_e"]
    assert scores["martingale_swing_e"] == pytest.approx(scores["swing_e"], rel=0.03)


def test_direction_does_not_smooth_a_weekly_pattern_away():
    y = np.tile([5, 6, 7, 8, 9, 3, 2.0], 100) + DRAWS(0).normal(0, 0.1, 700)
    assert Direction().fit(y).half_width_ == 0
    assert tsfast.backtest(Direction(), y).scores()["hit_rate"] > 0.99
    assert tsfast.backtest(Direction(half_width=2), y).scores()["hit_rate"] < 0.7


def test_direction_smooths_where_that_helps():
    y = np.sin(np.arange(4000) / 50) + DRAWS(0).normal(size=4000)
    assert Direction(model=tsfast.AR(order=1)).fit(y).half_width_ == 2


def test_unrelated_series_are_no_cause_without_a_notice():
    pairs = [nulls.unrelated_pair(g, name) for name in nulls.UNRELATED for g in seeded(2)]
    claimed, warned = np.array([claims_cause(*pair, surrogates=19) for pair in pairs]).T
    assert np.mean(claimed & ~warned) <= 0.08
    assert warned[:12].sum() <= 1 < warned[12:].sum()  # the first six kinds are stationary


def test_a_shared_season_is_no_cause():
    cases = [(shared, step) for shared in nulls.SHARED_SEASONS for step in nulls.STEPS]
    pairs = [
        nulls.seasonal_pair(DRAWS(seed), *case, dated=seed % 3 > 0)
        for seed, case in enumerate(cases)
    ]
    assert np.mean([claims_cause(*pair, surrogates=19)[0] for pair in pairs]) <= 0.08


def test_a_cause_is_found_beneath_a_shared_season():
    peak = 3.0 * (np.arange(240) % 12 == 0)
    rain = DRAWS(0).normal(size=240)
    assert cross_map(cause=peak + rain, effect=peak + np.tanh(rain)).p_value == 1 / 200


def test_a_periodic_effect_is_not_taken_for_the_cause():
    pairs = [coupled_maps(draws, rate=3.5) for draws in seeded(8)]
    assert [outcome(*pair, surrogates=39) for pair in pairs].count((True, False)) >= 7
    assert [outcome(*pair[::-1], surrogates=39) for pair in pairs].count((True, False)) <= 1


def test_a_short_pair_says_that_it_can_find_little():
    with pytest.warns(Notice, match="59 windows are too few|58 windows are too few"):
        cross_map(cause=DRAWS(0).random(60), effect=DRAWS(1).random(60))
    with pytest.warns(Notice, match="use 19 or more"):
        cross_map(cause=DRAWS(0).random(300), effect=DRAWS(1).random(300), surrogates=9)


def test_the_command_calls_neither_a_negative_lag_nor_two_trends_a_cause(tmp_path, capsys):
    def said(table, *flags):
        pd.DataFrame(table).rename_axis("t").to_csv(tmp_path / "in.csv")
        assert main(["crossmap", str(tmp_path / "in.csv"), "--cause=a", "--effect=b", *flags]) == 0
        return capsys.readouterr().err

    driver = DRAWS(0).random(300)
    backwards = said({"a": np.roll(driver, 3), "b": driver}, "--set", "lags=-3,0,3")
    assert "no evidence that a drives b" in backwards and "swap cause and effect" in backwards
    trends = said(dict(zip("ab", nulls.unrelated_pair(DRAWS(0), "Growth"), strict=True)))
    assert "no valid test that a drives b" in trends and ".diff()" in trends


@pytest.mark.parametrize(
    "index",
    [pd.Index(np.arange(1800, 2000), name="year"), pd.date_range("2020", periods=200, freq="MS")],
)
def test_the_matrix_takes_absent_times_for_gaps(index):
    whole = pd.DataFrame(coupled_maps(DRAWS(0), 200).T, index)
    absent = index[[11, 12, 13, 70, 150]]
    with pytest.warns(Notice):
        skill = tsfast.cross_map_matrix(whole.drop(absent)[::-1], dim=3).skill
    whole.loc[absent] = np.nan
    assert np.array_equal(skill, tsfast.cross_map_matrix(whole.to_numpy(), dim=3).skill)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"surrogates": 2**31 - 1}, "surrogates="),
        ({"samples": 2**31 - 1, "sizes": range(10, 300)}, "samples="),
        ({"lags": range(10**12)}, "lags"),
        ({"sizes": range(10, 10**12)}, "sizes"),
    ],
)
def test_an_oversized_request_is_refused_by_name(settings, name):
    cause, effect = coupled_maps(DRAWS(0))
    with pytest.raises(ValueError, match=name):
        cross_map(cause=cause, effect=effect, **settings)


NOISE = pd.DataFrame({"t": range(60), "x": DRAWS(0).normal(size=60)})
EDM_CALL = {"dataFrame": NOISE, "columns": "x", "target": "x", "E": 2}
EDM_ROWS = {"lib": "1 30", "pred": "1 50"}


def test_ccm_refuses_an_oversized_request_by_name():
    with pytest.raises(TooLarge, match="sample="):
        EDM.CCM(**EDM_CALL, libSizes=list(range(10, 50)), sample=2**31 - 1)


@pytest.mark.parametrize(("function", "extra"), [(EDM.Simplex, {}), (EDM.SMap, {"theta": 1})])
def test_an_exclusion_radius_that_leaves_too_few_neighbours_warns(function, extra):
    call = EDM_CALL | EDM_ROWS | extra | {"exclusionRadius": 5}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        function(**call, knn=17)
    with pytest.warns(UserWarning, match="fewer than knn=18"):
        function(**call, knn=18)


def test_the_smap_refuses_a_valid_library_below_its_default_knn():
    with pytest.raises(ValueError, match="give knn=14 or less"):
        EDM.SMap(**EDM_CALL, **EDM_ROWS, theta=1, validLib=np.arange(60) % 2 == 0)
