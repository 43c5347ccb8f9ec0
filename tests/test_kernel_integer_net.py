"""The quantile net in 16-bit integers, beside the same net in floats."""

import awkward
import numpy as np
from awkward import bare
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tsfast.base.specs import QuantileNet
from tsfast.kernels.native import core
from tsfast.kernels.quantile_net import quantiles
from tsfast.methods.auto.net import shipped

MONTHS = np.array([[12.0, 0, 0, 0]])


def monthly(seed, length):
    draws = np.random.default_rng(seed)
    season = np.resize(draws.normal(0, 6, 12), length)
    return bare(100 + draws.normal(0.1, 1, length).cumsum() + season)


@settings(max_examples=15)
@given(awkward.seeds, st.integers(6, 300))
def test_knots_move_by_a_tiny_share_of_their_width(simd, seed, length):
    asked = monthly(seed, length), MONTHS, np.array([length]), np.arange(1, 71)[None]
    exact = quantiles(shipped(), *asked)[0]
    rounded = quantiles(shipped(), *asked, in_integers=True)[0]
    assert (np.abs(rounded - exact).max(axis=1) < 2e-3 * np.ptp(exact, axis=1)).all()
    assert (rounded != exact).any()


def test_weights_of_one_size_do_not_overflow_the_sums(simd):
    weights = np.full(len(shipped().weights), 1 / 128, np.float16)
    net = QuantileNet(weights, shipped().hidden, shipped().depth)
    asked = monthly(0, 60), MONTHS, np.array([60]), np.array([[1, 9]])
    exact = quantiles(net, *asked)
    rounded = quantiles(net, *asked, in_integers=True)
    assert np.abs(rounded - exact).max() < 1e-2 * np.abs(exact).max()


def test_bits_depend_neither_on_the_instruction_set_nor_on_other_examples():
    data = monthly(1, 90)
    steps = np.tile(np.arange(1, 31), (3, 1))
    active = core.simd()
    alone = quantiles(shipped(), data, MONTHS, np.array([90]), np.array([[30]]), True)
    try:
        for name in core.simd_available():
            core.use_simd(name)
            together = quantiles(shipped(), data, MONTHS, np.array([40, 60, 90]), steps, True)
            assert_array_equal(together[-1, -1], alone[0, 0])
    finally:
        core.use_simd(active)


def test_a_step_of_zero_is_skipped():
    asked = shipped(), monthly(2, 50), MONTHS, np.array([50])
    knots = quantiles(*asked, np.array([[3, 0, 5]]))[0]
    assert_array_equal(knots[[0, 2]], quantiles(*asked, np.array([[3, 5]]))[0])
    assert not knots[1].any()
