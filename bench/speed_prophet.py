"""tsfast's Prophet against the real one: whole jobs, frames in and out."""

import logging
import resource
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import prophet
import prophet.diagnostics

from bench.prophet_cases import festivals, made_up
from bench.timing import Job, table
from tsfast.compat import prophet as ours


def cpu_seconds() -> float:
    """Return the CPU time used so far, with that of Stan, which runs as a child process."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_time(job: Job, rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = cpu_seconds()
        job()
        times.append(cpu_seconds() - start)
    return min(times)


def forecast(package: Any, history: pd.DataFrame, **settings: Any) -> pd.DataFrame:
    model = package.Prophet(**settings).fit(history)
    return model.predict(model.make_future_dataframe(365))


def cross_validate(package: Any, history: pd.DataFrame) -> Job:
    model = package.Prophet().fit(history)
    spans = {"horizon": "90 days", "period": "90 days", "initial": "730 days"}
    return partial(package.diagnostics.cross_validation, model, disable_tqdm=True, **spans)


def rows() -> Iterator[list[object]]:
    short = made_up(1000)
    jobs = {
        label: [partial(forecast, package, history, **settings) for package in (ours, prophet)]
        for label, history, settings in (
            ("1,000 days", short, {}),
            ("the same, multiplicative", short, {"seasonality_mode": "multiplicative"}),
            ("the same, with holidays", short, {"holidays": festivals()}),
            ("the same, with no bands", short, {"uncertainty_samples": 0}),
            ("10,000 days", made_up(10_000), {}),
        )
    }
    jobs["`cross_validation`, 14 cutoffs in 2,000 days"] = [
        cross_validate(package, made_up(2000)) for package in (ours, prophet)
    ]
    for label, (our_job, their_job) in jobs.items():
        our_time = best_time(our_job, 20)
        their_time = best_time(their_job, 3)
        yield [label, our_time * 1e3, their_time * 1e3, their_time / our_time]


def main() -> None:
    logging.disable(logging.WARNING)
    header = ["Job", "tsfast, CPU ms", "Prophet, CPU ms", "Times as fast"]
    table("Construct, fit, and predict the history and 365 days more", header, rows())
