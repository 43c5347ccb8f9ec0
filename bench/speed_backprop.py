"""A whole moving-window backtest of nets, against the same epochs in a plain loop under numba."""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

import tsfast
from bench.timing import geometric_mean, race, table
from bench.workloads import NET_SHAPES, lessons, noisy_sine
from tsfast.kernels import backprop

ORIGINS, EPOCHS = 64, 500


@numba.njit(fastmath=True)
def plain_loop(examples: np.ndarray, start: np.ndarray, hidden: int) -> np.ndarray:
    inputs, weights = examples.shape[1] - 1, start.copy()
    first = weights[: hidden * (inputs + 1)].reshape(hidden, inputs + 1)
    second, units = weights[hidden * (inputs + 1) :], np.ones(hidden + 1)
    first_step, second_step = np.zeros_like(first), np.zeros_like(second)
    for _ in range(EPOCHS):
        for row in examples:
            output = second[hidden]
            for u in range(hidden):
                total = first[u, inputs]
                for i in range(inputs):
                    total += first[u, i] * row[i]
                units[u] = 1 / (1 + np.exp(-total))
                output += second[u] * units[u]
            output = 1 / (1 + np.exp(-output))
            delta = 0.1 * (row[inputs] - output) * output * (1 - output)
            for u in range(hidden):
                inner = delta * second[u] * units[u] * (1 - units[u])
                for i in range(inputs):
                    first_step[u, i] = inner * row[i] + 0.9 * first_step[u, i]
                    first[u, i] += first_step[u, i]
                first_step[u, inputs] = inner + 0.9 * first_step[u, inputs]
                first[u, inputs] += first_step[u, inputs]
            for u in range(hidden + 1):
                second_step[u] = delta * units[u] + 0.9 * second_step[u]
                second[u] += second_step[u]
    return weights


def compare(inputs: int, hidden: int, count: int) -> dict[str, float]:
    """numba is handed its examples, while the backtest also chooses, scales and forecasts."""
    training, sets, counts, start = lessons(inputs, hidden, count, ORIGINS, EPOCHS)
    trained = backprop.train(training, sets, counts, start)[0]
    np.testing.assert_allclose(trained[0], plain_loop(sets[0], start[0], hidden), atol=1e-6)
    model = tsfast.NeuralNet(
        dim=inputs, hidden=hidden, examples=count, select="recent", tolerance=0,
        max_epochs=EPOCHS, nets=1, transform=None, difference=False,
    )  # fmt: skip
    jobs = {
        "tsfast": partial(tsfast.backtest, model, noisy_sine(400 + ORIGINS), start=400),
        "numba": lambda: [plain_loop(*each, hidden) for each in zip(sets, start, strict=True)],
    }
    return race(jobs, rounds=12)


def rows() -> Iterator[list[object]]:
    ratios = []
    for inputs, hidden, count in NET_SHAPES:
        ours, theirs = compare(inputs, hidden, count).values()
        ratios.append(theirs / ours)
        yield [f"{inputs}-{hidden}-1, {count}", 1e3 * ours, 1e3 * theirs, ratios[-1]]
    yield ["geometric mean", "", "", geometric_mean(ratios)]


def main() -> None:
    header = ["Net, examples", "tsfast, ms", "numba, ms", "Times"]
    table(f"Backtests of {ORIGINS} origins and {EPOCHS} epochs", header, rows())
