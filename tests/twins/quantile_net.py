"""The quantile net's layers, its loss, the loss's gradient, and Adam, in double precision."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import BASES, INPUTS, KNOTS, OUTPUTS, TrainingBatch

_LEAK = 0.0625
_STARTS = np.array([-3, -2.4, -1.9, -1.4, -0.85, -0.5, -0.25, 0, 0.25, 0.5, 0.85, 1.4, 1.9, 2.4, 3])


class Net:
    """Each layer is a matrix whose last row holds the biases."""

    def __init__(self, weights: Floats, hidden: int, depth: int) -> None:
        shapes = [(INPUTS + 1, hidden), *[(hidden + 1, hidden)] * depth, (hidden + 1, OUTPUTS)]
        self.weights = np.array(weights, np.float64)
        parts = np.split(self.weights, np.cumsum(np.prod(shapes, axis=1))[:-1])
        self.layers = [each.reshape(shape) for each, shape in zip(parts, shapes, strict=True)]

    def _forward(self, examples: Floats) -> tuple[list[Floats], list[Floats]]:
        states, sums = [examples[:, :INPUTS]], []
        for number, layer in enumerate(self.layers):
            sums.append(states[-1] @ layer[:-1] + layer[-1])
            states.append(
                np.maximum(sums[-1], _LEAK * sums[-1])
                + (states[-1] if 0 < number < len(self.layers) - 1 else 0)
            )
        return states, sums

    @staticmethod
    def _parts(examples: Floats, outputs: Floats) -> tuple[Floats, Floats, Floats]:
        """The middle, the logarithm of the spread, and the knots in spreads."""
        middle, free = np.sum(outputs[:, :BASES] * examples[:, INPUTS:], axis=1), outputs[:, -1]
        return middle, free / np.sqrt(1 + (free / 5) ** 2), _STARTS + outputs[:, BASES:-1]

    def knots(self, examples: Floats) -> Floats:
        middle, log_spread, knots = self._parts(examples, self._forward(examples)[1][-1])
        return np.sort(middle[:, None] + np.exp(log_spread)[:, None] * knots)

    def gradient(self, training_batch: TrainingBatch, clip: float = np.inf) -> tuple[float, Floats]:
        examples, targets, importance = (each.astype(np.float64) for each in training_batch)
        states, sums = self._forward(examples)
        middle, log_spread, knots = self._parts(examples, sums[-1])
        misses = (targets - middle) / np.exp(log_spread)
        errors = misses[:, None] - knots
        of_knots = ((errors < 0) - np.array(KNOTS)) * 4 / len(KNOTS)
        loss, pulls = log_spread - np.sum(of_knots * errors, axis=1), of_knots.sum(axis=1)
        of_gates = (pulls / np.exp(log_spread))[:, None] * examples[:, INPUTS:]
        of_spread = ((1 + pulls * misses) / (1 + (sums[-1][:, -1] / 5) ** 2) ** 1.5)[:, None]
        lengths = np.linalg.norm(of_gates, axis=1, keepdims=True)
        kept, shares = np.minimum(clip / lengths, 1), importance / len(targets)
        slopes = (
            np.hstack([kept * of_gates, of_knots, np.maximum(of_spread, -2 * clip)])
            * shares[:, None]
        )
        found, blame = [], np.zeros(1)
        for number in range(len(self.layers))[::-1]:
            found += [slopes.sum(axis=0), (states[number].T @ slopes).ravel()]
            if number:
                blame = blame + slopes @ self.layers[number][:-1].T
                slopes = blame * np.where(sums[number - 1] > 0, 1, _LEAK)
        return float(shares @ loss), np.concatenate(found[::-1])

    def train(
        self, training_batch: TrainingBatch, rates: Floats, batch: int, decay: float, clip: float
    ) -> None:
        means, squares = np.zeros((2, len(self.weights)))
        for step, rate in enumerate(rates, 1):
            own = TrainingBatch(
                *(each[(step - 1) * batch : step * batch] for each in training_batch)
            )
            gradient = self.gradient(own, clip)[1]
            means, squares = 0.9 * means + 0.1 * gradient, 0.99 * squares + 0.01 * gradient**2
            stride = rate * np.sqrt(1 - 0.99**step) / (1 - 0.9**step)
            self.weights -= rate * decay * self.weights + stride * means / (np.sqrt(squares) + 1e-7)
