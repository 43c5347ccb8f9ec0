"""The net that gives the quantiles of one step of any series: examples, answers and training."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import EXAMPLE_SIZE, KNOTS, QuantileNet, Singles, TrainingBatch
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

_WARM_UP_SHARE = 0.03  # of the steps, in which the rate rises
_SECONDS_A_WEIGHT = 4e-11
_SECONDS_AN_ORIGIN = 8e-6


def examples(
    data: Panel, periods: Floats, origins: Ints, steps: Ints
) -> tuple[Singles, Singles, Floats]:
    """Return the examples, their targets and their frames, by origin and each of its `steps`.

    `periods` and frames are described in csrc/pretrained/.
    """
    series = data.series_of(origins)
    rows = origins - data.offsets[series]
    frames = np.empty((*steps.shape, 3))
    inputs = np.empty((*steps.shape, EXAMPLE_SIZE), np.float32)
    targets = np.empty(steps.shape, np.float32)

    def work(part: slice, _: core.Stop) -> None:
        asked = series[part], rows[part], steps[part]
        core.net_examples(
            data.y, data.offsets, periods, *asked, inputs[part], targets[part], frames[part]
        )

    run(work, len(origins), _SECONDS_AN_ORIGIN + 5e-7 * steps.shape[1])
    return inputs, targets, frames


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
    series = data.series_of(origins)
    weights = net.singles
    rows = origins - data.offsets[series]
    knots = np.empty((*steps.shape, len(KNOTS)))

    def work(part: slice, stop: core.Stop) -> None:
        asked = data.y, data.offsets, periods, series[part], rows[part], steps[part]
        core.net_quantiles(weights, net.hidden, net.depth, *asked, knots[part], stop, in_integers)

    run(work, len(origins), _SECONDS_AN_ORIGIN + _SECONDS_A_WEIGHT * len(weights) * steps.shape[1])
    return knots


def gradient(
    net: QuantileNet, training_batch: TrainingBatch, clip: float = np.inf
) -> tuple[float, Singles]:
    """Return the mean loss of some examples, and its gradient by the weights."""
    slopes = np.empty_like(net.singles)
    return core.net_gradient(
        net.singles, net.hidden, net.depth, *training_batch, clip, slopes
    ), slopes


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
        self.weights = self.start.singles.copy()
        self.taken = 0
        self._moments = np.zeros(2 * len(self.weights), np.float32)

    def learn(self, training_batch: TrainingBatch) -> float:
        """Take a step for each whole batch, and return the mean loss."""
        count = min(len(training_batch.targets) // self.batch, self.steps - self.taken)
        if not count:
            return np.nan
        done = (self.taken + np.arange(count) + 0.5) / self.steps
        rates = self.rate * np.minimum(done / _WARM_UP_SHARE, 1 - done)
        net = self.start
        examples, targets, importance = (array[: count * self.batch] for array in training_batch)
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
        """Return the net as it now is, in half precision."""
        return QuantileNet(self.weights.astype(np.float16), self.start.hidden, self.start.depth)
