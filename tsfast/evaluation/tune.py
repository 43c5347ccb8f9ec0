"""Tunes a model by backtesting every combination of some of its settings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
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
    """The result of `tune`.

    The winner's score is a hopeful one, since it was picked from many: judge it on later data.

    Attributes
    ----------
    best : Model
        The winning model, fitted on the whole series.
    settings : dict
        Its combination from the grid.
    table : pandas.DataFrame
        A row for each combination, best first: its settings, its scores, and the `error` of one
        that could not be fitted.
    """

    best: Model
    settings: dict[str, Any]
    table: "pd.DataFrame"


def _combinations(grid: Any) -> list[dict[str, Any]]:
    """Check a grid, and return every combination of its values."""
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError(f"grid must map settings to lists, as in {{'k': [3, 5]}}, not {grid!r:.60}")
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"grid[{name!r}] must be a list of values, not {values!r:.60}")
    # The limit lets an endless iterable be refused.
    lists = [list(islice(values, MAX_COMBINATIONS + 1)) for values in grid.values()]
    count = math.prod(map(len, lists))
    if not 0 < count <= MAX_COMBINATIONS:
        raise ValueError(f"the grid needs 1 to {MAX_COMBINATIONS:,} combinations, not {count:,}")
    return [dict(zip(grid, values, strict=True)) for values in product(*lists)]


def _check_score(score: str, level: Any) -> None:
    """Refuse a score that a backtest with these levels does not give."""
    levels = check.levels(level)
    names = [*POINT_SCORES, "wape", *(f"msis-{level}" for level in levels)]
    if levels:
        names.append("wql")
    check.one_of("score", score, names)


def tune(
    model: Model,
    grid: Mapping[str, Iterable[Any]],
    y: Any,
    *,
    score: str = "rmse",
    **backtest_settings: Any,
) -> Tuned:
    """Backtest a model with every combination of some settings, and rank them by a score.

    A long search shows a progress bar on a terminal.

    Parameters
    ----------
    model : model
        The model whose settings are varied. It is not changed.
    grid : dict of str to list
        The values to try for each setting. A name such as "net.hidden" reaches into a part.
    y : list, array, series or frame
        The series, as `fit` takes it.
    score : str
        The score to rank by, as `Backtest.scores` names it: any but a coverage or "bias".
    **backtest_settings
        Further arguments of `backtest`, such as `h`, `start` and `X`.

    Returns
    -------
    Tuned
        The `best` model, fitted on all of `y`; its `settings`; and the `table` of all the scores.

    Examples
    --------
    >>> import tsfast
    >>> tsfast.tune(tsfast.Naive(), {"season": [1, 3, 4]}, [10, 12, 17, 11] * 12).settings
    {'season': 4}
    """
    import pandas as pd

    combinations = _combinations(grid)
    models = [with_settings(require_model(model), settings) for settings in combinations]
    _check_score(score, backtest_settings.get("level"))
    observed = observations(y, backtest_settings.pop("X", None))
    rows: list[dict[str, Any]] = [{} for _ in models]

    def backtest_some(part: slice, _: object) -> None:
        for row in range(part.start, part.stop):
            try:
                rows[row] = backtest(models[row], observed, **backtest_settings).scores()
            except ValueError as error:
                rows[row] = {score: np.nan, "error": str(error)}

    with progress("tuning"):
        if len(models) < thread_count():  # each backtest then has all the threads
            backtest_some(slice(0, len(models)), None)
        else:
            run(backtest_some, len(models), 1.0)
    if all("error" in row for row in rows):
        raise ValueError(f"no combination could be backtested; the first: {rows[0]['error']}")
    scores = np.array([row[score] for row in rows])
    losses = -scores if score in HIGHER_IS_BETTER else scores
    has_failed = np.array(["error" in row for row in rows])
    ranking = np.lexsort((losses, has_failed)).tolist()
    table = pd.DataFrame([combinations[row] | rows[row] for row in ranking])
    winner = ranking[0]
    return Tuned(models[winner].fit(observed), combinations[winner], table)
