"""Multiview's local line, against its twin."""

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import local_line as twin

from tsfast.kernels.local_line import LineQueries, local_lines


def problem(seed, dim, k, gaps):
    draws = np.random.default_rng(seed)
    y = np.where(draws.random(60) < gaps, np.nan, draws.normal(size=60))
    library = np.where(draws.random((60, dim)) < gaps / 4, np.nan, draws.normal(size=(60, dim)))
    by_query = draws.integers(-1, 60, (9, k)), draws.integers(1, 4, 9), draws.integers(0, 61, 9)
    return y, library, LineQueries(draws.normal(size=(9, dim)), *by_query)


@settings(max_examples=25)
@given(awkward.seeds, st.integers(1, 9), st.integers(1, 14), st.sampled_from([0, 0.3]))
def test_lines_agree_with_the_twin(simd, seed, dim, k, gaps):
    asked = *problem(seed, dim, k, gaps), 12, 0.05
    assert_allclose(local_lines(*asked), twin.local_lines(*asked), atol=1e-11)


def test_a_plane_is_followed_exactly_without_a_ridge(simd):
    _, library, queries = problem(0, 3, 12, 0)
    slopes = np.array([2, -1, 0.5])
    y = np.append(0, 7 + library @ slopes)
    queries = queries._replace(first_leads=np.ones(9, np.int64), ends=np.full(9, 61))
    assert_allclose(local_lines(y, library, queries, 1, 0)[:, 0], 7 + queries.points @ slopes)


def test_a_neighbour_outside_the_library_is_refused():
    y, library, queries = problem(0, 2, 3, 0)
    with pytest.raises(ValueError, match="neighbors"):
        local_lines(y, library, queries._replace(neighbors=queries.neighbors + 60), 1, 0.05)
