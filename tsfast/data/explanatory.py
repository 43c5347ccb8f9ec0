"""Turns `X` into a table of numbers whose rows are those of the series.

A column of text or categories becomes an indicator column, named "kind=tv", for each category but
the first to appear.
"""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.notices import notify
from tsfast.data.panel import Categories, Panel, indicator_name
from tsfast.data.times import Times, are_years, as_ticks, index_times, on_clock, time_column

MAX_CATEGORIES = 100
_LONE_COLUMN = "x"


@dataclass(frozen=True)
class Explanatory:
    """The explanatory columns as numbers, with shape (n_times, n_columns).

    Unlike in a fitted model's panel, every one of the `categories` has its indicator.
    """

    values: Floats
    names: list[str] | None = None
    categories: Categories = field(default_factory=dict)
    times: Times | None = None

    def like(self, series: Panel, rows: int) -> Floats:
        """Return `rows` rows of the columns that `series` has, in its order, or raise."""
        values = self.values
        column_count = len(series.x)
        if values.shape[1] and not column_count and not series.categories:
            raise ValueError("the model was fitted without X; leave X out, or fit it again with X")
        if series.x_names is not None and self.names is not None:
            values = self._by_name(series)
        require_rows(values, rows)
        if values.shape[1] != column_count:
            raise ValueError(
                f"X has {values.shape[1]} columns, but the model was fitted with {column_count}"
            )
        return values

    def _by_name(self, series: Panel) -> Floats:
        """Pick the columns of `series` by name, with a notice of any category that is new to it."""
        columns = dict(zip(self.names or (), self.values.T, strict=True))
        for name, known_labels in (series.categories or {}).items():
            if name not in self.categories:
                raise ValueError(f"X lacks the column {name!r}, which the model was fitted with")
            indicators = {
                label: columns[indicator_name(name, label)] for label in self.categories[name]
            }
            unseen = [
                label
                for label, flags in indicators.items()
                if label not in known_labels and (flags > 0).any()
            ]
            if unseen:
                notify(
                    f"the column {name!r} holds {quoted(unseen[0])}, which the model has not seen; "
                    f"it counts as {quoted(known_labels[0])}"
                )
            # Zero, but blank in a row that has no category.
            absent = 0 * next(iter(indicators.values()), np.full(len(self.values), np.nan))
            columns |= {
                indicator_name(name, label): indicators.get(label, absent) for label in known_labels
            }
        if missing := [name for name in series.x_names or () if name not in columns]:
            raise ValueError(f"X lacks the column {missing[0]!r}, which the model was fitted with")
        chosen = [columns[name] for name in series.x_names or ()]
        return np.array(chosen).reshape(len(chosen), len(self.values)).T

    def at(
        self, times: Times | None, needed: Flags | bool = True, step: Calendar | None = None
    ) -> Self:
        """Return the rows for these times. Where either side has none, the rows stay as they are.

        A time with no row is an error where `needed` flags it, and blank elsewhere. `step` is the
        series' calendar, by which monthly dates match on any day of their month.
        """
        x_times = self.times
        if x_times is None or times is None:
            return self
        if (x_times.clock == Clock()) != (times.clock == Clock()):  # numbers beside dates
            return self
        if x_times.clock == times.clock and np.array_equal(x_times.ticks, times.ticks):
            return self
        x_keys, wanted_keys = _comparable(x_times, times, step)
        order = np.argsort(x_keys, kind="stable")
        sorted_keys = x_keys[order]
        first = np.searchsorted(sorted_keys, wanted_keys, "left")
        end = np.searchsorted(sorted_keys, wanted_keys, "right")
        is_unmatched = (end - first > 1) | ((end == first) & needed)
        if x_times.labels or times.labels:
            # Row numbers that are not the same rows in another order say nothing.
            both_are_years = are_years(x_keys) and are_years(wanted_keys)
            if is_unmatched.any() and both_are_years:
                notify("the index of X is not that of y, so the rows are matched by position")
            if is_unmatched.any() or not (both_are_years or len(x_keys) == len(wanted_keys)):
                return self
        if is_unmatched.any():
            row = int(is_unmatched.argmax())
            raise ValueError(
                f"X needs one row for each time, but has {end[row] - first[row]} for "
                f"{times.clock.name(times.ticks[row])}; mend its times, or give X.to_numpy() to "
                "match the rows by position"
            )
        values = self.values[order[np.minimum(first, len(order) - 1)]]
        return replace(self, values=np.where((end > first)[:, None], values, np.nan), times=times)


def _comparable(x_times: Times, y_times: Times, step: Calendar | None) -> tuple[Ints, Ints]:
    """Return both sides' times as numbers that are equal for the same step."""
    if period := y_times.clock.period or x_times.clock.period:
        indexes = (times.clock.show(times.ticks) for times in (x_times, y_times))
        periods = [
            index if hasattr(index, "to_timestamp") else index.tz_localize(None).to_period(period)
            for index in indexes
        ]
        if periods[0].freq == periods[1].freq:
            return periods[0].asi8, periods[1].asi8
    ticks = on_clock(x_times.ticks, x_times.clock, y_times.clock, "X's")
    if step is not None and step.unit == "month":  # a month may be dated by its start or its end
        months = step.positions(ticks)
        if len(np.unique(months)) == len(months):
            return months, step.positions(y_times.ticks)
    return ticks, y_times.ticks


