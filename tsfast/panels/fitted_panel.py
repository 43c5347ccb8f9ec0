"""Fits a model to every series of a long frame, and keeps the fits to forecast and update."""

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tsfast.data.frame_style import FrameStyle
from tsfast.data.frames import column_names, in_memory, require_columns
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import counted
from tsfast.data.rows import Rows
from tsfast.distributions.table import Request
from tsfast.kernels.parallel import progress
from tsfast.methods.anomalies import Verdicts, checked_level
from tsfast.models.base import Model
from tsfast.panels.anomalies import flagged_frame
from tsfast.panels.job import Job, checked_names
from tsfast.panels.panel_fit import PanelFit, answer, coming_of, require_future
from tsfast.panels.report import notify_failures
from tsfast.storage.saved import Saved, fitted_of, with_fit


@dataclass(eq=False, repr=False)
class FittedPanel(Saved[PanelFit]):
    """The fitted models of all the series of a long frame, as `fit_panel` returns them.

    `panel[id]` is one series' ordinary fitted model; with several id columns, the id is a tuple.
    `len(panel)` counts the series, and iterating gives their ids. Threads may share a panel.
    """

    def predict(
        self,
        h: int,
        future: Any = None,
        *,
        level: Sequence[float] | None = None,
        quantiles: Sequence[float] | None = None,
        bounds: Any = None,
        cumulative: bool = False,
        components: bool = False,
    ) -> Any:
        """Forecast h steps of every series.

        Parameters
        ----------
        h, future, level, quantiles, bounds, cumulative, components
            As in `forecast`.

        Returns
        -------
        frame
            What `forecast` returns, in the type of the frame that was fitted.
        """
        fit = fitted_of(self)
        asked = Request.checked(h, level, quantiles, bounds, cumulative, components)
        request = fit.job.request(asked)
        require_future(fit.job, future)
        rows = fit.series.rows
        with progress("forecasting"):
            forecasts = fit.forecasts(request, coming_of(fit.job, rows, future))
        return answer(fit.job, fit.style, rows, fit.ids, request, forecasts)

    def update(self, data: Any) -> "FittedPanel":
        """Take in rows of any of the series: all of them, or after an error none.

        A new id is fitted, or held until it has enough rows. A time that the panel already holds
        gets the new values, with a notice if they differ. So the same rows twice change nothing.

        Parameters
        ----------
        data : frame
            Rows with the id, time, target and explanatory columns of the frame that was fitted.

        Returns
        -------
        FittedPanel
            The panel itself.
        """
        job = fitted_of(self).job
        present = column_names("data", data)
        cure = "; an update needs the columns that the panel was fitted with"
        require_columns("data", present, dict.fromkeys([*job.names.all, *job.x_names], cure))
        if "unique_id" in present and not job.names.ids and "unique_id" not in job.x_names:
            raise ValueError("the panel was fitted to one series with no id; leave 'unique_id' out")
        if not len(frame := in_memory(data)):
            return self
        table = job.table_of(frame.to_native())
        with progress("updating"):
            return self._swap(lambda fit: fit.updated(Rows.of(table, job.x_names, fit.series.rows)))

    def components(self) -> Any:
        """Split the past of every series that has a model, as a model's `components` does.

        Returns
        -------
        frame
            The ids, the time, the target, and components that add up to the target. A component
            that only some series have is 0 for the others.
        """
        with progress("splitting"):
            return fitted_of(self).components()

    def anomalies(self, level: float = 99.9, *, since: Any = None) -> Any:
        """List the values of each series that the rows before them made unlikely.

        Parameters
        ----------
        level, since
            As in a single model's `anomalies`.

        Returns
        -------
        frame
            A row for each flagged value: the ids, the time and the target under their own names,
            what was `expected`, the interval's `lower` and `upper` ends, and `p`, the two-sided
            tail probability. Totals are not judged.
        """
        fit = fitted_of(self)
        series = LongSeries(fit.series.rows)
        with progress("judging"):
            verdicts = Verdicts.of(fit.job.model, series.panel, checked_level(level))
        return flagged_frame(fit.job, fit.style, series, verdicts, since)

    def summary(self) -> Any:
        """Describe each series and its fit.

        Returns
        -------
        frame
            A row for each series: its ids, `last_time`, `length`, the `seasons` that it follows,
            the `columns` that have a say in its forecast, and its `status`. That is "fitted", or
            else "held", "skipped" or "fallback", with a `reason`.
        """
        return fitted_of(self).summary()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the panel, with its data, to one file that `tsfast.load` opens."""
        super().save(path)

    def __getitem__(self, key: Any) -> Model:
        fit = fitted_of(self)
        ids = fit.series.rows.ids
        if (member := ids.number_of(key)) is None:
            raise KeyError(f"the panel has no series {key!r}; its ids are like {ids.keys[0]!r}")
        return with_fit(fit.job.model, fit.series.fit_of(member))

    def __contains__(self, key: Any) -> bool:
        return fitted_of(self).series.rows.ids.number_of(key) is not None

    def __iter__(self) -> Iterator[Hashable]:
        return iter(fitted_of(self).series.rows.ids.keys)

    def __len__(self) -> int:
        return len(fitted_of(self).series.rows.ids)

    def __repr__(self) -> str:
        if (fit := self.__getstate__()["fitted"]) is None:
            return "<FittedPanel of nothing; tsfast.fit_panel makes one>"
        rows = fit.series.rows
        end = rows.clock.name(rows.last_ticks.max())
        size = counted(len(rows.numbers), "row")
        return f"<FittedPanel of {fit.job.model!r}: {len(self):,} series, {size}, up to {end}>"


def fit_panel(
    data: Any,
    model: Model | None = None,
    *,
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    x_cols: Sequence[str] | None = None,
    totals: Sequence[Sequence[str]] | None = None,
    on_error: str = "raise",
) -> FittedPanel:
    """Fit a model to each series of a long frame, to forecast, update and save them all.

    Parameters
    ----------
    data, model, id_col, time_col, target_col, totals, on_error
        As in `forecast`.
    x_cols : list of str, optional
        The explanatory columns, whose coming values `predict` then needs. One notice names any
        other columns of `data`.

    Returns
    -------
    FittedPanel

    Examples
    --------
    >>> import pandas as pd
    >>> import tsfast
    >>> sales = pd.DataFrame({"unique_id": "soap", "ds": range(48), "y": [10, 12, 17, 11] * 12})
    >>> panel = tsfast.fit_panel(sales[:46])
    >>> panel.update(sales[46:]).predict(2).round()
      unique_id  ds  forecast
    0      soap  48      10.0
    1      soap  49      12.0
    """
    names = checked_names(data, id_col, time_col, target_col)
    job = Job.checked(data, model, names, x_cols, on_error, totals)
    job.note_unused_columns(data, x_cols)
    table = job.table_of(data)
    series = LongSeries(Rows.of(table, job.x_names))
    series.notify()
    with progress("fitting"):
        fit = PanelFit.of(job, FrameStyle.of(data, table), series)
    notify_failures(fit.series.failures, table.ids, "has no model for")
    return with_fit(FittedPanel(), fit)
