"""`forecast` with its default model beside augurs' MSTL with AutoETS, both with one interval."""

from collections.abc import Iterator
from functools import partial

import augurs
import numpy as np

import tsfast
from bench.tasks import DECILES, Task, tasks
from bench.timing import geometric_mean, race, table

# augurs is told the seasons, and tsfast finds them from the dates.
SEASONS = {
    "m3_quarterly": [4],
    "m3_monthly": [12],
    "car_parts": [12],
    "tourism_monthly": [12],
    "nn5_daily": [7],
    "m4_hourly": [24, 168],
}


def with_augurs(task: Task, hidden: int) -> np.ndarray:
    """Return the point forecasts by series and step, with the last values of each hidden."""
    forecasts = []
    for y in task.series:
        model = augurs.MSTL.ets(SEASONS[task.name])
        model.fit(y[:-hidden])
        forecasts.append(model.predict(task.h, 0.8).point())
    return np.array(forecasts)


def mase(task: Task, points: list[np.ndarray]) -> float:
    """Return the MASE over seasonal naive's, of point forecasts for each of the task's windows."""
    by_step = np.reshape(points, (len(points), -1, task.h, 1))
    return task.scores(by_step.repeat(len(DECILES), axis=3))[0]


def medians(task: Task, hidden: int) -> np.ndarray:
    return tsfast.forecast(task.frame(hidden), task.h, quantiles=[0.5])["q-0.5"].to_numpy()


def rows() -> Iterator[list[object]]:
    known = tasks()
    results = []
    for name in SEASONS:
        task = known[name]
        hidden = task.cuts()[0]
        jobs = {
            "ours": partial(tsfast.forecast, task.frame(hidden), task.h, level=[80]),
            "theirs": partial(with_augurs, task, hidden),
        }
        ours, theirs = (1e3 * seconds / len(task.series) for seconds in race(jobs, 5).values())
        errors = [
            mase(task, [method(task, cut) for cut in task.cuts()])
            for method in (medians, with_augurs)
        ]
        results.append([theirs / ours, *errors])
        yield [name, len(task.series), ours, theirs, *results[-1]]
    yield ["geometric mean", "", "", "", *map(geometric_mean, np.transpose(results))]


def main() -> None:
    header = ["Task", "Series", "tsfast, ms a series", "augurs", "Times"]
    table("Auto beside augurs", [*header, "MASE: tsfast", "augurs"], rows())
