"""Backtests many series at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.data.notices import notify
from tsfast.distributions.table import Request
from tsfast.evaluation.backtest import Backtest, published
from tsfast.evaluation.rolling import refit_interval
from tsfast.evaluation.scores import score_names
from tsfast.models.base import Model
from tsfast.panels.dask import by_series, pooled_once
from tsfast.panels.job import Job, like

if TYPE_CHECKING:
    from tsfast.data.frames import LongTable
    from tsfast.panels.windows import Plan, Windows

CUTOFF = "cutoff"
_MOST_DRAWN = 4


@dataclass(frozen=True)
class FrameBacktest:
    """Of a frame that is in memory."""

    job: Job
    table: "LongTable"
    windows: "Windows"

    @staticmethod
    def of(job: Job, plan: "Plan", data: Any, stages: Any = None) -> "FrameBacktest":
        from tsfast.data.long_series import Rows
        from tsfast.panels.windows import windows_of

        table = job.table_of(data)
        job = replace(job, request=replace(job.request, deciles=bool(job.request.levels)))
        return FrameBacktest(job, table, windows_of(job, Rows.of(table, job.x_names), plan, stages))

    @cached_property
    def members(self) -> dict[Any, int]:
        """By id, the series that have a window."""
        return {
            self.table.ids[member]: member for member in np.unique(self.windows.members).tolist()
        }

    def one(self, name: Any) -> Backtest:
        if name not in self.members:
            raise ValueError(f"the backtest has no series {name!r}")
        return published(
            self.windows.rolled(self.members[name]), self.job.request, type(self.job.model).__name__
        )

    def to_frame(self) -> Any:
        found, names, h = self.windows, self.job.names, self.job.request.h
        times = {names.time: found.targets.ravel(), CUTOFF: found.cutoffs.repeat(h)}
        columns = {names.target: found.actual.ravel()} | found.table.columns(self.job.request)
        return self.table.answer(found.members.repeat(h), times, columns)

    def scores(self, season: int = 1) -> Any:
        rows = [self.one(name).scores(season) for name in self.members]
        columns = {
            name: np.array([row[name] for row in rows])
            for name in score_names(self.job.request.levels)
        }
        return self.table.answer(np.unique(self.windows.members), {}, columns)


def _stages(job: Job, plan: "Plan", data: Any) -> Any:
    from tsfast.data.long_series import Rows
    from tsfast.panels.windows import pooled_stages

    return pooled_stages(job, Rows.of(job.table_of(data), []), plan)


def _on_partition(
    job: Job, plan: "Plan", season: int | None, rows: Any, _: None, stages: Any
) -> Any:
    found = FrameBacktest.of(job, plan, rows, stages)
    return found.to_frame() if season is None else found.scores(season)


class PanelBacktest:
    """What `backtest_panel` returns. For a Dask frame nothing has been computed yet, and each
    method's answer does the whole work when it is."""

    def __init__(self, job: Job, plan: "Plan", data: Any) -> None:
        from tsfast.data.frames import is_dask

        self._job, self._plan, self._data = job, plan, data
        self._found = None if is_dask(data) else FrameBacktest.of(job, plan, data)

    def _lazily(self, season: int | None, times: Sequence[str], numbers: Sequence[str]) -> Any:
        work = partial(_on_partition, self._job, self._plan, season)
        return by_series(
            self._job,
            work,
            partial(_stages, self._job, self._plan),
            self._data,
            None,
            times,
            numbers,
        )

    def to_frame(self) -> Any:
        """A row for each series, cutoff and step: id, time, "cutoff", the target, and the columns
        of `forecast`. The target is NaN where the series has no value."""
        if self._found is not None:
            return like(self._data, self._found.to_frame())
        names = self._job.names
        return self._lazily(None, [names.time, CUTOFF], [names.target, *self._job.blank_columns()])

    def scores(self, season: int = 1) -> Any:
        """A row for each series: its id, and the scores of `Backtest.scores` over its windows."""
        season = check.whole("season", season)
        if self._found is not None:
            return like(self._data, self._found.scores(season))
        return self._lazily(season, [], score_names(self._job.request.levels))

    def plot(self, ids: Sequence[Any] | None = None) -> list[Any]:
        """Draws the forecasts over the series with these ids, by default the first four. Returns
        the matplotlib axes."""
        found, data, id_col = self._found, self._data, self._job.names.id
        if ids is None:
            several = found is None and id_col in data.columns
            every = (
                sorted(data[id_col].unique().compute())
                if several
                else list(found.members if found else [self._job.names.target])
            )
            if len(every) > _MOST_DRAWN:
                notify(f"drew the first {_MOST_DRAWN} of {len(every):,} series; ids= picks others")
            ids = every[:_MOST_DRAWN]
        ids = [ids] if np.isscalar(ids) else list(ids)
        if not 0 < len(ids) <= 3 * _MOST_DRAWN:
            raise ValueError(f"a picture holds 1 to {3 * _MOST_DRAWN} series, not {len(ids):,}")
        if found is None:
            several, job = id_col in data.columns, self._job
            stages = None
            if several and needs_of(job.model).pools:
                stages = pooled_once(
                    job, partial(_stages, job, self._plan), data.shuffle(id_col)
                ).compute()
            found = FrameBacktest.of(
                job, self._plan, data[data[id_col].isin(ids)] if several else data, stages
            )
        results, model = [found.one(name) for name in ids], type(self._job.model).__name__
        axes = plot.figure(len(ids), 1.4 + 2.8 * len(ids))
        return [
            each.plot(ax, title=f"{name}: {model}")
            for each, ax, name in zip(results, axes, ids, strict=True)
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
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    on_error: str = "raise",
) -> PanelBacktest:
    """Forecasts h steps from several past cutoffs of each series, as a loop of `forecast` would.

    The last window ends with the series. With `Auto(pooled=True)` all series are cut at the same
    times, those of the one that ends last.

    windows: the number of cutoffs.
    step: the rows from one cutoff to the next; None for h.
    refit: False fits at the first cutoff and then updates; n fits afresh at every n-th.
    model, level, quantiles, bounds, id_col, time_col, target_col, on_error: as in `forecast`.
    """
    from tsfast.panels.windows import Plan

    request = Request.checked(h, level, quantiles, bounds)
    job = Job.checked(data, model, request, (id_col, time_col, target_col), on_error, [CUTOFF])
    step = request.h if step is None else check.whole("step", step)
    return PanelBacktest(
        job, Plan(check.whole("windows", windows), step, refit_interval(refit)), data
    )
