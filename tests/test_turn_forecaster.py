import copy
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from awkward import series
from hypothesis import given, settings

import tsfast
from tsfast import datasets
from tsfast.kernels.native import core
from tsfast.kernels.turns import turning_points
from tsfast.turns.backtest import backtest_turns, shows_skill
from tsfast.turns.forecaster import METHODS, TurnForecaster
from tsfast.turns.profile import turn_profile

each_method = pytest.mark.parametrize("method", METHODS)
CHAOS = 30 + datasets.lorenz(1200, dt=0.08, noise_db=30)
GAPPY = np.where(np.isin(np.arange(1200), [0, 300, 301, 700, 849, 998, 999]), np.nan, CHAOS)
ORIGINS = [800, 801, 850, 851, 1000, 1200]
FORECAST = ["value", "index", "value_lo-80", "index_lo-80", "value_hi-80", "index_hi-80"]


def model_of(method):
    return TurnForecaster(0.2, method=method, max_steps=25)


def forecasts(method, y, origins=ORIGINS):
    return backtest_turns(model_of(method), y, origins, level=[80]).to_frame()[FORECAST].to_numpy()


@cache
def usual(method):
    return forecasts(method, GAPPY)


@each_method
def test_a_backtest_is_the_loop(method):
    model, known = model_of(method).fit(GAPPY[:800]), 800
    for origin, row in zip(ORIGINS, usual(method), strict=True):
        turn, known = model.update(GAPPY[known:origin]).predict([80]), origin
        parts = (turn, turn.lower[80], turn.upper[80]) if turn else ()
        said = [number for part in parts for number in (part.value, part.index)]
        assert said == row[~np.isnan(row)].tolist()


@each_method
def test_no_look_ahead_units_or_threads(method):
    spoiled = np.where(np.arange(1200) < 851, GAPPY, 1e9)
    np.testing.assert_array_equal(forecasts(method, spoiled)[:4], usual(method)[:4])
    for unit in (1e-290, 3e290):
        with tsfast.threads(1):
            scaled = forecasts(method, GAPPY * unit) / ([unit, 1] * 3)
        np.testing.assert_allclose(scaled, usual(method), rtol=1e-9)


def test_a_backtest_scans_once(monkeypatch):
    scanned, real = [], core.turns_scan
    monkeypatch.setattr(core, "turns_scan", lambda *job: scanned.append(len(job[2])) or real(*job))
    forecasts("conditional", CHAOS, range(600, 1200))
    assert scanned == [1200]


