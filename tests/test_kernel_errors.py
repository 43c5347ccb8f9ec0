from dataclasses import replace

import awkward
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import errors as twin

from tsfast.base.specs import ErrorQueries, ErrorRecord
from tsfast.kernels.errors import error_quantiles, normal_scores


@given(
    awkward.seeds, st.integers(0, 70), st.integers(1, 4), st.sampled_from([1, 5]),
    st.integers(1, 40), st.sampled_from([1e-250, 1.0, 1e290]), st.sampled_from([-1, 2.0]),
    st.sampled_from([0, 9.0]),
)  # fmt: skip
def test_quantiles_agree_with_the_twin(
    simd, seed, count, steps, stride, memory, unit, evidence, dof
):
    draws, h = np.random.default_rng(seed), 6
    errors = draws.choice([0, 1, 1, np.nan, *draws.exponential(size=9) - 0.7], (steps, count))
    origins = np.unique(draws.integers(1, 99 * stride, 4))
    zeros, unit = 0 * origins, 1.0 if dof else unit
    record = ErrorRecord(errors, stride * (10 + np.arange(count)), memory, evidence, dof)
    kept = draws.random((len(origins), h)) if dof else None
    queries = ErrorQueries(
        origins, zeros, zeros + memory * stride, zeros + seed % 3, zeros + 2.0, kept
    )
    scores, limits = (
        normal_scores([0.0025, 0.1, 0.48, 0.9])[:, None],
        draws.normal(size=(len(origins), h)),
    )
    scaled = replace(record, errors=errors * unit), replace(queries, spreads=queries.spreads * unit)
    found, chances = error_quantiles(*scaled, scores, h, limits * unit)
    expected = twin.error_quantiles(record, queries, scores, h, limits)
    assert_allclose(found / unit, expected[0], rtol=1e-7, atol=1e-9)
    assert_allclose(chances, expected[1], atol=1e-7)
    assert (np.diff(found, axis=1) >= 0).all()


def test_many_errors_give_their_own_quantiles(simd):
    errors, p = (
        np.random.default_rng(0).exponential(size=(1, 5000)) - 1,
        np.array([0.05, 0.5, 0.95]),
    )
    one = np.ones(1, dtype=np.int64)
    queries = ErrorQueries(5001 * one, 0 * one, 5000 * one, 0 * one, np.ones(1))
    record = ErrorRecord(errors, np.arange(1, 5001), 5000, 2.0)
    found, chance = error_quantiles(record, queries, normal_scores(p)[:, None], 1, np.zeros((1, 1)))
    assert_allclose(found.ravel(), np.quantile(errors, p), atol=0.01)
    assert_allclose(chance, np.exp(-1), atol=0.02)
