"""One `update` and one `predict` with a level, after a short past and after a long one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bench.timing import race, table
from bench.workloads import noisy_sine
from tsfast import AR, Auto, BayesianDLS

SHORT, LONG, STEPS = 10_000, 1_000_000, 24
SERIES = 5 + noisy_sine(LONG + STEPS)


def stream(model: Any, known: int) -> None:
    for value in SERIES[known : known + STEPS]:
        model.update(value).predict(1, level=[80])


def rows() -> Iterator[list[object]]:
    for kind in (AR, BayesianDLS, Auto):
        jobs = {
            "short": partial(stream, kind().fit(SERIES[:SHORT]), SHORT),
            "fitted": partial(stream, kind().fit(SERIES[:LONG]), LONG),
            "updated": partial(stream, kind().fit(SERIES[:SHORT]).update(SERIES[SHORT:LONG]), LONG),
        }
        short, *long = race(jobs, 15).values()
        yield [f"`{kind.__name__}()`", 1e3 * short / STEPS, *(each / short for each in long)]


def main() -> None:
    header = ["Model", "ms after 10,000", "Times as long, fitted to a million", "Updated to it"]
    table("A streamed step", header, rows())
