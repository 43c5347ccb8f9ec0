"""The quantile net's examples, answers, gradient and training, against their twins."""

import awkward
import numpy as np
import pytest
from awkward import bare
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins.net_examples import example
from twins.quantile_net import Net

from pretrain.__main__ import chunk, trained, untrained
from tsfast.base.specs import QuantileNet, TrainingBatch
from tsfast.kernels import quantile_net as kernel
from tsfast.kernels.native import core
from tsfast.methods.auto.net import shipped

PERIODS = [
    (1, 0, 0, 0),
    (4, 0, 0, 0),
    (12, 0, 12, 3),
    (52.18, 0, 0, 0),
    (7, 365.25, 365.25, 9),
    (24, 168, 168, 5),
]


def series(seed, n, gaps=0.0, level=100):
    draws = np.random.default_rng(seed)
    y = level + draws.normal(0.1, 1, n).cumsum() + np.resize(draws.normal(0, 6, 12), n)
    return np.where((draws.random(n) < gaps) & (np.arange(n) > 0), np.nan, y)


@pytest.fixture(scope="module")
def training_batch():
    return TrainingBatch(*(each[:150] for each in chunk(0, 0)))


@pytest.fixture(scope="module")
def small():
    draws = np.random.default_rng(1)
    start = untrained(32, 2, draws).weights
    return QuantileNet((start + draws.normal(0, 0.02, len(start))).astype(np.float16), 32, 2)


def twin_of(net):
    return Net(net.weights, net.hidden, net.depth)


@given(
    awkward.seeds,
    st.integers(3, 600),
    st.sampled_from(PERIODS),
    st.sampled_from([0, 0.1]),
    st.sampled_from([0, 100]),
    st.integers(1, 400),
)
def test_examples_and_knots_agree_with_the_twin(simd, seed, n, periods, gaps, level, step):
    y, periods = series(seed, n, gaps, level), np.array([periods], float)
    if np.count_nonzero(~np.isnan(y)) < 2:
        return
    asked = bare(y), periods, np.array([n]), np.array([[step]])
    expected, anchor, unit = example(y, periods[0], step)
    assert_allclose(kernel.examples(*asked)[0][0, 0], expected, atol=2e-5)
    knots = anchor + unit * twin_of(shipped()).knots(expected[None])
    knots = knots if np.nanmin(y) < 0 else np.maximum(knots, 0)
    assert_allclose(kernel.quantiles(shipped(), *asked)[0], knots, atol=1e-3 * unit, rtol=1e-4)


@pytest.mark.parametrize("clip", [np.inf, 2.0])
def test_gradient_agrees_with_the_twin(simd, small, training_batch, clip):
    (loss, found), (wanted, expected) = (
        kernel.gradient(small, training_batch, clip),
        twin_of(small).gradient(training_batch, clip),
    )
    assert loss == pytest.approx(wanted, rel=1e-5)
    assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_gradient_is_the_slope_of_the_loss(simd, small, training_batch):
    found = kernel.gradient(small, training_batch)[1]
    for place in np.random.default_rng(0).choice(len(found), 60):
        nudge = 1e-6 * (np.arange(len(found)) == place)
        above, below = (
            Net(small.singles + each, 32, 2).gradient(training_batch)[0] for each in (nudge, -nudge)
        )
        assert found[place] == pytest.approx((above - below) / 2e-6, abs=1e-4, rel=1e-3)


def test_training_agrees_with_the_twin(simd, small, training_batch):
    trainer, twin = kernel.Trainer(small, 3, 50, 1e-3, 0.1), twin_of(small)
    trainer.learn(training_batch)
    twin.train(training_batch, 1e-3 * (1 - np.array([0.5, 1.5, 2.5]) / 3), 50, 0.1, trainer.clip)
    assert np.abs(trainer.weights - small.singles).max() > 1e-3
    assert_allclose(trainer.weights, twin.weights, atol=2e-5)


def test_every_instruction_set_trains_to_the_same_bits(small, training_batch):
    before, found = core.simd(), []
    for name in core.simd_available():
        core.use_simd(name)
        (trainer := kernel.Trainer(small, 3, 50, 1e-3, 0.1)).learn(training_batch)
        found.append(trainer.weights)
    core.use_simd(before)
    assert_array_equal(found, [found[0]] * len(found))


def test_pretraining_is_seeded_and_learns(training_batch):
    first, second = (trained(150, 32, 1, seed=3) for _ in range(2))
    assert_array_equal(first.weights, second.weights)
    losses = [
        kernel.gradient(each, training_batch)[0]
        for each in (untrained(32, 1, np.random.default_rng(0)), first, shipped())
    ]
    assert losses[0] > losses[1] > losses[2]


def test_shipped_weights_are_small():
    assert shipped().weights.nbytes < 3e6
