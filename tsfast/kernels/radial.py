"""The radial-basis net: its solve, its left-out paths, its Kalman filter and its forecasts."""

from typing import NamedTuple

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Fading, Lags, RadialWeights
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run
from tsfast.kernels.rollout import Stepper, carry_forward


class Solution(NamedTuple):
    """The units' weights, `alphas`, and the ridge with which they could be solved for.

    `left_alphas` and `errors` have a row for each block that was left out.
    """

    alphas: Floats
    ridge: float
    left_alphas: Floats
    errors: Floats


def solve(
    centres: Floats, targets: Floats, ridge: float, blocks: int = 0, length: int = 24
) -> Solution:
    """Solve for the units' weights, with all the centres and without each of some blocks.

    The blocks are the last centres, `length` each, which is a multiple of 24.
    """
    count = len(centres)
    alphas = np.empty(count)
    left = np.empty((blocks, count))
    errors = np.empty((blocks, length))
    used = call(
        lambda stop: core.radial_solve(centres, targets, ridge, alphas, left, errors, stop),
        1e-11 * count**3,
    )
    return Solution(alphas, used, left, errors)


def spread(points: Floats, kept: int, wanted: int) -> Ints:
    """Return the rows of the last `kept` points, and then of each furthest from those taken."""
    chosen = np.empty(wanted, dtype=np.int64)
    call(lambda stop: core.radial_spread(points, kept, chosen, stop), 1e-10 * wanted * points.size)
    return chosen


def _native(net: RadialWeights, data: Panel) -> core.Radial:
    return core.Radial(net, data.y, carry_forward(data.x))


def _step_seconds(net: RadialWeights) -> float:
    """Return about how long the net takes for one answer."""
    return 5e-11 * len(net.centres) * (len(net.weights) + 30)


def paths(net: RadialWeights, data: Panel, alphas: Floats, origins: Ints, h: int) -> Floats:
    """Return fed-back forecasts by origin and step. Each origin has its own row of `alphas`."""
    out = np.empty((len(origins), h))
    _native(net, data).paths(alphas, origins, out)
    return out


def smooth(net: RadialWeights, data: Panel) -> Floats:
    """Return the series as the net's Kalman filter leaves it."""
    out = np.empty(len(data.y))
    native = _native(net, data)
    call(lambda stop: native.smooth(out, stop), 2 * len(data.y) * _step_seconds(net))
    return out


def forecast(net: RadialWeights, data: Panel, fading: Fading, origins: Ints, h: int) -> Floats:
    """Return the forecasts by origin and step, which fade as nearby paths part."""
    out = np.empty((len(origins), h))
    native = _native(net, data)
    filter_steps = 200 if net.noise > 0 else 0
    steps = 4 * h + filter_steps + np.count_nonzero(np.isnan(data.y[-100_000:])) / len(origins)
    run(
        lambda part, stop: native.forecast(fading, origins[part], out[part], stop),
        len(origins),
        steps * _step_seconds(net),
    )
    return out


def radial_stepper(net: RadialWeights, data: Panel, difference: bool) -> Stepper:
    """Return the net made ready for a blend, in which it has no filter."""
    values = np.ascontiguousarray(np.vstack([data.y, data.x[:, : len(data.y)]]))
    native = core.RadialStepper(_native(net, data), Lags(net.dim, 1, difference), values, data.y)
    return Stepper(native, _step_seconds(net), 1)
