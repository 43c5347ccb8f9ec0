"""The inputs that speed is measured on."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import tsfast
from tsfast import datasets
from tsfast.base.specs import Training
from tsfast.data.panel import Panel


@dataclass(frozen=True)
class SearchJob:
    """The library is the first points of the series, and the queries are those that follow."""

    y: np.ndarray
    dim: int
    delay: int
    k: int
    library: int
    queries: int

    def run(self, search: Any = tsfast.neighbors, **settings: Any) -> Any:
        first = (self.dim - 1) * self.delay
        split = first + self.library
        return search(
            self.y[: split + self.queries], self.dim, self.delay, k=self.k,
            library=range(first, split), queries=range(split, split + self.queries), **settings,
        )  # fmt: skip

    def clouds(self) -> tuple[np.ndarray, np.ndarray]:
        """The library and the queries as a peer sees them."""
        points = tsfast.embed(self.y, self.dim, self.delay)
        return points[: self.library], points[self.library : self.library + self.queries]


def noisy_sine(n: int) -> np.ndarray:
    return np.sin(2 * np.pi * np.arange(n) / 24) + np.random.default_rng(0).normal(0, 0.3, n)


@cache
def searches() -> dict[str, SearchJob]:
    student = np.random.default_rng(0).standard_t(4, 41_000)
    return {
        "lorenz": SearchJob(datasets.lorenz(221_000), 4, 16, 5, 200_000, 20_000),
        "lorenz-10dB": SearchJob(datasets.lorenz(51_000, noise_db=10), 8, 4, 9, 40_000, 10_000),
        "student-t": SearchJob(student, 10, 1, 11, 30_000, 10_000),
        "sine-32": SearchJob(noisy_sine(41_000), 32, 1, 33, 30_000, 10_000),
        "sine-168": SearchJob(noisy_sine(26_000), 168, 1, 10, 20_000, 5_000),
    }


NET_SHAPES = ((8, 4, 16), (30, 3, 150), (40, 9, 120))  # inputs, hidden units, examples


def lessons(inputs: int, hidden: int, examples: int, nets: int, epochs: int) -> tuple[Any, ...]:
    """The arguments of `backprop.train`, for nets that all run to the last epoch."""
    training, draws = Training(hidden, epochs, tolerance=0), np.random.default_rng(0)
    start = draws.uniform(-0.5, 0.5, (nets, training.weight_count(inputs)))
    sets = draws.uniform(0.2, 0.8, (nets, examples, inputs + 1))
    return training, sets, np.full(nets, examples), start


def price_walk(n: int) -> np.ndarray:
    return np.exp(np.random.default_rng(0).normal(0, 1e-4, n).cumsum())


def bare(y: np.ndarray) -> Panel:
    return Panel(y, np.empty((0, len(y))))
