import awkward
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tsfast._recipes import ErrorRecord
from tsfast.kernels.intervals import interval_widths
from tsfast.reference import intervals as twin


@given(
    awkward.seeds, st.integers(0, 70), st.integers(1, 4), st.sampled_from([1, 5]),
    st.integers(1, 40), st.sampled_from([1e-300, 1.0, 1e290]),
)  # fmt: skip
def test_widths_agree_with_the_twin(simd, seed, count, steps, stride, memory, unit):
    draws = np.random.default_rng(seed)
    errors = draws.choice([0, 1, 1, np.nan, *draws.exponential(size=9)], (count, steps))
    past, origins = (
        stride * np.arange(count) + 10 * stride,
        np.unique(draws.integers(1, 99 * stride, 6)),
    )
    needed, levels = draws.normal(size=(len(origins), 6)), [5, 80, 99.5]
    record = ErrorRecord(errors * unit, past, stride, memory, 2 * unit)
    widths, chance = interval_widths(record, levels, origins, needed * unit)
    expected = twin.interval_widths(
        ErrorRecord(errors, past, stride, memory, 2), levels, origins, needed
    )
    assert_allclose(widths / unit, expected[0], rtol=1e-9)
    assert_allclose(chance, expected[1])
