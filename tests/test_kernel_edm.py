import numpy as np
import pytest
from awkward import seeds, series
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins.edm import Projector as Twin

import tsfast
from tsfast import datasets
from tsfast.kernels.edm import Projector
from tsfast.kernels.native import core
from tsfast.kernels.neighbors import METHODS, build_index

TIED = ("ties", "cycle", "constant", "sparse", "rounded")
SMOOTH = ("noise", "walk", "chaos")


def drawn_job(y, seed, dim):
    """A library with holes and repeats, its settings, and queries that may have gaps."""
    draws = np.random.default_rng(seed)
    points = np.lib.stride_tricks.sliding_window_view(y, dim)
    times = np.sort(draws.choice(len(points), len(points), replace=bool(draws.integers(2))))
    targets = draws.normal(size=len(times))
    targets[draws.random(len(times)) < draws.choice([0, 0, 0.05])] = np.nan
    settings = {
        "k": int(min(len(times), draws.choice([1, dim + 1, 30, 120, len(times) - 1, len(times)]))),
        "exclude": int(draws.choice([0, 0, 4, len(times) // 2])),
    }
    asked = draws.integers(len(points), size=12)
    queries = points[asked]
    queries[0, -1] = np.nan
    return (points[times], times, targets), settings, (queries, asked)


@given(
    series(20, 500, (*TIED, *SMOOTH, "offset", "spike"), [1.0, 1e-45, 1e45], gaps=False),
    seeds,
    st.sampled_from([1, 2, 5, 11]),
    st.sampled_from(METHODS),
)
def test_neighbours_and_simplex_match_the_twin(simd, y, seed, dim, method):
    library, settings, queries = drawn_job(y, seed, dim)
    fast, twin = Projector(*library, **settings, method=method), Twin(*library, **settings)
    (distances, rows), expected = fast.neighbors(*queries), twin.neighbors(*queries)
    assert_array_equal(distances, expected[0])
    assert_array_equal(np.sort(rows), np.sort(expected[1]))
    assert_allclose(fast.project(*queries), twin.project(*queries), rtol=1e-10, atol=1e-12)


@given(
    series(20, 700, ("noise", "walk", "ties", "cycle", "constant"), [1.0], gaps=False),
    seeds,
    st.sampled_from([1, 2, 5]),
    st.sampled_from([0, 0.5, 3]),
    st.booleans(),
)
def test_smap_matches_the_twin(simd, y, seed, dim, theta, skip_gaps):
    library, settings, queries = drawn_job(y, seed, dim)
    settings |= {"theta": theta, "skip_gaps": skip_gaps}
    expected = Twin(*library, **settings).project(*queries)
    assert_allclose(Projector(*library, **settings).project(*queries), expected, 1e-7, 1e-8)


@given(seeds, st.sampled_from([None, 2.0]), st.sampled_from([12, 297]), st.integers(0, 5))
def test_generated_steps_match_the_twin(simd, seed, theta, k, early):
    y = np.random.default_rng(seed).normal(size=300)
    times, lags = np.arange(2, 299), np.array([0, -2])
    library = y[times[:, None] + lags], times, y[times + 1]
    found, expected = (
        kind(*library, k=k, theta=theta).generate(y, lags, 299 - early, 8)
        for kind in (Projector, Twin)
    )
    assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


def test_smap_recovers_a_linear_law_from_nearly_collinear_lags(simd):
    points = tsfast.embed(datasets.lorenz(900, dt=0.002), 5).copy()
    assert np.linalg.cond(points) > 1e6
    law, times = np.array([0.5, 1, -2, 3, -4, 5]), np.arange(len(points))
    smap = Projector(points, times, law[0] + points @ law[1:], k=len(points), theta=1.0)
    assert_allclose(smap.project(points[:5], times[:5])[:, 2:8], np.tile(law, (5, 1)), atol=1e-6)


def test_a_runaway_orbit_ends_in_nan(simd):
    y = 10.0 ** np.arange(8)
    smap = Projector(y[:-1, None], np.arange(7), y[1:], k=7, theta=0.0)
    orbit = smap.generate(y, np.array([0]), 7, 70)[:, 0]
    assert_allclose(orbit[:50], 10.0 ** np.arange(8, 58))
    assert np.isnan(orbit[-10:]).all()


@pytest.mark.parametrize("theta", [None, 2.0])
def test_threads_change_no_bit(theta):
    points = tsfast.embed(datasets.lorenz(1500).round(), 3).copy()
    times, results = np.arange(len(points)), []
    for count in (1, 3):
        with tsfast.threads(count):
            model = Projector(points, times, points[::-1, 0], k=40, theta=theta)
            results.append(model.project(points, times))
    assert_array_equal(*results)


def test_the_binding_obeys_stop_and_refuses_bad_shapes():
    values, times = np.arange(8.0)[None], np.arange(8)
    index = build_index(
        values, np.array([0]), np.ones(1), np.ones(8, bool), manhattan=False, queries=1, k=3
    )
    kernel, stop = core.Projector(index, times, values[0], 2, 0, None, True), core.Stop()
    stop.set()
    with pytest.raises(core.Stopped):
        kernel.project(values.T.copy(), times, np.empty((8, 2)), stop)
    with pytest.raises(core.Stopped):
        kernel.generate(np.zeros(9), np.array([0]), 7, np.empty((1, 2)), stop)
    with pytest.raises(ValueError, match="lags"):
        kernel.generate(np.zeros(9), np.array([1]), 7, np.empty((1, 2)), stop)
    with pytest.raises(ValueError, match="order of times"):
        core.Projector(index, times[::-1].copy(), values[0], 2, 0, None, True)
