"""A checked request, and the rows that pyEDM's conventions put in its library and predictions."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsfast.base.checks import Flags, Floats, Ints, Notice, require_memory
from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._embed import lag_names
from tsfast.data.notices import counted, notify
from tsfast.kernels.edm import Projector


@dataclass(frozen=True)
class Library:
    """The points that may be neighbours, their rows and targets, and how many are taken."""

    points: Floats
    rows: Ints
    targets: Floats
    k: int


@dataclass(frozen=True)
class Problem:
    """The checked arguments of a prediction, in which rows count from 0.

    `dim` copies of the columns make a point: one, if they are `embedded`. `ahead` is Tp, and
    `exclude` the exclusion radius.
    """

    data: pd.DataFrame
    columns: list[Any]
    target: Any
    lib: list[range]
    pred: list[range]
    dim: int
    tau: int
    ahead: int
    knn: int
    exclude: int
    embedded: bool
    valid: Flags | None
    ignore_nan: bool

    @property
    def lags(self) -> Ints:
        """The rows of a point's copies, counted from its own."""
        return self.tau * np.arange(self.dim, dtype=np.int64)

    @property
    def reach(self) -> tuple[int, int]:
        """How many rows a point needs before its own, and how many after."""
        extent = (self.dim - 1) * self.tau
        return max(-extent, 0), max(extent, 0)

    @property
    def term_names(self) -> list[Any]:
        """The names of a point's coordinates."""
        return self.columns if self.embedded else lag_names(self.columns, self.dim, self.tau)

    @cached_property
    def _used(self) -> Flags:
        """The rows of `lib` and `pred`, with their lags and targets."""
        used = np.zeros(len(self.data), dtype=bool)
        before = max(self.reach[0], -self.ahead)
        after = max(self.reach[1], self.ahead)
        for span in (*self.lib, *self.pred):
            used[max(span.start - before, 0) : span.stop + after] = True
        return used

    @cached_property
    def observed(self) -> Floats:
        """The values of the target."""
        return read.column_values(self.data, self.target, self._used)

    @cached_property
    def _table(self) -> Floats:
        return np.column_stack(
            [read.column_values(self.data, name, self._used) for name in self.columns]
        )

    @cached_property
    def segments(self) -> list[range]:
        """The ranges of `pred`, less the rows whose lags lie beyond the data."""
        before, after = self.reach
        end = len(self.data) - after
        inside = (range(max(span.start, before), min(span.stop, end)) for span in self.pred)
        return [span for span in inside if span]

    def _points(self, rows: Ints) -> tuple[Floats, Flags]:
        """Return the points at some rows, and flag those that have no gap."""
        terms = self.dim * len(self.columns)
        require_memory(3 * len(rows) * terms, f"an embedding of {len(rows):,} by {terms:,}")
        points = self._table.take(rows[:, None] + self.lags, axis=0).reshape(len(rows), terms)
        if not (gaps := np.isnan(points)).any():
            return points, np.ones(len(rows), dtype=bool)
        complete = np.logical_not(gaps.any(axis=1))
        if not self.ignore_nan:
            raise ValueError(
                f"the point at row {rows[complete.argmin()] + 1} holds a NaN; use ignoreNan=True, "
                "or leave it out of lib and pred"
            )
        return points, complete

    def queries(self) -> tuple[Floats, Ints]:
        """Return the points to predict from, and their rows. There are none if all have gaps."""
        rows = rows_of(self.segments)
        points, complete = self._points(rows)
        if complete.any():
            return points, rows
        warnings.warn("no row of pred has all its lags; check E, tau and NaN", Notice, stacklevel=2)
        return points[:0], rows[:0]

    def _library_rows(self) -> Ints:
        """Return the ascending rows of `lib`, less those that lack their lags or their target."""
        before, after = self.reach
        if self.ahead < 0 and not self.embedded:
            before += -self.ahead - 1
        spans = [range(span.start + before, span.stop - after) for span in self.lib]
        spans[-1] = range(spans[-1].start, spans[-1].stop - max(self.ahead, 0))
        if any(span and span.stop + after > len(self.data) for span in spans):
            last = max(span.stop for span in self.lib)
            raise ValueError(f"lib reaches row {last:,}, but the data has {len(self.data):,} rows")
        return np.sort(rows_of(spans), kind="stable")

    def library(self, smap: bool) -> Library:
        """Return the library, with the default number of neighbours for the S-map or simplex."""
        rows = self._library_rows()
        points, usable = self._points(rows)
        simplex_k = (len(self.columns) if self.embedded else self.dim) + 1
        k = self.knn or (max(int(usable.sum()) - 1, 1) if smap else simplex_k)
        if self.valid is not None:
            usable &= self.valid[rows]
        if not usable.all():
            points = points[usable]
            rows = rows[usable]
        if len(rows) < k:
            cure = "widen lib or validLib, or lower knn, E, tau or Tp"
            if smap and not self.knn and self.valid is not None and len(rows):
                cure = f"the default counts rows that validLib leaves out, so give knn={len(rows)}"
                cure += " or less"
            raise ValueError(
                f"the library has {len(rows):,} usable rows, too few for knn={k:,}; {cure}"
            )
        # pyEDM takes a target from before the first row from the end of the data instead.
        later = rows + self.ahead
        known = (later >= -len(self.data)) & (later < len(self.data))
        return Library(points, rows, np.where(known, self.observed[later * known], np.nan), k)

    def warn_of_few_neighbours(self, library: Library, rows: Ints) -> None:
        """Give a notice if the exclusion radius leaves any of these rows too few neighbours."""
        if len(library.rows) - library.k > 2 * self.exclude and len(self.lib) == 1:
            return  # no row can lose so many
        first = np.searchsorted(library.rows, rows - self.exclude)
        end = np.searchsorted(library.rows, rows + self.exclude, side="right")
        available = len(library.rows) - (end - first)
        if lacking := int(np.count_nonzero(available < library.k)):
            notify(
                f"exclusionRadius={self.exclude} leaves {counted(lacking, 'row')} fewer than "
                f"knn={library.k:,} neighbours, and one only {available.min():,}; they use those "
                "that remain, and a row with none has no prediction"
            )

    def projector(self, library: Library, queries: int, theta: float | None) -> Projector:
        """Return the kernel that predicts from a library, made for about so many queries."""
        return Projector(
            library.points, library.rows, library.targets, k=library.k, exclude=self.exclude,
            theta=theta, skip_gaps=self.ignore_nan, queries=queries,
        )  # fmt: skip


