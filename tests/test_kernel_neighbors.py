import numpy as np
import pytest
from awkward import SHAPES, seeds, series
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tsfast
from tsfast import reference
from tsfast.base.search import checked_search
from tsfast.kernels.neighbors import METHODS, search

DEFAULTS = {
    "library": None,
    "queries": None,
    "weights": None,
    "metric": "euclidean",
    "exclude": 0,
    "causal": False,
}


def assert_all_methods_match_twin(y, dim, delay, k, **settings):
    expected = reference.neighbors(y, dim, delay, k=k, **settings)
    job = checked_search(y, dim, delay, k, **{**DEFAULTS, **settings})
    for method in METHODS:
        distances, indices = search(job, method)
        assert_array_equal(indices, expected[1], err_msg=method)
        assert_array_equal(distances, expected[0], err_msg=method)


@given(series(), seeds, st.sampled_from([1, 2, 3, 5, 9, 17, 40]), st.sampled_from([1, 1, 2, 7]))
def test_every_method_gives_the_twins_bits(simd, y, seed, dim, delay):
    draws = np.random.default_rng(seed)
    dim = min(dim, (len(y) - 1) // delay + 1)
    columns = draws.choice([1, 1, 1, 2])
    if columns == 2:
        y = np.column_stack([y, draws.permutation(y) / 3 + 100])
    points = range((dim - 1) * delay, len(y))
    start = draws.integers(len(points))
    settings = {
        "queries": [points[start : start + 70], draws.choice(points, 21)][draws.integers(2)],
        "library": [None, None, points[start // 2 :], draws.choice(points, len(points) // 5)][
            draws.integers(4)
        ],
        "weights": [None, None, draws.random((columns, dim)).round(1)][draws.integers(3)],
        "metric": ["euclidean", "manhattan"][draws.integers(2)],
        "exclude": int(draws.choice([0, 0, 3, 50])),
        "causal": bool(draws.integers(2)),
    }
    assert_all_methods_match_twin(y, dim, delay, int(draws.choice([1, 2, 4, 11, 120])), **settings)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("shape", SHAPES)
def test_long_chains_and_deep_trees(simd, shape, metric):
    y = SHAPES[shape](np.random.default_rng(1), 5000)
    assert_all_methods_match_twin(y, 12, 1, 5, queries=range(4300, 4700), metric=metric)


def test_a_tree_too_large_to_copy_its_leaves(simd):
    y = tsfast.datasets.lorenz(180_000)
    assert_all_methods_match_twin(y, 32, 1, 3, queries=range(90_000, 90_006))


@pytest.mark.parametrize("causal", [False, True])
def test_many_queries_of_a_large_tree_are_sorted_by_leaf(simd, causal):
    y = np.round(tsfast.datasets.lorenz(40_000), 2)
    y[::5000] = np.nan
    settings = {"exclude": 3, "causal": causal}
    with tsfast.threads(1):
        found = search(checked_search(y, 4, 9, 5, **{**DEFAULTS, **settings}), "tree")
    expected = reference.neighbors(y, 4, 9, k=5, queries=range(27, 40_000, 199), **settings)
    assert_array_equal(np.array(found)[:, ::199], expected)


def test_answer_worked_by_hand():
    distances, indices = tsfast.neighbors([0, 3, 4, 0, 3, 8], 2, k=2, queries=[4], weights=[4, 1])
    assert_array_equal(indices, [[1, 2]])
    assert_array_equal(distances, [[0, np.sqrt(4 * 1 + 9)]])


def test_ties_go_to_the_earlier_point(simd):
    _, indices = tsfast.neighbors(np.arange(60) % 3, 2, k=4, queries=[4, 59])
    assert_array_equal(indices, [[1, 7, 10, 13], [2, 5, 8, 11]])


def test_k_neighbours_are_found_whenever_they_exist(simd):
    _, indices = tsfast.neighbors(np.arange(100), 1, k=5, exclude=10)
    assert (indices >= 0).all()
    assert (abs(indices - np.arange(100)[:, None]) > 10).all()
    _, indices = tsfast.neighbors(np.arange(5000), 1, k=5, library=range(0, 5000, 10))
    assert (indices >= 0).all()
    assert (indices % 10 == 0).all()


def test_unfilled_slots_and_broken_queries():
    distances, indices = tsfast.neighbors([1, 2, np.nan, 4], 1, k=2, causal=True)
    assert_array_equal(indices, [[-1, -1], [0, -1], [-1, -1], [1, 0]])
    assert_array_equal(np.isinf(distances), indices < 0)


def test_threads_change_nothing():
    y = tsfast.datasets.lorenz(20_000, noise_db=20)
    for dim in (3, 10, 40):
        with tsfast.threads(1):
            one = tsfast.neighbors(y, dim, k=4)
        with tsfast.threads(3):
            assert_array_equal(tsfast.neighbors(y, dim, k=4), one)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dim": 0}, "dim must be at least 1"),
        ({"dim": 30}, "needs at least 30"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"queries": [0]}, "points run from 1 to 9"),
        ({"library": range(20)}, "library names point 0"),
        ({"library": [1.0]}, "array of integers"),
        ({"weights": [1]}, r"shape \(2,\)"),
        ({"weights": [1, -1]}, "not negative"),
        ({"metric": "cosine"}, "one of 'euclidean', 'manhattan'"),
        ({"y": [1, np.inf, 3]}, "infinite at row 1"),
        ({"y": ["a", "b"]}, "real numbers"),
        ({"k": 2**31 - 1, "y": np.arange(10**5)}, "GB of memory"),
    ],
)
def test_errors_name_the_cause(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tsfast.neighbors(**{"y": np.arange(10), "dim": 2, "k": 1, **settings})
