import numpy as np
import pytest
from awkward import series
from hypothesis import given, settings

from tsfast import datasets, embed, select_delay, select_dim

SINE = np.sin(np.arange(2000) * 2 * np.pi / 41.7)


def henon(n):
    x = [0.1, 0.1]
    for _ in range(n + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-n:])


def test_embed_puts_the_newest_lag_first_in_a_copy():
    y = np.arange(6.0)
    assert embed(y, 3, 2).tolist() == [[4, 2, 0], [5, 3, 1]]
    assert embed(np.column_stack([y, -y]), 2, 5).tolist() == [[5, 0, -5, 0]]
    assert not np.shares_memory(embed(y, 1), y)


def test_the_delay_is_the_first_zero_or_else_the_first_minimum():
    choice, centred = select_delay(SINE), SINE - SINE.mean()
    assert choice.value == 11
    assert choice.curve[7] == pytest.approx(centred[7:] @ centred[:-7] / (centred @ centred))
    assert select_delay(SINE + np.arange(2000) / 200).value in (20, 21, 22)
    assert 14 <= select_delay(datasets.lorenz(10_000), "ami").value <= 20


@pytest.mark.parametrize("method", ["fnn", "cao"])
def test_known_dimensions_in_any_unit(method):
    for unit in (1, 1e-300, 1e300):
        assert select_dim(henon(600) * unit, method=method).value == 2


def test_a_rounded_sine_gets_a_dimension_without_noise():
    first, again = (select_dim(np.round(SINE, 1), 10) for _ in range(2))
    assert 2 <= first.value <= 3
    assert np.array_equal(first.curve, again.curve)


@settings(max_examples=30)
@given(series(least=20, most=200))
def test_awkward_series_get_finite_curves(y):
    choices = select_delay(y), select_delay(y, "ami"), select_dim(y), select_dim(y, 2, "cao")
    assert all(each.value >= 1 and np.isfinite(each.curve).all() for each in choices)


def test_too_short_a_series_is_told_the_length_needed():
    with pytest.raises(ValueError, match="at least 26 values"):
        select_dim(SINE[:20], 5)
