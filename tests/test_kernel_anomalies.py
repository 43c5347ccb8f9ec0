from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins import anomalies as twin

import tsfast
from tsfast.kernels.anomalies import judge

ROWS = np.arange(330)
# The short season, the long one, the patience and the level.
CASES = {
    "walk": (1, 1, 12, 99.9),
    "counts": (4, 12, 6, 99.9),
    "growth": (7, 7, 10, 95),
    "columns": (7, 7, 10, 99),
}


@cache
def case(name):
    """A series with gaps, a spike, an outage, a shift and a recurring peak; and its verdicts."""
    draws = np.random.default_rng(0)
    columns = np.empty((0, len(ROWS)))
    slots = ROWS + 5 + (ROWS > 150) - (ROWS > 200)
    noise = draws.normal(size=len(ROWS))
    y = 50 + noise.cumsum()
    if name == "counts":
        y = draws.poisson(30 + 27 * np.sin(slots * np.pi / 2)).astype(float)
    if name == "growth":
        y = np.exp(ROWS / 100 + slots % 7 / 5 + draws.standard_t(3, len(ROWS)) / 30)
    if name == "columns":
        columns = np.array([draws.normal(size=len(ROWS)), (ROWS % 31 == 30), np.ones(len(ROWS))])
        y = slots % 7 + [3, 20, 0] @ columns + noise
        columns[0, 90] = np.nan
    y[[0, 1, 4, 11, 18, 60, 61, 62]] = np.nan
    y[100] *= 5
    y[120:125] = 0
    y[170:] += 100
    y[240 :: CASES[name][1] if CASES[name][1] > 1 else 40] *= 3
    return y, columns, slots, twin.judge(y, columns, slots, *CASES[name])


def judged(y, columns, slots, short, long, patience, level):
    return judge(y, columns, slots, np.array([[0, 0, len(y), short, long, patience]]), level)


@pytest.mark.parametrize("name", CASES)
def test_the_verdicts_are_the_twins(simd, name):
    *series, expected = case(name)
    assert 10 < np.count_nonzero(expected[:, 3] < 0.001) < 80
    assert_allclose(judged(*series, *CASES[name]), expected, rtol=1e-6, atol=1e-12)


def test_a_batch_on_threads_is_each_series_alone_from_its_first_judged_row():
    y, columns, slots, _ = case("columns")
    starts = len(y) * np.arange(40)
    stretches = np.array([[start, start + 99, start + len(y), 7, 7, 10] for start in starts])
    with tsfast.threads(3):
        batch = judge(np.tile(y, 40), np.tile(columns, 40), np.tile(slots, 40), stretches, 99)
    alone = judged(y, columns, slots, *CASES["columns"])
    alone[:99] = np.nan
    assert_array_equal(batch, np.tile(alone, (40, 1)))


VALUES = st.one_of(st.sampled_from([0, 1, np.nan, 1e300, -1e300, 5e-324]), st.floats(-9, 9))


@settings(max_examples=40)
@given(st.lists(st.tuples(VALUES, VALUES, st.integers(1, 9)), min_size=9), st.integers(1, 5))
def test_any_values_get_ordered_bounds_that_later_rows_do_not_change(runs, season):
    y, x = (np.repeat([run[part] for run in runs], [run[2] for run in runs]) for part in (0, 1))
    rows = np.arange(len(y))
    whole = judged(y + 0.0, x[None] + 0.0, rows, season, 2 * season, 6, 99.9)
    cut = 3 * len(y) // 4
    early = judged(y[:cut] + 0.0, x[None, :cut] + 0.0, rows[:cut], season, 2 * season, 6, 99.9)
    assert_array_equal(early, whole[:cut])
    expected, lower, upper, p = whole[~np.isnan(whole).all(axis=1)].T
    assert ((lower <= expected) & (expected <= upper) & (p >= 0) & (p <= 1)).all()
