"""Backtests all the series of a long frame in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tsfast import plot
from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.data.frame_style import FrameStyle
from tsfast.data.frames import is_dask
from tsfast.data.ids import SeriesIds
from tsfast.data.notices import each_kind_once, notify
from tsfast.data.rows import Rows
from tsfast.distributions.table import Request
from tsfast.evaluation.backtest import Backtest, as_backtest
from tsfast.evaluation.rolling import refit_interval
from tsfast.evaluation.scores import score_names
from tsfast.kernels.parallel import progress
from tsfast.models.base import Model
from tsfast.panels.cutoffs import Plan, pooled_stages
from tsfast.panels.dask import Answer, by_series, pooled_once
from tsfast.panels.job import Job, checked_names
from tsfast.panels.scoring import EXTRAS, over_all, scores_and_extras
from tsfast.panels.windows import Windows, windows_of

CUTOFF = "cutoff"
_USUALLY_DRAWN = 4
_MOST_DRAWN = 12


@dataclass(frozen=True)
class FrameBacktest:
    """The backtest of a frame that is in memory. `ids` are those of the series and the totals."""

    job: Job
    request: Request
    style: FrameStyle
    ids: SeriesIds
    windows: Windows

    @staticmethod
    def of(job: Job, plan: Plan, data: Any, stages: Any = None) -> "FrameBacktest":
        """Run the backtest. `stages` are given where `data` is only a part of a pooled panel."""
        table = job.table_of(data)
        style = FrameStyle.of(data, table)
        plan = replace(plan, request=replace(plan.request, deciles=bool(plan.request.levels)))
        with each_kind_once(), progress("backtesting"):
            ids, windows = windows_of(job, Rows.of(table, job.x_names), style, plan, stages)
        return FrameBacktest(job, plan.request, style, ids, windows)

    @cached_property
    def members(self) -> dict[Any, int]:
        """The series that have a window, by id."""
        return {
            self.ids.keys[member]: member for member in np.unique(self.windows.members).tolist()
        }

    def one(self, key: Any) -> Backtest:
        """Return the backtest of one series."""
        if (member := self.members.get(tuple(key) if isinstance(key, list) else key)) is None:
            raise ValueError(f"the backtest has no series {key!r}")
        return as_backtest(self.windows.rolled(member), self.request, type(self.job.model).__name__)

    def to_frame(self) -> Any:
        """Return the frame that `PanelBacktest.to_frame` describes."""
        windows = self.windows
        names = self.job.names
        h = self.request.h
        times = {names.time: windows.targets.ravel(), CUTOFF: windows.cutoffs.repeat(h)}
        columns = {names.target: windows.actual.ravel()} | windows.table.columns(self.request)
        return self.style.answer(self.ids, windows.members.repeat(h), times, columns)

    def _scores(self, season: int, names: Sequence[str]) -> dict[str, Floats]:
        rows = [scores_and_extras(self.one(key), season) for key in self.members]
        return {name: np.array([row[name] for row in rows], dtype=np.float64) for name in names}

    def scores(self, season: int, names: Sequence[str]) -> Any:
        """Return a frame of some scores by series."""
        members = np.unique(self.windows.members)
        return self.style.answer(self.ids, members, {}, self._scores(season, names))


def _over_all(scores: Any, job: Job, levels: Sequence[float]) -> dict[str, Floats]:
    """Pool a frame of scores by series. Totals are left out, since they repeat the series."""
    import narwhals as nw

    frame = nw.from_native(scores).lazy().drop_nulls(job.names.ids or None).collect()
    names = [*score_names(levels), *EXTRAS]
    pooled = over_all({name: frame[name].to_numpy() for name in names}, levels)
    return {name: np.array([score]) for name, score in pooled.items()}


def _over_all_in_pandas(scores: Any, job: Job, levels: Sequence[float]) -> Any:
    import pandas as pd

    return pd.DataFrame(_over_all(scores, job, levels))


def _stages(job: Job, plan: Plan, data: Any) -> Any:
    return pooled_stages(job, Rows.of(job.table_of(data), []), plan)


def _frame_of_partition(job: Job, plan: Plan, rows: Any, _: None, stages: Any) -> Any:
    return FrameBacktest.of(job, plan, rows, stages).to_frame()


def _scores_of_partition(
    job: Job, plan: Plan, season: int, names: list[str], rows: Any, _: None, stages: Any
) -> Any:
    return FrameBacktest.of(job, plan, rows, stages).scores(season, names)


class PanelBacktest:
    """The forecasts of a panel from past cutoffs, as `backtest_panel` returns them.

    For a Dask frame nothing has been computed yet, and each answer does the whole work when it is.
    """

    def __init__(self, job: Job, plan: Plan, data: Any) -> None:
        self._job = job
        self._plan = plan
        self._lazy_data: Any = data if is_dask(data) else None
        self._result = None if is_dask(data) else FrameBacktest.of(job, plan, data)

    def _lazily(self, work: Any, answer: Answer) -> Any:
        pool = partial(_stages, self._job, self._plan)
        return by_series(self._job, work, pool, self._lazy_data, None, answer)

    def to_frame(self) -> Any:
        """Return a row for each series, cutoff and step.

        Returns
        -------
        frame
            The ids, the time, "cutoff", the target, and the columns of `forecast`. The target is
            NaN where the series has no value.
        """
        if self._result is not None:
            return self._result.to_frame()
        names = self._job.names
        answer = Answer([names.time, CUTOFF], [names.target, *self._plan.request.column_names])
        return self._lazily(partial(_frame_of_partition, self._job, self._plan), answer)

    def _scores_by_series(self, season: int, names: list[str]) -> Any:
        if self._result is not None:
            return self._result.scores(season, names)
        work = partial(_scores_of_partition, self._job, self._plan, season, names)
        return self._lazily(work, Answer([], names))

    def scores(self, season: int = 1, by: str = "series") -> Any:
        """Score the forecasts, as `Backtest.scores` does.

        Parameters
        ----------
        season : int
            MASE and MSIS are in units of the mean change over so many steps.
        by : {"series", "all"}
            "series" gives a row for each series and total. "all" gives one row for all the series:
            rmse, mae, smape, hit_rate and coverage count each value alike; wape, bias and wql are
            sums over the sum of |actual|; and the others are means over the series.

        Returns
        -------
        frame
        """
        season = check.whole("season", season)
        levels = self._plan.request.levels
        names = score_names(levels)
        if check.one_of("by", by, ("series", "all")) == "series":
            return self._scores_by_series(season, names)
        scores = self._scores_by_series(season, [*names, *EXTRAS])
        if self._result is None:
            pool = partial(_over_all_in_pandas, job=self._job, levels=levels)
            types = dict.fromkeys(names, "float64")
            return scores.repartition(npartitions=1).map_partitions(pool, meta=types)
        style = replace(self._result.style, id_types=[])
        return style.answer(
            SeriesIds([], []), np.arange(1), {}, _over_all(scores, self._job, levels)
        )

    def _all_ids(self) -> list[Any]:
        if self._result is not None:
            return list(self._result.members)
        if not (names := self._job.names.ids):
            return [self._job.names.target]
        distinct = self._lazy_data[names].drop_duplicates().compute()
        return SeriesIds(names, [distinct[name].tolist() for name in names]).distinct()[0].keys

    def _computed(self, ids: list[Any]) -> FrameBacktest:
        """Return a backtest in memory that holds these series."""
        if self._result is not None:
            return self._result
        job = self._job
        data = self._lazy_data
        if not job.names.ids or job.groupings:
            return FrameBacktest.of(job, self._plan, data)
        stages = None
        if needs_of(job.model).pools:
            pool = partial(_stages, job, self._plan)
            stages = pooled_once(job, pool, data.shuffle(job.names.ids)).compute()
        wanted = ids if len(job.names.ids) == 1 else [key[0] for key in ids]
        return FrameBacktest.of(job, self._plan, data[data[job.names.ids[0]].isin(wanted)], stages)

    def plot(self, ids: Sequence[Any] | None = None) -> list[Any]:
        """Draw the forecasts over some series.

        Parameters
        ----------
        ids : list, optional
            The series' ids; the default is the first four. With several id columns each is a tuple.

        Returns
        -------
        list of matplotlib axes
        """
        if ids is None:
            every_id = self._all_ids()
            if len(every_id) > _USUALLY_DRAWN:
                count = len(every_id)
                notify(f"drew the first {_USUALLY_DRAWN} of {count:,} series; ids= picks others")
            ids = every_id[:_USUALLY_DRAWN]
        ids = [ids] if np.isscalar(ids) else list(ids)
        if not 0 < len(ids) <= _MOST_DRAWN:
            raise ValueError(f"a picture holds 1 to {_MOST_DRAWN} series, not {len(ids):,}")
        computed = self._computed(ids)
        results = [computed.one(key) for key in ids]
        model_name = type(self._job.model).__name__
        axes = plot.figure(len(ids), 1.4 + 2.8 * len(ids))
        return [
            result.plot(ax, title=f"{computed.ids.text(computed.ids.numbers[key])}: {model_name}")
            for result, ax, key in zip(results, axes, ids, strict=True)
        ]


def backtest_panel(
    data: Any,
    h: int,
    model: Model | None = None,
    *,
    windows: int = 3,
    step: int | None = None,
    refit: bool | int = True,
    level: Sequence[float] | None = None,
    quantiles: Sequence[float] | None = None,
    bounds: Any = None,
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    on_error: str = "raise",
    x_cols: Sequence[str] | None = None,
    totals: Sequence[Sequence[str]] | None = None,
) -> PanelBacktest:
    """Forecast h steps from several past cutoffs of each series, as a loop of `forecast` would.

    The last window ends with the series. With `Auto(pooled=True)` or with totals, all series are
    cut at the same times: those of the one that ends last.

    Parameters
    ----------
    data, h, model, level, quantiles, bounds, id_col, time_col, target_col, on_error, totals
        As in `forecast`.
    windows : int
        The number of cutoffs.
    step : int, optional
        The rows from one cutoff to the next. The default is h.
    refit : bool or int
        False fits at the first cutoff and then updates. n fits afresh at every n-th.
    x_cols : list of str, optional
        The explanatory columns, whose coming values are read from `data`. One notice names any
        other columns.

    Returns
    -------
    PanelBacktest

    Examples
    --------
    >>> import pandas as pd
    >>> import tsfast
    >>> sales = pd.DataFrame({"unique_id": "soap", "ds": range(48), "y": [10, 12, 17, 11] * 12})
    >>> tsfast.backtest_panel(sales, 4, tsfast.Naive()).scores(by="all")[["wape", "bias"]]
       wape  bias
    0  0.16 -0.12
    """
    request = Request.checked(h, level, quantiles, bounds)
    names = checked_names(data, id_col, time_col, target_col)
    job = Job.checked(data, model, names, x_cols, on_error, totals)
    step = request.h if step is None else check.whole("step", step)
    plan = Plan(
        job.request(request, [CUTOFF]), check.whole("windows", windows), step, refit_interval(refit)
    )
    job.note_unused_columns(data, x_cols)
    return PanelBacktest(job, plan, data)
