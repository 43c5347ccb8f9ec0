"""Backtests every combination of some settings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.base import checks as check
from tsfast.data.inputs import observations
from tsfast.evaluation.backtest import backtest
from tsfast.evaluation.scores import HIGHER_IS_BETTER, POINT_SCORES
from tsfast.kernels.parallel import progress, run, thread_count
from tsfast.models.base import Model, require_model, with_settings

if TYPE_CHECKING:
    import pandas as pd

MAX_COMBINATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Tuned:
    """`best` is the winning model, fitted on the whole series, and `settings` its part of the
    grid. `table` has a row for each combination, best first: its settings, its scores, and the
    `error` of one that could not be fitted. The winner's score is a hopeful one, since it was
    picked from many: judge it on later data."""

    best: Model
    settings: dict[str, Any]
    table: "pd.DataFrame"


def _combinations(grid: Any) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError(f"grid must map settings to lists, as in {{'k': [3, 5]}}, not {grid!r:.60}")
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"grid[{name!r}] must be a list of values, not {values!r:.60}")
    lists = [list(zip(range(MAX_COMBINATIONS + 1), each, strict=False)) for each in grid.values()]
    count = math.prod(map(len, lists))
    if not 0 < count <= MAX_COMBINATIONS:
        raise ValueError(f"the grid needs 1 to {MAX_COMBINATIONS:,} combinations, not {count:,}")
    return [{n: value for n, (_, value) in zip(grid, c, strict=True)} for c in product(*lists)]


def tune(
    model: Model,
    grid: Mapping[str, Iterable[Any]],
    y: Any,
    *,
    score: str = "rmse",
    **backtest_settings: Any,
) -> Tuned:
    """Backtests `model` with every combination of the grid's settings, and ranks them by `score`.

    A name such as "net.hidden" reaches into a part. Other keywords go to `backtest`. Long
    searches show a progress bar on a terminal.

    score: one of those of `Backtest.scores`.
    """
    import pandas as pd

    combinations = _combinations(grid)
    models = [with_settings(require_model(model), settings) for settings in combinations]
    levels = check.levels(backtest_settings.get("level"))
    check.one_of(
        "score",
        score,
        (*POINT_SCORES, *(f"msis-{level}" for level in levels), *["wql"] * bool(levels)),
    )
    observed = observations(y, backtest_settings.pop("X", None))
    rows: list[dict[str, Any]] = [{} for _ in models]

    def work(part: slice, _: object) -> None:
        for row in range(part.start, part.stop):
            try:
                rows[row] = backtest(models[row], observed, **backtest_settings).scores()
            except ValueError as error:
                rows[row] = {score: np.nan, "error": str(error)}

    with progress("tuning"):
        if len(models) < thread_count():  # each backtest then has all the threads
            work(slice(0, len(models)), None)
        else:
            run(work, len(models), 1.0)
    if all("error" in row for row in rows):
        raise ValueError(f"no combination could be backtested; the first: {rows[0]['error']}")
    losses = np.array([row[score] for row in rows]) * (-1 if score in HIGHER_IS_BETTER else 1)
    order = np.lexsort((losses, ["error" in row for row in rows])).tolist()
    table = pd.DataFrame([combinations[row] | rows[row] for row in order])
    return Tuned(models[order[0]].fit(observed), combinations[order[0]], table)
