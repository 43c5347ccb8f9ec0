"""Turning points on high and low bars, and at thresholds in average true ranges."""

import pickle

import awkward
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tsfast import TurnScanner, datasets, reference, turning_points
from tsfast.cli import main

FIELDS = ("index", "value", "kind", "confirmed_at")
rules = st.sampled_from(
    [(0.02, "relative"), (0.05, "percent"), (3, "absolute"), (0.5, "atr"), (2, "atr")]
)


def bars(seed, n=150):
    """Whole numbers, so that extremes tie."""
    draws = np.random.default_rng(seed)
    close = (200 + draws.normal(0, 2, n).cumsum()).round()
    table = np.array([close, close + draws.poisson(1, n), close - draws.poisson(1, n)])
    return np.where(draws.random(table.shape) < 0.02, np.nan, table)


def table_of(*found):
    return [np.concatenate([getattr(each, name) for each in found]) for name in FIELDS]


@given(awkward.seeds, rules, st.booleans())
def test_it_agrees_with_the_twin(simd, seed, rule, with_bars):
    close, high, low = bars(seed)
    asked = {"high": high, "low": low, "window": 5} if with_bars else {"window": 5}
    found, expected = (
        each(close, *rule, **asked) for each in (turning_points, reference.turning_points)
    )
    assert_array_equal(table_of(found), table_of(expected))
    assert found.pending == expected.pending


@given(awkward.seeds, rules, st.integers(0, 150))
def test_a_stream_gives_the_same_and_no_turn_ever_moves(seed, rule, cut):
    (close, high, low), scanner = bars(seed), TurnScanner(*rule)
    first = scanner.push(close[:cut], high=high[:cut], low=low[:cut])
    later = pickle.loads(pickle.dumps(scanner)).push(close[cut:], high=high[cut:], low=low[cut:])
    assert_array_equal(
        table_of(first, later), table_of(turning_points(close, *rule, high=high, low=low))
    )


@given(awkward.seeds, rules)
def test_bars_of_no_height_are_the_closes(seed, rule):
    close = bars(seed)[0]
    assert_array_equal(
        *(table_of(turning_points(close, *rule, high=each, low=each)) for each in (close, None))
    )


def test_a_top_is_a_high_that_a_later_low_confirms():
    high, low = np.array([11, 14, 20, 19, 18]), np.array([10, 12, 14, 17, 15])
    found = turning_points((high + low) / 2, 5, "absolute", high=high, low=low)
    assert_array_equal(table_of(found), [[0, 2], [10, 20], [-1, 1], [2, 4]])


def test_the_true_range_is_that_known_before_the_bar():
    y = [0, 1, 2, 3, 4, 5, 2.9]  # the fall of 2.1 would lift its own threshold above itself
    assert turning_points(y, 2, "atr", window=3).confirmed_at.tolist() == [3, 6]


@pytest.mark.parametrize("scan", [turning_points, reference.turning_points])
def test_bad_bars_are_refused(scan):
    with pytest.raises(ValueError, match="row 1 has a high of 4, below its low of 6"):
        scan([5, 5, 5], 0.1, high=[6, 4, 6], low=[4, 6, 4])
    with pytest.raises(ValueError, match="high is infinite at row 2"):
        scan([5, 5, 5], 0.1, high=[6, 6, np.inf], low=[4, 4, 4])
    with pytest.raises(ValueError, match="both high and low"):
        scan([5, 5], 0.1, high=[6, 6])
    with pytest.raises(ValueError, match="each of the 2 closes"):
        scan([5, 5], 0.1, high=[6], low=[4])


def test_the_command_reads_bars(tmp_path):
    close, high, low = pd.DataFrame(bars(0).T).dropna().to_numpy().T
    columns = {"Open": close, "High": high, "Low": low, "Close": close}
    pd.DataFrame(columns, pd.bdate_range("2024", periods=len(close), name="Date")).to_csv(
        tmp_path / "in.csv"
    )
    flags = ["--bars", "--mode=atr", "--threshold=2", "--window=5", f"--output={tmp_path}/out.csv"]
    assert main(["turns", str(tmp_path / "in.csv"), *flags]) == 0
    expected = turning_points(close, 2, "atr", high=high, low=low, window=5)
    assert_array_equal(pd.read_csv(tmp_path / "out.csv")["value"], expected.value)


@pytest.mark.parametrize("chaotic", [False, True])
def test_the_next_turn_comes_with_a_verdict(chaotic, tmp_path, capsys):
    walk = np.random.default_rng(0).normal(size=5000).cumsum()
    np.savetxt(tmp_path / "in.csv", datasets.lorenz(5000, dt=0.05) / 3 if chaotic else walk)
    assert (
        main(["turns", str(tmp_path / "in.csv"), "--mode=absolute", "--threshold=3", "--next"]) == 0
    )
    assert f": {'' if chaotic else 'no '}evidence of skill" in capsys.readouterr().err
