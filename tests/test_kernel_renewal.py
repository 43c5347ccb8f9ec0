import numpy as np
import pytest
from numpy.testing import assert_array_equal
from twins import renewal as twin

from tsfast.data.panel import Panel
from tsfast.kernels.renewal import renewal_rows


def jumping(length, seed):
    draws = np.random.default_rng(seed)
    level = np.cumprod(np.where(draws.random(length) < 0.01, draws.choice([0.5, 2], length), 1))
    y = level * draws.normal(20, 1, length)
    return np.where(draws.random(length) < 0.03, np.nan, y)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e250])
def test_it_agrees_with_the_twin(simd, scale):
    lengths = np.array([9, 60, 400, 2500])
    first_fits = lengths * 2 // 3
    seasons = np.array([1, 4, 7, 24])
    values = [scale * jumping(length, length) for length in lengths]
    y = np.concatenate(values)
    panel = Panel(y, np.empty((0, len(y))), ends=np.cumsum(lengths))
    rows = [np.arange(first, end + 1) for first, end in zip(first_fits, lengths, strict=True)]
    origins = np.concatenate([own + start for own, start in zip(rows, panel.offsets, strict=False)])
    expected = list(map(twin.renewal_rows, values, first_fits, seasons, rows))
    assert len(set(expected[-1])) > 10  # the schedule alone gives 5
    assert_array_equal(renewal_rows(panel, first_fits, seasons, origins), np.concatenate(expected))
