"""Trains batches of small nets by backpropagation with momentum."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Training
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

LANES = 8  # the nets that the kernel trains side by side, on any instruction set


def training_seconds(training: Training, inputs: int, examples: int) -> float:
    """Return about how long one net among others trains, if it runs to the last epoch."""
    return training.max_epochs * examples * (2e-8 + 2e-10 * training.weight_count(inputs))


def train(training: Training, examples: Floats, counts: Ints, start: Floats) -> tuple[Floats, Ints]:
    """Return the trained weights, and the epochs that each net took.

    `examples` is by set, example and input, with the target last. `start` has a row for each net:
    one net for each set, or any number of them if there is a single set.
    """
    weights = start.copy()
    epochs = np.empty(len(start), dtype=np.int64)
    shared = len(examples) == 1

    def work(part: slice, stop: core.Stop) -> None:
        sets, sharing = (slice(1), len(start)) if shared else (part, 1)
        core.backprop_train(
            training, examples[sets], counts[sets], sharing, weights[part], epochs[part], stop
        )

    seconds = training_seconds(training, examples.shape[2] - 1, examples.shape[1])
    run(work, len(start), seconds, grain=LANES)
    return weights, epochs


def predict(training: Training, weights: Floats, rows: Floats) -> Floats:
    """Return one net's output for each row of inputs."""
    out = np.empty(len(rows))
    run(
        lambda part, _: core.backprop_predict(training, weights, rows[part], out[part]),
        len(rows),
        3e-9 * len(weights),
    )
    return out
