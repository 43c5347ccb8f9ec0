import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import cross_map as twin

from tsfast.causality.embedding import Embedding
from tsfast.kernels.cross_map import Causes, library_estimates


@pytest.mark.parametrize(("dim", "exclude", "count"), [(1, 0, 1), (3, 4, 17), (6, 0, 40)])
def test_skills_are_the_twins(simd, dim, exclude, count):
    draws = np.random.default_rng(dim)
    effect = draws.normal(size=150).round(1)
    causes = effect + draws.normal(5, 1, (count, 150))
    windows = Embedding.of(effect, dim, 2, exclude)
    expected = twin.skills(windows.points(), windows.rows, causes.T[windows.rows], exclude)
    assert_allclose(windows.skills(Causes.of(causes)), expected, atol=1e-9)


@given(st.integers(0, 99), st.integers(1, 130), st.integers(1, 6), st.integers(0, 3), st.booleans())
def test_estimates_are_the_twins(simd, seed, libraries, k, exclude, tied):
    draws, times = np.random.default_rng(seed), np.arange(40)
    points, values = draws.normal(size=(40, 2)), draws.normal(size=40)
    points = points.round() if tied else points
    members = draws.random((libraries, 40)) < draws.random((libraries, 1))
    found = library_estimates(points, times, values, members, times, k, exclude)
    for each in (0, libraries // 2, -1):
        expected = twin.estimates(points, times, values, members[each], k, exclude)
        assert_allclose(found[:, each], expected, atol=1e-9)
