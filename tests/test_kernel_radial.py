"""The radial-basis net's solve, left-out blocks, filter and paths, against their twins."""

from dataclasses import replace

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins import radial as twin

import tsfast
from tsfast.base.specs import Fading
from tsfast.data.panel import Panel
from tsfast.kernels import radial as kernel
from tsfast.kernels.rollout import rollout
from tsfast.methods.radial.examples import Examples, RadialChoices

few = settings(max_examples=15)
memories, columns = st.sampled_from([0.4, 1.5, 5.0]), st.integers(0, 2)


def trained(seed, memory, columns, noise=0.0):
    draws = np.random.default_rng(seed)
    y = tsfast.datasets.lorenz(260, dt=0.08) + draws.normal(0, 0.2, 260)
    y[[150, 151, 230]] = np.nan
    examples = Examples.of(Panel(y, draws.normal(size=(columns, 260))), False)
    return replace(examples.net(RadialChoices(memory, 1.2, 1e-2)), noise=noise), examples.data


@few
@given(
    awkward.seeds,
    st.integers(1, 330),
    st.integers(1, 9),
    st.integers(0, 12),
    st.sampled_from([24, 48]),
)
def test_solve_agrees_with_the_twin(simd, seed, count, terms, blocks, length):
    draws, blocks = np.random.default_rng(seed), min(blocks, (count - 1) // length)
    centres, targets = draws.normal(size=(count, terms)), draws.normal(size=count)
    found = kernel.solve(centres, targets, 0.01, blocks, length)
    assert_allclose(found.alphas, twin.solve(centres, targets, 0.01), atol=1e-7)
    for block, first in enumerate(range(count - blocks * length, count, length)):
        expected, own = (
            twin.solve(centres, targets, 0.01, range(first, first + length)),
            slice(first, first + length),
        )
        assert_allclose(found.left_alphas[block], expected, atol=1e-7)
        assert_allclose(
            found.errors[block],
            targets[own] - twin.units(centres[own], centres) @ expected,
            atol=1e-7,
        )


def test_the_ridge_grows_until_the_matrix_can_be_factored(simd):
    found = kernel.solve(np.zeros((40, 2)), np.ones(40), 0.0)
    assert 0 < found.ridge < 1e-10
    assert found.alphas.sum() == pytest.approx(1)


@few
@given(awkward.seeds, st.integers(20, 200))
def test_the_choice_of_centres_agrees_with_the_twin(simd, seed, count):
    points = np.random.default_rng(seed).integers(-9, 9, (count, 3)).astype(float)
    assert_array_equal(kernel.spread(points, 3, 20), twin.spread(points, 3, 20))


@few
@given(awkward.seeds, memories, columns)
def test_paths_and_the_blended_step_agree_with_the_twin(simd, seed, memory, columns):
    (net, data), origins = trained(seed, memory, columns), np.array([20, 50, 90, 120, 200])
    shares = np.linspace(0.8, 1, 5)
    found = kernel.paths(net, data, np.outer(shares, net.alphas), origins, 6)
    for own, share, origin in zip(found, shares, origins, strict=True):
        window = data.y[:origin][::-1][: net.dim]
        assert_allclose(
            own,
            twin.path(replace(net, alphas=share * net.alphas), window, data.x, origin, 6)[5::-1],
            atol=1e-7,
        )
    given = replace(data, y=data.y * net.spread + net.mean)
    blended = rollout(given, [kernel.radial_stepper(net, given, False)], origins[-1:], 6)
    assert_allclose(blended[0], found[-1] * net.spread + net.mean, atol=1e-6)


@few
@given(awkward.seeds, memories, columns)
def test_smoothing_agrees_with_the_twin(simd, seed, memory, columns):
    net, data = trained(seed, memory, columns, 1e-3)
    assert_allclose(kernel.smooth(net, data), twin.smooth(net, data.y, data.x), atol=1e-5)


@few
@given(awkward.seeds, memories, columns, st.sampled_from([0, 1e-3]), st.sampled_from([1, 20]))
def test_forecasts_agree_with_the_twin(simd, seed, memory, columns, noise, h):
    (net, data), origins, fading = (
        trained(seed, memory, columns, noise),
        np.array([17, 90, 235]),
        Fading(2, 3, 0.01, 0.5),
    )
    expected = [twin.forecast(net, data.y[:end], data.x, fading, h) for end in origins]
    assert_allclose(kernel.forecast(net, data, fading, origins, h), expected, atol=1e-4)


def test_threads_share_a_net():
    (net, data), found = trained(0, 5.0, 1, 1e-3), []
    for count in (1, 3):
        with tsfast.threads(count):
            found.append(kernel.forecast(net, data, Fading(2, 3, 0.3, 1), np.arange(20, 260), 30))
    assert_array_equal(*found)
