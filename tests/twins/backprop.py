"""Backpropagation with momentum, example by example, for all the nets at once."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Training


def _with_bias(values: Floats) -> Floats:
    return np.concatenate([values, np.ones((len(values), 1))], axis=1)


def _forward(hidden: int, weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """With a row for each net: what feeds the output unit, and the output."""
    feed = _with_bias(inputs)
    if hidden:
        first = weights[:, : hidden * feed.shape[1]].reshape(len(weights), hidden, -1)
        feed = _with_bias(0.5 + 0.5 * np.tanh(np.einsum("nui,ni->nu", first, feed) / 2))
    return feed, 0.5 + 0.5 * np.tanh(np.sum(weights[:, -feed.shape[1] :] * feed, axis=1) / 2)


def predict(training: Training, weights: Floats, rows: Floats) -> Floats:
    return _forward(training.hidden, np.tile(weights, (len(rows), 1)), rows)[1]


def train(training: Training, examples: Floats, counts: Ints, start: Floats) -> tuple[Floats, Ints]:
    hidden, nets = training.hidden, len(start)
    examples, counts = (
        np.broadcast_to(examples, (nets, *examples.shape[1:])),
        np.resize(counts, nets),
    )
    weights, velocity = start.copy(), np.zeros_like(start)
    epochs, going = np.zeros(nets, dtype=np.int64), counts > 0
    while going.any():
        squares = np.zeros(nets)
        for e in range(counts.max()):
            inputs, moving = examples[:, e, :-1], (going & (e < counts))[:, None]
            feed, output = _forward(hidden, weights, inputs)
            error = examples[:, e, -1] - output
            delta = (error * output * (1 - output))[:, None]
            descent = delta * feed
            if hidden:
                inner = delta * weights[:, -hidden - 1 : -1] * feed[:, :-1] * (1 - feed[:, :-1])
                first = inner[:, :, None] * _with_bias(inputs)[:, None]
                descent = np.concatenate([first.reshape(nets, -1), descent], axis=1)
            step = training.learning_rate * descent + training.momentum * velocity
            np.copyto(velocity, step, where=moving)
            weights += step * moving
            squares += error**2 * moving[:, 0]
        epochs += going
        going &= (epochs < training.max_epochs) & (squares / 2 > training.tolerance)
    return weights, epochs
