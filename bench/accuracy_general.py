"""The default, and its pooled form, on sixteen public tasks beside published figures."""

from collections.abc import Iterator

import numpy as np

import tsfast
from bench.tasks import DECILES, Task, tasks
from bench.timing import geometric_mean, table

PEERS = ("TiRex", "AutoARIMA")


def scores(task: Task, model: tsfast.Auto) -> tuple[float, float, float]:
    found = [
        tsfast.forecast(task.frame(hidden), task.h, model, quantiles=DECILES).filter(like="q-")
        for hidden in task.cuts()
    ]
    return task.scores(np.reshape(found, (len(found), -1, task.h, len(DECILES))))


def rows() -> Iterator[list[str]]:
    found = []
    for task in tasks().values():
        ours = np.array([scores(task, tsfast.Auto(pooled=each)) for each in (False, True)]).T
        mase, wql = ([task.published(peer, name) for peer in PEERS] for name in ("mase", "wql"))
        found.append([*ours[0], *mase, *ours[1], *wql, *ours[2]])
        yield [task.name, *(f"{each:.3f}" for each in found[-1])]
    means = [*map(geometric_mean, np.transpose(found)[:-2]), *np.mean(found, axis=0)[-2:]]
    yield ["mean", *(f"{each:.3f}" for each in means)]


def main() -> None:
    header = [
        f"{score}: {each}" for score in ("MASE", "WQL") for each in ("Auto", "pooled", *PEERS)
    ]
    table("Over seasonal naive", ["Task", *header, "In 80%: Auto", "pooled"], rows())