def rows_of(spans: list[range]) -> Ints:
    """Return the rows of some ranges, end to end."""
    require_memory(2 * sum(map(len, spans)), "the list of rows")
    parts = [np.arange(span.start, span.stop, dtype=np.int64) for span in spans]
    return np.concatenate([np.empty(0, dtype=np.int64), *parts])


def checked_problem(
    dataFrame: Any,
    columns: Any,
    target: Any,
    lib: Any,
    pred: Any,
    E: Any,
    Tp: Any,
    knn: Any,
    tau: Any,
    exclusionRadius: Any,
    embedded: Any,
    validLib: Any,
    ignoreNan: Any,
) -> Problem:
    """Check the arguments that all the predictions share."""
    data = read.frame(dataFrame)
    embedded = read.switch("embedded", embedded)
    problem = Problem(
        data=data,
        columns=read.column_names("columns", columns, data),
        target=read.column_names("target", target, data)[0],
        lib=read.spans("lib", lib),
        pred=read.spans("pred", pred),
        dim=1 if embedded else read.integer("E", E, 1),
        tau=-1 if embedded else read.lag_step(tau),
        ahead=read.integer("Tp", Tp),
        knn=max(read.integer("knn", knn), 0),
        exclude=read.radius("exclusionRadius", exclusionRadius),
        embedded=embedded,
        valid=read.valid_rows(validLib, len(data)),
        ignore_nan=read.switch("ignoreNan", ignoreNan),
    )
    if (last := max(span.stop for span in problem.pred)) > len(data):
        raise ValueError(f"pred reaches row {last:,}, but the data has {len(data):,} rows")
    if (needed := max(sum(problem.reach), abs(problem.ahead)) + 1) > len(data):
        raise ValueError(
            f"E={E}, tau={tau} and Tp={Tp} need at least {needed:,} rows, but the data has "
            f"{len(data):,}"
        )
    return problem
