"""`Analog()` with no settings, on chaos and on measles."""

from collections.abc import Iterator

import numpy as np

import tsfast
from bench import data
from bench.timing import table
from tsfast import Analog, Naive, datasets


def median_nmse(result: tsfast.Backtest) -> float:
    """Each origin's squared error over the variance of its own actual values."""
    squares = ((result.forecast - result.actual) ** 2).mean(axis=1)
    return float(np.median(squares / result.actual.var(axis=1)))


def rows() -> Iterator[list[object]]:
    laser, chaos, measles = data.laser(), datasets.mackey_glass(5600), data.values("measles")

    def last_step(result: tsfast.Backtest) -> float:
        return float(np.sqrt(np.mean((result.forecast - result.actual)[:, -1] ** 2)) / chaos.std())

    def correlation(result: tsfast.Backtest) -> float:
        return result.scores()["correlation"]

    rolling = {"y": laser[:9700], "h": 100, "start": 2000, "step": 400}
    tests = [
        ("Laser, 100 steps from 20 origins, fitted once", "median NMSE", median_nmse, rolling),
        ("The same, fitted at each origin", "median NMSE", median_nmse, {**rolling, "refit": True}),
        ("Laser, the competition's split", "NMSE", median_nmse,
         {"y": laser[:1100], "h": 100, "start": 1000}),
        ("Mackey-Glass, step 84, 50 origins", "NRMSE", last_step,
         {"y": chaos[:5534], "h": 84, "start": 3000, "step": 50}),
        ("Measles, one step, second half", "correlation", correlation, {"y": measles}),
    ]  # fmt: skip
    for name, measure, score, settings in tests:
        found = [score(tsfast.backtest(model, **settings)) for model in (Analog(), Naive())]
        yield [name, measure, *found]


def main() -> None:
    table("Analog", ["Test", "Score", "Analog()", "Naive"], rows())