def require_rows(values: Floats, rows: int) -> None:
    """Raise unless X has this many rows."""
    if len(values) != rows:
        raise ValueError(f"X has {len(values)} rows, but needs one for each of the {rows} steps")


def _label(value: Any) -> str:
    """Return a category as text, so that 2 and 2.0 are one category."""
    is_whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if is_whole else value)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _indicators(name: str, values: Any, declared: bool) -> dict[str, Floats]:
    """Return a column of 0 and 1 for each category, which is NaN where the value is missing.

    Unless the column was `declared` to hold categories, numbers written as text are refused.
    """
    import pandas as pd

    codes, distinct = pd.factorize(np.asarray(values, dtype=object))
    labels = [_label(value) for value in distinct]
    if not declared and 2 * sum(map(_is_number, labels)) > len(labels):
        raise TypeError(
            f"the column {name!r} must hold real numbers or categories, but has numbers as text, "
            f"such as {labels[0]!r}; convert it to one or the other"
        )
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            f"the column {name!r} has {len(labels):,} categories, over the limit of "
            f"{MAX_CATEGORIES}; leave it out, or merge some"
        )
    return {label: np.where(codes < 0, np.nan, codes == code) for code, label in enumerate(labels)}


def _holds_text(values: Any) -> bool:
    kind = values.dtype.kind
    return kind in "UT" or (kind == "O" and any(isinstance(value, str) for value in values))


def _is_categorical(column: Any) -> bool:
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    return kind.startswith(("categor", "enum", "dictionary"))


def from_columns(columns: Mapping[str, Any], like: Explanatory | None = None) -> Explanatory:
    """Convert named columns to numbers, with an indicator for each category.

    `like` settles which columns are kept, and which are categories. Without it, their types do.
    """
    table: dict[str, Floats] = {}
    categories = {}
    for name, column in columns.items():
        values = np.asarray(column)
        declared = _is_categorical(column)
        if like is not None:
            if like.names is not None and name not in (*like.names, *like.categories):
                continue
            declared = name in like.categories
        if declared or (_holds_text(values) and like is None):
            indicators = _indicators(name, values, declared)
            categories[name] = list(indicators)
            table |= {indicator_name(name, label): flags for label, flags in indicators.items()}
        else:
            table[name] = check.as_floats(f"the column {name!r} of X", values)
    rows = len(next(iter(columns.values()), ()))
    values = np.array(list(table.values())).reshape(len(table), rows).T
    return Explanatory(values, list(table), categories)


def _columns_of(x: Any, names: list[Any]) -> dict[str, Any]:
    if len(set(map(str, names))) < len(names):
        raise ValueError("X has two columns of one name; rename one")
    return {str(name): x[name] for name in names}


def explanatory(
    x: Any, rows: int, like: Panel | None = None, numbered: bool = False
) -> Explanatory:
    """Read `X` in any form that a caller may give, or None, as `rows` rows of no columns.

    `like` is the series that a model was fitted to, which settles the kinds of column. `numbered`
    says that a column `ds` of whole numbers is the time, and not a trend.
    """
    if isinstance(x, Explanatory):
        return x
    if x is None:
        if like is not None and len(like.x):
            raise ValueError(f"the model was fitted with X, so X is needed here too: {rows} rows")
        return Explanatory(np.empty((rows, 0)))
    times = index_times(x, "X")
    names = list(getattr(x, "column_names", getattr(x, "columns", ())))
    if "ds" in names and not (like is not None and "ds" in (like.x_names or ())):
        column = time_column(x, "ds")
        if numbered or like is not None or not isinstance(np.asarray(column)[0], numbers.Real):
            times = Times(*as_ticks(column, "the column 'ds' of X"))
            names.remove("ds")
    fitted_columns = (
        None if like is None else Explanatory(like.x.T, like.x_names, like.categories or {})
    )
    if names:
        table = from_columns(_columns_of(x, names), fitted_columns)
    elif _is_lone_category(x, like):
        table = from_columns({_LONE_COLUMN: x}, fitted_columns)
    else:
        table = Explanatory(check.as_table("X", x))
    check.refuse_infinity("X", table.values)
    return replace(table, times=times)


def _is_lone_category(x: Any, like: Panel | None) -> bool:
    """Return whether `X` is a single unnamed column of categories."""
    if like is not None:
        return list(like.categories or ()) == [_LONE_COLUMN]
    if isinstance(x, list | tuple):
        return any(isinstance(value, str) for value in x)
    return (
        getattr(x, "ndim", 1) == 1
        and np.ndim(x) == 1
        and (_is_categorical(x) or _holds_text(np.asarray(x)))
    )
