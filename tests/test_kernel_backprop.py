import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins import backprop as twin

import tsfast
from tsfast.base.specs import Training
from tsfast.kernels import backprop


def lessons(seed, training, inputs, examples, nets, shared=False):
    draws, sets = np.random.default_rng(seed), 1 if shared else nets
    counts = draws.integers(not shared and examples // 2, examples, sets, endpoint=True)
    start = draws.uniform(-0.5, 0.5, (nets, training.weight_count(inputs)))
    return draws.uniform(0.2, 0.8, (sets, examples, inputs + 1)), counts, start


@settings(max_examples=30)
@given(
    awkward.seeds, st.integers(0, 11), st.integers(1, 9), st.integers(1, 9), st.integers(1, 19),
    st.booleans(), st.sampled_from([0, 0.02]),
)  # fmt: skip
def test_training_agrees_with_the_twin(simd, seed, hidden, inputs, count, nets, shared, tolerance):
    training = Training(hidden, 12, tolerance=tolerance)
    job = lessons(seed, training, inputs, count, nets, shared)
    (weights, epochs), (expected, their_epochs) = (
        m.train(training, *job) for m in (backprop, twin)
    )
    assert_array_equal(epochs, their_epochs)
    assert_allclose(weights, expected, atol=1e-10)
    rows = job[0][0, :, :-1].copy()
    assert_allclose(*(m.predict(training, weights[0], rows) for m in (backprop, twin)), atol=1e-12)


@pytest.mark.parametrize("hidden", [0, 1, 5, 9])
@pytest.mark.parametrize("nets", [1, 3])
def test_a_step_follows_the_gradient_by_finite_differences(simd, hidden, nets):
    training = Training(hidden, 1, learning_rate=1.0)
    examples, _, start = lessons(1, training, 4, 1, nets, shared=True)
    moved = backprop.train(training, examples, np.array([1]), start)[0][0] - start[0]

    def loss(weights):
        output = backprop.predict(training, weights, examples[0, :, :-1].copy())[0]
        return (output - examples[0, 0, -1]) ** 2 / 2

    nudges = 1e-5 * np.eye(start.shape[1])
    slopes = [(loss(start[0] + each) - loss(start[0] - each)) / 2e-5 for each in nudges]
    assert_allclose(-moved, slopes, atol=1e-9)


@pytest.mark.parametrize("hidden", [0, 4, 11])
def test_a_net_does_not_depend_on_its_lane_its_company_or_the_threads(simd, hidden):
    training = Training(hidden, 300, tolerance=0.05)
    examples, counts, start = lessons(2, training, 5, 12, 21)
    with tsfast.threads(3):
        together, epochs = backprop.train(training, examples, counts, start)
    assert len(set(epochs)) > 2
    for net in (0, 7, 20):
        own = slice(net, net + 1)
        alone = backprop.train(training, examples[own], counts[own], start[own])[0]
        assert_array_equal(alone, together[own])


def test_extreme_inputs_saturate(simd):
    rows = np.array([[1e300], [-1e300], [1e-300]])
    outputs = backprop.predict(Training(0, 1), np.array([1.0, 0.0]), rows)
    assert_allclose(outputs, [1, 0, 0.5], atol=1e-15)
