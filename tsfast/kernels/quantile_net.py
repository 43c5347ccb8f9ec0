"""The net that gives the quantiles of one step of any series: examples, answers and training."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import EXAMPLE_SIZE, KNOTS, Lessons, QuantileNet, Singles
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

_SECONDS_A_WEIGHT, _SECONDS_AN_ORIGIN = 4e-11, 8e-6


def examples(
    data: Panel, periods: Floats, origins: Ints, steps: Ints
) -> tuple[Singles, Singles, Floats]:
    """By origin and each of its `steps`: the example, its target, and its frame. `periods` and
    frames are described in csrc/pretrained/."""
    series = data.series_of(origins)
    rows, frames = origins - data.offsets[series], np.empty((*steps.shape, 3))
    found, targets = (
        np.empty((*steps.shape, EXAMPLE_SIZE), np.float32),
        np.empty(steps.shape, np.float32),
    )

    def work(part: slice, _: core.Stop) -> None:
        asked = series[part], rows[part], steps[part]
        core.net_examples(
            data.y, data.offsets, periods, *asked, found[part], targets[part], frames[part]
        )

    run(work, len(origins), _SECONDS_AN_ORIGIN + 5e-7 * steps.shape[1])
    return found, targets, frames


def quantiles(
    net: QuantileNet,
    data: Panel,
    periods: Floats,
    origins: Ints,
    steps: Ints,
    in_integers: bool = False,
) -> Floats:
    """Return the net's knots, by origin, each of that origin's `steps`, and knot.

    A step of 0 is skipped, and gets zeros. With `in_integers` the layers multiply in 16 bits, which
    is faster and moves a knot by about a thousandth of the series' noise.
    """
    series, weights = data.series_of(origins), net.singles
    rows, knots = origins - data.offsets[series], np.empty((*steps.shape, len(KNOTS)))

    def work(part: slice, stop: core.Stop) -> None:
        asked = data.y, data.offsets, periods, series[part], rows[part], steps[part]
        core.net_quantiles(weights, net.hidden, net.depth, *asked, knots[part], stop, in_integers)

    run(work, len(origins), _SECONDS_AN_ORIGIN + _SECONDS_A_WEIGHT * len(weights) * steps.shape[1])
    return knots


def gradient(net: QuantileNet, lessons: Lessons, clip: float = np.inf) -> tuple[float, Singles]:
    """The mean loss, and its gradient."""
    found = np.empty_like(net.singles)
    return core.net_gradient(net.singles, net.hidden, net.depth, *lessons, clip, found), found


@dataclass
class Trainer:
    """Adam, whose rate rises briefly and then falls in a line to nothing over `steps` batches."""

    start: QuantileNet
    steps: int
    batch: int
    rate: float
    decay: float
    clip: float = 8.0

    def __post_init__(self) -> None:
        self.weights, self.taken = self.start.singles.copy(), 0
        self._moments = np.zeros(2 * len(self.weights), np.float32)

    def learn(self, lessons: Lessons) -> float:
        """Takes a step for each whole batch, and returns the mean loss."""
        count = min(len(lessons.targets) // self.batch, self.steps - self.taken)
        if not count:
            return np.nan
        done = (self.taken + np.arange(count) + 0.5) / self.steps
        rates, net = self.rate * np.minimum(done / 0.03, 1 - done), self.start
        examples, targets, importance = (each[: count * self.batch] for each in lessons)
        adam = self._moments, rates, self.batch, self.taken, self.decay
        loss = call(
            lambda stop: core.net_train(
                self.weights,
                net.hidden,
                net.depth,
                examples,
                targets,
                importance,
                self.clip,
                *adam,
                stop,
            ),
            3 * _SECONDS_A_WEIGHT * len(self.weights) * len(targets),
        )
        self.taken += count
        return loss

    def net(self) -> QuantileNet:
        return QuantileNet(self.weights.astype(np.float16), self.start.hidden, self.start.depth)
