"""What components cost beside the forecast that they explain, in CPU time."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import tsfast
from bench import known_parts
from bench.known_parts import Case
from bench.timing import Job, table


def cpu_milliseconds(job: Job, rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def long_frame(cases: list[Case]) -> pd.DataFrame:
    """Return the cases as one long frame, with their columns."""
    frames = [pd.concat([case.y.rename("y"), case.x], axis=1) for case in cases]
    return pd.concat(frames, keys=range(len(cases)), names=["unique_id", "ds"]).reset_index()


def panel_times(model: object, cases: list[Case]) -> list[float]:
    """Time the fit with its forecast, the forecast alone, its components, and the past's."""
    h = cases[0].h
    rows = long_frame(cases)
    is_past = rows["ds"] < cases[0].y.index[-h]
    columns = [] if cases[0].x is None else list(cases[0].x)
    plan = rows[~is_past].drop(columns="y") if columns else None
    panel = tsfast.fit_panel(rows[is_past], model, x_cols=columns)
    jobs = [
        partial(tsfast.forecast, rows[is_past], h, model, future=plan),
        partial(panel.predict, h, plan),
        partial(panel.predict, h, plan, components=True),
        panel.components,
    ]
    whole, predict, with_components, past = (cpu_milliseconds(job, 5) for job in jobs)
    return [whole, predict, with_components - predict, past]


def rows() -> Iterator[list[object]]:
    for label, model, make, count in (
        ("Auto, 1,000 series of 120 months", tsfast.Auto(), known_parts.months, 1000),
        ("Auto, 300 of 400 days with 3 columns", tsfast.Auto(), known_parts.additive, 300),
        ("Auto, one such series", tsfast.Auto(), known_parts.additive, 1),
        ("BayesianDLS, 50 of them", tsfast.BayesianDLS(), known_parts.additive, 50),
        ("HoltWinters, 50 of 120 months", tsfast.HoltWinters(), known_parts.months, 50),
    ):
        cases = [make(np.random.default_rng(seed)) for seed in range(count)]
        yield [label, *panel_times(model, cases)]


def main() -> None:
    header = ["Job", "Fit and forecast", "Forecast alone", "Its components", "The past's"]
    table("CPU milliseconds on one thread", header, rows())
