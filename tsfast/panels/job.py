"""Checks what a caller asks of a long frame: the model, the columns, and what to do on failure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast._protocol import Settings, method_of, needs_of
from tsfast._records import record
from tsfast.base import checks as check
from tsfast.data.frames import LongTable, Names, column_names, require_columns
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.distributions.table import Request
from tsfast.models.auto.model import Auto
from tsfast.models.base import Model, note_unused, require_model

ON_ERROR = ("raise", "skip", "fallback")
_USUAL_ID = "unique_id"
_MOST_NAMED = 8
# A frame with no ids is taken for several series if it repeats this share of its times.
_REPEATED_SHARE = 0.9


def _column_list(name: str, given: Any) -> list[Any]:
    """Return one column's name, or several, as a list."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    columns = np.asarray(list(given), dtype=object).tolist() if is_several else [given]
    if not all(isinstance(column, str | int) for column in columns):
        raise TypeError(f"{name} must be a column's name or a list of them, not {given!r:.60}")
    if len(set(columns)) < len(columns):
        raise ValueError(f"{name} names a column twice: {given!r:.60}")
    return columns


def checked_names(data: Any, id_col: Any, time_col: Any, target_col: Any) -> Names:
    """Return the names of a frame's id, time and target columns, which it must have."""
    for name, column in (("time_col", time_col), ("target_col", target_col)):
        if isinstance(column, list | tuple | set):
            raise TypeError(f"{name} must name one column, not {column!r:.60}")
    present = column_names("data", data)
    ids = _column_list("id_col", id_col)
    if ids == [_USUAL_ID] and _USUAL_ID not in present:
        ids = []
    cures = {
        time_col: "; name the times with time_col",
        target_col: "; name the values with target_col",
    }
    require_columns("data", present, cures | dict.fromkeys(ids, "; name the ids with id_col"))
    return Names(ids, time_col, target_col)


def _checked_groupings(totals: Any, names: Names) -> list[list[Any]]:
    """Return the distinct groupings of `totals`, each in the order of the id columns."""
    if totals is None:
        return []
    if not isinstance(totals, list | tuple):
        raise TypeError(
            "totals must be a list of lists of id columns, such as [[], ['shop']], "
            f"not {totals!r:.60}"
        )
    if totals and not names.ids:
        raise ValueError("totals needs several series; name the columns of their ids with id_col")
    groupings = []
    for given in totals:
        columns = _column_list("each grouping of totals", given)
        if others := [column for column in columns if column not in names.ids]:
            raise ValueError(f"totals names {others[0]!r}, which is not among id_col {names.ids}")
        if len(columns) == len(names.ids):
            raise ValueError(
                f"totals keeps every id column in {columns}, which sums nothing; leave out the "
                "columns to sum over, or give [] for the grand total"
            )
        grouping = [column for column in names.ids if column in columns]
        if grouping not in groupings:
            groupings.append(grouping)
    return groupings


@record("job")
@dataclass(frozen=True)
class Job:
    """What is to be fitted to each series of a long frame.

    groupings: for each kind of total, the id columns that it keeps.
    pooled: the settings of a model that has learned across the series, once it has.
    """

    model: Model
    names: Names
    x_names: list[Any]
    on_error: str
    groupings: list[list[Any]]
    pooled: Settings = None

    @staticmethod
    def checked(
        data: Any, model: Any, names: Names, x_cols: Any, on_error: str, totals: Any = None
    ) -> "Job":
        """Check the arguments of a call. With no `x_cols`, only `Multiview` takes any columns."""
        model = Auto() if model is None else require_model(model)
        check.one_of("on_error", on_error, ON_ERROR)
        if len(set(names.all)) < len(names.all):
            raise ValueError("the id, time and target columns need distinct names")
        present = column_names("data", data)
        if x_cols is None:
            others = [name for name in present if name not in names.all]
            x_names = others if needs_of(model).x_is_past else []
        else:
            x_names = _column_list("x_cols", x_cols)
        if taken := [name for name in x_names if name in names.all]:
            raise ValueError(f"x_cols names {taken[0]!r}, which is an id, the time or the target")
        require_columns("data", present, dict.fromkeys(x_names, "; it needs each of x_cols"))
        note_unused(model, len(x_names))
        if totals and needs_of(model).gives_chance:
            raise ValueError(f"{model!r} calls moves, which do not add up; leave totals out")
        return Job(model, names, x_names, on_error, _checked_groupings(totals, names))

    @property
    def settings(self) -> Settings:
        """What each series is fitted with."""
        return self.pooled or self.model

    @property
    def raises(self) -> bool:
        """Whether a series that fails ends the call."""
        return self.on_error == "raise"

    def request(self, request: Request, added: Sequence[str] = ()) -> Request:
        """Return a request as the model answers it. Columns that are `added` show the target."""
        request = replace(
            request, chance=needs_of(self.model).gives_chance and not request.cumulative
        )
        shown = self.names.all if added else self.names.all[:-1]
        if {*shown} & {*request.column_names, *added}:
            others = " and ".join(map(repr, ["forecast", *added]))
            raise ValueError(
                f"the id, time and target columns need distinct names other than {others}"
            )
        return request

    def note_unused_columns(self, data: Any, x_cols: Any) -> None:
        """Name, in one notice, the frame's columns that are not used, unless `x_cols` is empty."""
        if x_cols is not None and not self.x_names:
            return
        used = {*self.names.all, *self.x_names}
        if unused := [name for name in column_names("data", data) if name not in used]:
            listed = ", ".join(map(repr, unused[:_MOST_NAMED]))
            if len(unused) > _MOST_NAMED:
                listed += f" and {len(unused) - _MOST_NAMED:,} more"
            notify(f"{listed}: not used; x_cols names the explanatory columns")

    def table_of(self, data: Any) -> LongTable:
        """Read the ids and the times of a frame."""
        table = LongTable.of("data", data, self.names)
        if not self.names.ids:
            is_repeated = np.unique(table.ticks, return_counts=True)[1] > 1
            if is_repeated.mean() > _REPEATED_SHARE:
                raise ValueError(
                    f"data has no column {_USUAL_ID!r}, yet nearly every time is repeated, as if "
                    "it held several series; name the column that tells them apart with id_col"
                )
        return table

    def pooled_on(self, data: Panel) -> "Job":
        """Return the job with what its model learns across these series."""
        return replace(self, pooled=method_of(self.model).pool(self.model, data))

    def ready_for(self, data: Panel) -> "Job":
        """Return the job, pooled on these series if its model asks for that and it is not yet."""
        is_due = needs_of(self.settings).pools and data.count > 1 and len(data.y)
        return self.pooled_on(data) if is_due else self
