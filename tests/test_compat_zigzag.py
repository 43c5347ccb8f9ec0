import numpy as np
import pytest
from awkward import seeds
from hypothesis import given
from hypothesis import strategies as st

from tsfast.compat import zigzag


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([1, 2, 3], [-1, 0, 1]),
        ([1, 1.01, 1.02], [-1, 0, 1]),
        ([1, 1, 1], [1, 0, 1]),
        ([1, 1.05, 1], [1, 0, 1]),
        ([1, 0.95, 1.2, 1], [1, -1, 1, -1]),
        ([1, 2, 2, 1, 1, 2], [-1, 1, 0, -1, 0, 1]),
        ([1, 1, 2], [-1, 0, 1]),
        ([1, 2, 1, 1.05], [-1, 1, 0, 1]),
        ([100, 110, 99], [-1, 1, -1]),
        ([1, np.nan, 2, 1], [-1, 0, 1, -1]),
    ],
)
def test_its_habits(prices, expected):
    assert zigzag.peak_valley_pivots(prices, 0.1, -0.1).tolist() == expected
    assert zigzag.identify_initial_pivot(prices, 0.1, -0.1) == expected[0]


@given(seeds, st.sampled_from([0.05, 0.1, 0.2]), st.sampled_from([-0.05, -0.1, -0.3]))
def test_each_pivot_is_the_first_extreme_before_a_full_move(simd, seed, up, down):
    prices = np.round(3 * np.exp(np.random.default_rng(seed).normal(0, 0.03, 300).cumsum()), 1)
    pivots = zigzag.peak_valley_pivots(prices, up, down)
    start, kind, expected = 0, -pivots[0], []
    while True:
        rest = prices[start:]
        quotients = rest / (kind * np.maximum.accumulate(kind * rest))
        ends = np.flatnonzero(quotients <= 1 + down if kind > 0 else quotients >= 1 + up)
        if not len(ends):
            break
        expected.append((start + np.argmax(kind * rest[: ends[0]]), kind))
        start, kind = start + ends[0], -kind
    assert [(row, pivots[row]) for row in np.flatnonzero(pivots)[1:-1]] == expected


def test_modes_returns_and_drawdown():
    pivots = [1, 0, -1, 0, 1]
    assert zigzag.pivots_to_modes(pivots).tolist() == [1, -1, -1, 1, 1]
    assert zigzag.compute_segment_returns([4, 3, 2, 2.5, 3], pivots).tolist() == [-0.5, 0.5]
    assert zigzag.max_drawdown([2, 4, 3, 1, 8, 4]) == 0.75
    assert zigzag.max_drawdown([1, 2]) == 0


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (([0, 1], 0.1, -0.1), "absolute mode"),
        (([-1, -2], 0.1, -0.1), "absolute mode"),
        (([], 0.1, -0.1), "empty"),
        (([1, 2], 0.1, 0.1), "down_thresh negative"),
    ],
)
def test_refusals(job, message):
    with pytest.raises(ValueError, match=message):
        zigzag.peak_valley_pivots(*job)


@pytest.mark.parametrize(
    ("switches", "expected"),
    [
        ((True, False), [-1, 1, 0, 0, 1]),
        ((True, True), [-1, 1, -1, 0, 1]),
        ((False, True), [-1, 1, 0, 0, 0]),
    ],
)
@pytest.mark.parametrize("late", [0, 2])
def test_the_detailed_switches_and_a_late_start(switches, expected, late):
    prices = [np.nan] * late + [1, 1.5, 1.1, 1.15, 1.12]
    found = zigzag.peak_valley_pivots_detailed(prices, 0.1, -0.1, *switches)
    assert found.tolist() == [0] * late + expected
