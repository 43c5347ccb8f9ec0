"""`forecast` with its default model beside statsforecast's AutoETS, both with four levels."""

from collections.abc import Iterator
from functools import partial

from statsforecast.models import AutoETS

import tsfast
from bench.tasks import Task, tasks
from bench.timing import geometric_mean, race, table

LEVELS = [20, 40, 60, 80]
# Both get the same series: every so many, since AutoETS would take half an hour on all.
EVERY = {
    "m3_quarterly": 2,
    "m3_monthly": 5,
    "car_parts": 5,
    "tourism_monthly": 3,
    "nn5_daily": 1,
    "m4_hourly": 6,
}


def with_ets(task: Task, every: int) -> None:
    # The daily task is scored with no season, but tsfast models its week, and so would a user.
    season = 7 if task.about["calendar"]["freq"] == "D" else task.about["season"]
    for y in task.series[::every]:
        AutoETS(season_length=season).forecast(y[: -task.h], task.h, level=LEVELS)


def rows() -> Iterator[list[object]]:
    known, ratios = tasks(), []
    with_ets(known["m3_quarterly"], 500)
    for name, every in EVERY.items():
        task = known[name]
        ours = partial(tsfast.forecast, task.frame(task.h, every), task.h, level=LEVELS)
        times, count = (
            race({"ours": ours, "ets": partial(with_ets, task, every)}, 5),
            len(task.series[::every]),
        )
        ratios.append(times["ets"] / times["ours"])
        yield [name, count, *(1e3 * each / count for each in times.values()), ratios[-1]]
    yield ["geometric mean", "", "", "", geometric_mean(ratios)]


def main() -> None:
    table(
        "Auto with four levels",
        ["Task", "Series", "tsfast, ms a series", "AutoETS", "Times"],
        rows(),
    )