@settings(max_examples=40)
@given(series(least=8, most=300))
def test_conditional_always_answers_and_never_contradicts(y):
    threshold = max(np.nanmax(y) / 5 - np.nanmin(y) / 5, 1e-300)
    turns, model = (
        turning_points(y, threshold, "absolute"),
        TurnForecaster(threshold, mode="absolute"),
    )
    if not len(turns):
        with pytest.raises(ValueError, match="lower the threshold"):
            model.fit(y)
        return
    origins = range(max(turns.confirmed_at[0] + 1, len(y) // 2), len(y) + 1)
    frame = backtest_turns(model, y, origins, level=[80]).to_frame()
    for origin, kind, *row in frame[["origin", "kind", *FORECAST]].itertuples(index=False):
        value, index, low, first, high, last = row
        at = turning_points(y[:origin], threshold, "absolute").pending
        now = np.flatnonzero(~np.isnan(y[:origin]))[-1]
        assert np.isfinite(row).all() and low <= value <= high and first <= index <= last
        assert low >= y[at] if kind > 0 else high <= y[at]
        assert all(each == at or each > now for each in (index, first, last))
        assert index > now or value == y[at]


@each_method
def test_a_repeating_series_is_forecast_exactly(method):
    y = np.tile([1.0, 2, 4, 7, 5, 3, 4, 9, 6, 2], 60)
    turn = TurnForecaster(2.5, mode="absolute", method=method).fit(y[:-3]).predict([80])
    assert (turn.kind, turn.index, turn.duration) == (-1, 595, 2)
    assert (turn.value, turn.swing) == pytest.approx((3, -4))
    turn = TurnForecaster(2.5, mode="absolute", method=method).fit(y[:-8]).predict([80])
    assert (turn.kind, turn.index, turn.value) == (-1, 590, pytest.approx(1))


def test_the_shortcut_and_the_baseline_follow_their_definitions():
    swings = np.diff(turning_points(CHAOS, 0.2).value)
    places = np.arange(len(swings) - 3, 0, -2)
    distances = np.hypot(swings[places] - swings[-1], swings[places - 1] - swings[-2])
    model = TurnForecaster(0.2, method="shortcut", dim=2, delay=1)
    row = backtest_turns(model, CHAOS, [1200]).to_frame().iloc[0]
    assert row.swing == pytest.approx(swings[places[distances.argsort()[:3]] + 1].mean())
    turns, rises, waits = turning_points(CHAOS, 0.2), [], []
    for leg, (start, end) in enumerate(pairwise(turns.confirmed_at), 1):
        signed = turns.kind[leg] * CHAOS
        for now in range(start, end):
            rises.append(signed[turns.index[leg]] - signed[start : now + 1].max())
            waits.append(turns.index[leg] - start - signed[start : now + 1].argmax())
    swing = CHAOS[turns.pending] - turns.kind[-1] * np.mean(rises) - turns.value[-1]
    assert row.baseline_swing == pytest.approx(swing)
    assert row.baseline_duration == pytest.approx(turns.pending + np.mean(waits) - turns.index[-1])


def test_iterated_may_find_no_turn():
    model = TurnForecaster(0.1, method="iterated")
    assert model.fit(np.arange(1.0, 100)).predict([80]) is None
    assert backtest_turns(model, np.arange(1.0, 100), [50, 60]).scores()["no_answer"] == 1


@pytest.mark.parametrize("noise", ["walk", "chaos"])
def test_conditional_shows_skill_on_chaos_alone_and_its_intervals_cover(noise):
    y = np.random.default_rng(7).normal(size=8000).cumsum()
    y = y if noise == "walk" else datasets.lorenz(8000, dt=0.05, noise_db=15, seed=7) / 3
    model = TurnForecaster(3, mode="absolute")
    result = backtest_turns(model, y, range(3000, 8000, 3), level=[80, 95])
    scores = result.scores()
    ratios = [scores[name] / scores[f"baseline_{name}"] for name in ("swing_e", "duration_e")]
    assert shows_skill(result) == (noise == "chaos")
    assert min(ratios) > 0.97 if noise == "walk" else max(ratios) < 0.85
    assert scores["duration_e"] < 1
    for name in ("value", "index"):
        assert 0.75 < scores[f"{name}_coverage-80"] < 0.88
        assert 0.92 < scores[f"{name}_coverage-95"] < 0.98


@each_method
def test_dates_failures_and_saving(method, tmp_path):
    days = pd.date_range("2020-01-01", periods=2000, freq="B", tz="Europe/Berlin")
    model = model_of(method).fit(pd.Series(CHAOS[:800], days[:800]))
    turn = model.predict([80])
    for part in (turn, turn.lower[80], turn.upper[80]):
        assert part.time == days[part.index]
    before = copy.copy(model.__dict__)
    for verb in (model.fit, model.update):
        with pytest.raises(ValueError, match="absolute mode"):
            verb([50, 1, -1])
    assert all(model.__dict__[name] is each for name, each in before.items())
    model.save(tmp_path / "model")
    loaded = tsfast.load(tmp_path / "model")
    assert loaded.update(CHAOS[800:]).predict([80]) == model.update(CHAOS[800:]).predict([80])


@each_method
def test_given_settings_are_obeyed(method):
    model = TurnForecaster(0.2, method=method, dim=3, delay=2, k=5000).fit(CHAOS[:400])
    assert (model.dim_, model.delay_, model.k_) == (3, 2, 5000)
    model.predict()


def test_errors_name_the_cause():
    model = TurnForecaster(0.2)
    for call, message in [
        (model.predict, "not fitted"),
        (lambda: TurnForecaster(0.2, method="best"), "method"),
        (lambda: TurnForecaster(0.2, dim=0), "dim"),
        (lambda: model_of("shortcut").fit([1, 2, 1, 2]), "at least 10 swings"),
        (lambda: backtest_turns(model, CHAOS, [1]), "origin 1:"),
        (lambda: backtest_turns(model, CHAOS, [1201]), "1200"),
        (lambda: backtest_turns(model, CHAOS, []), "empty"),
        (lambda: backtest_turns(model, CHAOS, 0.5), "whole numbers"),
        (lambda: backtest_turns(tsfast.Naive(), CHAOS, [9]), "TurnForecaster"),
        (lambda: turn_profile([7] * 9), "never changes"),
        (lambda: turn_profile([1, -1]), "absolute mode"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            call()


def test_profile():
    frame = turn_profile([0, 4, 3, 6, 0, 6], [9, 1, 2], "absolute").to_frame()
    expected = [[1, 5, 5 / 6, 3.5, 1], [2, 3, 0.5, 6, 2], [9, 0, 0, np.nan, np.nan]]
    np.testing.assert_allclose(frame, expected)
    for mode in ("relative", "percent", "absolute"):
        count = turn_profile(GAPPY, mode=mode).count
        assert (np.diff(count) <= 0).all() and count[0] > 100 and count[-1] > 0


def test_pictures():
    pytest.importorskip("matplotlib").use("Agg")
    model = model_of("shortcut")
    ax = model.fit(CHAOS).predict([80]).plot()
    assert {"top", "bottom", "next turn", "80% interval"} <= set(ax.get_legend_handles_labels()[1])
    assert "best rule" in backtest_turns(model, CHAOS, ORIGINS).plot()[0].get_title("left")
    assert len(turn_profile(CHAOS).plot()[2].lines[0].get_xdata()) > 20
    pytest.importorskip("matplotlib.pyplot").close("all")
