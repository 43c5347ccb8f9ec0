"""Batches of nets against the same loop under numba, one net at a time."""

import cProfile
import pstats
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
from sklearn.neural_network import MLPRegressor

import tsfast
from bench import data
from bench.paper_similar import MEASLES_SDSL
from bench.timing import geometric_mean, on_threads, race, table
from bench.workloads import NET_SHAPES, lessons
from tsfast.kernels import backprop
from tsfast.models.base import with_settings
from tsfast.reference import backprop as twin

NETS, EPOCHS = 32, 500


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
    """Seconds a net. The twin runs a fiftieth of the epochs, and is scaled up."""
    training, sets, counts, start = lessons(inputs, hidden, count, NETS, EPOCHS)
    batch = partial(backprop.train, training, sets, counts, start)
    np.testing.assert_allclose(batch()[0][0], plain_loop(sets[0], start[0], hidden), atol=1e-6)
    full_batch = MLPRegressor(
        hidden_layer_sizes=(hidden,), activation="logistic", solver="sgd", batch_size=count,
        learning_rate_init=0.1, max_iter=EPOCHS, n_iter_no_change=EPOCHS,
    )  # fmt: skip
    times = race(
        {
            "batch": batch,
            "numba": lambda: [plain_loop(sets[net], start[net], hidden) for net in range(8)],
            "alone": partial(backprop.train, training, sets[:1], counts[:1], start[:1]),
            "twin": partial(twin.train, *lessons(inputs, hidden, count, NETS, EPOCHS // 50)),
            "sklearn": partial(full_batch.fit, sets[0, :, :-1], sets[0, :, -1]),
        },
        rounds=12,
        patience=2.5,
    )
    nets = {"batch": NETS, "numba": 8, "twin": NETS / 50}
    return {name: taken / nets.get(name, 1) for name, taken in times.items()}


def rows() -> Iterator[list[object]]:
    found = []
    for inputs, hidden, count in NET_SHAPES:
        times = compare(inputs, hidden, count)
        found.append([times[name] / times["batch"] for name in ("numba", "twin", "sklearn")])
        found[-1].append(times["numba"] / times["alone"])
        yield [f"{inputs}-{hidden}-1, {count}", times["batch"] * 1e3, *found[-1]]
    yield ["geometric mean", "", *map(geometric_mean, zip(*found, strict=True))]


def backtest_row() -> list[object]:
    model = with_settings(MEASLES_SDSL, {"max_epochs": 10_000})
    job, profile = partial(tsfast.backtest, model, data.values("measles")), cProfile.Profile()
    times = race({"one": job, "two": on_threads(2, job)}, rounds=9, patience=8)
    # On a worker, nested work stays on the thread, where the profiler sees it.
    tsfast.kernels.parallel.call(lambda _: profile.runcall(job), 1.0)
    stats = pstats.Stats(profile)
    kernels = sum(row[2] for (file, _, name), row in stats.stats.items() if name == "work")
    return [times["one"] * 1e3, f"{kernels / stats.total_tt:.1%}", times["one"] / times["two"]]


def main() -> None:
    header = ["Net, examples", "ms a net", "Times numba", "Times the twin", "Times scikit-learn"]
    table(f"Backpropagation, {EPOCHS} epochs", [*header, "A net alone: times numba"], rows())
    header = ["ms on one thread", "Share in the kernels", "Two threads over one"]
    table("The measles SDSL backtest, 216 nets", header, [backtest_row()])
