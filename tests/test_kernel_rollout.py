"""The forecast loop, with its analog and net steps, against their twins."""

from functools import partial

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import analog, net
from twins import rollout as twin

from tsfast.base.specs import (
    LOCALS,
    SELECTIONS,
    UNLIMITED,
    AnalogSpec,
    Lags,
    NetSpec,
    Training,
)
from tsfast.data.panel import Panel
from tsfast.kernels.analog import analog_stepper, interpolate
from tsfast.kernels.net import net_stepper, train_whole
from tsfast.kernels.rollout import rollout

H = 4


@st.composite
def problems(draw, shapes, most=700, delays=(1, 3)):
    """Panel, lags, and origins whose last windows are whole."""
    y = draw(awkward.series(80, most, shapes, scales=[1.0]))
    y[-30:] = np.nan_to_num(y[-30:])
    draws = np.random.default_rng(draw(awkward.seeds))
    x = draws.normal(size=(draw(st.sampled_from([0, 0, 2])), len(y) + H))
    lags = Lags(
        draw(st.integers(1, 5)), draw(st.sampled_from(delays)), draw(st.booleans()),
        draw(st.booleans()), draw(st.sampled_from([UNLIMITED, 60])),
    )  # fmt: skip
    return Panel(y, x, 5), lags, len(y) - np.array([9, 4, 3, 0])


def analog_recipe(data, lags, k, local):
    weights = 0.5 ** (np.arange(lags.dim * (1 + len(data.x))) % 3)
    return AnalogSpec(lags, weights, k, local, theta=2.0, ridge=1e-2)


def prepared(data, spec):
    whole = train_whole(data, spec, range(1, H + 1)) if spec.select == "all" else None
    return net_stepper(data, spec, whole)


@given(
    problems(("noise", "walk", "chaos", "heavy")),
    st.sampled_from([1, 3, 17, 1000]), st.sampled_from(LOCALS), st.booleans(),
)  # fmt: skip
def test_analogues_agree_with_the_twin(simd, problem, k, local, direct):
    data, lags, origins = problem
    spec = analog_recipe(data, lags, k, local)
    found = rollout(data, [analog_stepper(data, spec, 10**5)], origins, H, direct=direct)
    expected = twin.rollout(data, [partial(analog.step, spec)], origins, H, direct=direct)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@given(problems(("ties", "cycle", "constant", "sparse")), st.integers(1, 9))
def test_tied_analogues_are_taken_in_the_twins_order(simd, problem, k):
    data, lags, origins = problem
    spec = analog_recipe(data, lags, k, "mean")
    found = rollout(data, [analog_stepper(data, spec, 10**5)], origins, H, direct=True)
    expected = twin.rollout(data, [partial(analog.step, spec)], origins, H, direct=True)
    assert_allclose(found, expected, atol=1e-12)


@settings(max_examples=25)
@given(
    problems(("noise", "walk"), 120, [1]),
    st.sampled_from(SELECTIONS), st.sampled_from([0.0, 2.0]), st.booleans(), awkward.seeds,
)  # fmt: skip
def test_nets_agree_with_the_twin(simd, problem, select, power, direct, seed):
    data, lags, origins = problem
    spec = NetSpec(
        lags, Training(3, 2), select, 7, 2, power, seed, int(origins[0]), 3.0 * (seed % 2)
    )
    found = rollout(data, [prepared(data, spec)], origins, H, direct=direct)
    expected = twin.rollout(data, [partial(net.step, spec)], origins, H, direct=direct)
    assert_allclose(found, expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("difference", [False, True])
def test_a_blend_is_fed_back_to_both_parts(simd, difference):
    data = Panel(np.random.default_rng(0).normal(size=90).cumsum(), np.empty((0, 90)))
    lags, origins, shares = Lags(3, 1, difference), np.array([80, 90]), (0.3, 0.7)
    nets = NetSpec(lags, Training(2, 3), "all", UNLIMITED, trained_on=80)
    near = analog_recipe(data, lags, 3, "mean")
    parts = [prepared(data, nets), analog_stepper(data, near, 8)]
    found = rollout(data, parts, origins, H, shares=shares)
    steps = [partial(net.step, nets), partial(analog.step, near)]
    assert_allclose(found, twin.rollout(data, steps, origins, H, shares=shares), atol=1e-9)
    finished = np.tensordot(shares, [rollout(data, [part], origins, H) for part in parts], 1)
    assert np.abs(found - finished)[:, 1:].max() > 0.01


def test_interpolation_follows_a_smooth_curve_and_keeps_a_line_straight():
    fine = np.arange(400) / 4
    assert_allclose(
        interpolate(np.sin(fine[::4] / 2), 4)[16:-20], np.sin(fine / 2)[16:-20], atol=0.01
    )
    assert_allclose(interpolate(fine[::4], 4)[16:-20], fine[16:-20], atol=1e-12)
