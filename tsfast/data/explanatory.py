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
    """A row for each time. Here every one of the `categories` has its indicator."""

    values: Floats
    names: list[str] | None = None
    categories: Categories = field(default_factory=dict)
    times: Times | None = None

    def like(self, series: Panel, rows: int) -> Floats:
        """With the columns that `series` has."""
        values, wanted = self.values, len(series.x)
        if values.shape[1] and not wanted and not series.categories:
            raise ValueError("the model was fitted without X; leave X out, or fit it again with X")
        if series.x_names is not None and self.names is not None:
            values = self._by_name(series)
        require_rows(values, rows)
        if values.shape[1] != wanted:
            raise ValueError(
                f"X has {values.shape[1]} columns, but the model was fitted with {wanted}"
            )
        return values

    def _by_name(self, series: Panel) -> Floats:
        columns = dict(zip(self.names or (), self.values.T, strict=True))
        for name, known in (series.categories or {}).items():
            if name not in self.categories:
                raise ValueError(f"X lacks the column {name!r}, which the model was fitted with")
            given = {each: columns[indicator_name(name, each)] for each in self.categories[name]}
            if new := [each for each in given if each not in known and (given[each] > 0).any()]:
                notify(
                    f"the column {name!r} holds {quoted(new[0])}, which the model has not seen; "
                    f"it counts as {quoted(known[0])}"
                )
            absent = 0 * next(iter(given.values()), np.full(len(self.values), np.nan))
            columns |= {indicator_name(name, each): given.get(each, absent) for each in known}
        if missing := [name for name in series.x_names or () if name not in columns]:
            raise ValueError(f"X lacks the column {missing[0]!r}, which the model was fitted with")
        chosen = [columns[name] for name in series.x_names or ()]
        return np.array(chosen).reshape(len(chosen), len(self.values)).T

    def at(
        self, times: Times | None, needed: Flags | bool = True, step: Calendar | None = None
    ) -> Self:
        """The rows for these times. Where either side has none, the rows stay as they are."""
        own = self.times
        if own is None or times is None or (own.clock == Clock()) != (times.clock == Clock()):
            return self
        if own.clock == times.clock and np.array_equal(own.ticks, times.ticks):
            return self
        have, want = _comparable(own, times, step)
        order = np.argsort(have, kind="stable")
        first, end = (np.searchsorted(have[order], want, side) for side in ("left", "right"))
        wrong = (end - first > 1) | ((end == first) & needed)
        if own.labels or times.labels:
            # Row numbers that are not the same rows in another order say nothing.
            years = are_years(have) and are_years(want)
            if wrong.any() and years:
                notify("the index of X is not that of y, so the rows are matched by position")
            if wrong.any() or not (years or len(have) == len(want)):
                return self
        if wrong.any():
            row = int(wrong.argmax())
            raise ValueError(
                f"X needs one row for each time, but has {end[row] - first[row]} for "
                f"{times.clock.name(times.ticks[row])}; mend its times, or give X.to_numpy() to "
                "match the rows by position"
            )
        values = self.values[order[np.minimum(first, len(order) - 1)]]
        return replace(self, values=np.where((end > first)[:, None], values, np.nan), times=times)


def _comparable(own: Times, other: Times, step: Calendar | None) -> tuple[Ints, Ints]:
    """Both sides' times, as numbers that are equal for the same step."""
    if period := other.clock.period or own.clock.period:
        shown = (each.clock.show(each.ticks) for each in (own, other))
        periods = [
            i if hasattr(i, "to_timestamp") else i.tz_localize(None).to_period(period)
            for i in shown
        ]
        if periods[0].freq == periods[1].freq:
            return periods[0].asi8, periods[1].asi8
    ticks = on_clock(own.ticks, own.clock, other.clock, "X's")
    if step is not None and step.unit == "month":  # a month may be dated by its start or its end
        months = step.positions(ticks)
        if len(np.unique(months)) == len(months):
            return months, step.positions(other.ticks)
    return ticks, other.ticks


def require_rows(values: Floats, rows: int) -> None:
    if len(values) != rows:
        raise ValueError(f"X has {len(values)} rows, but needs one for each of the {rows} steps")


def _label(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if whole else value)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _indicators(name: str, values: Any, declared: bool) -> dict[str, Floats]:
    import pandas as pd

    codes, found = pd.factorize(np.asarray(values, dtype=object))
    labels = [_label(each) for each in found]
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
    return {each: np.where(codes < 0, np.nan, codes == code) for code, each in enumerate(labels)}


def _holds_text(values: Any) -> bool:
    kind = values.dtype.kind
    return kind in "UT" or (kind == "O" and any(isinstance(each, str) for each in values))


def _is_categorical(column: Any) -> bool:
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    return kind.startswith(("categor", "enum", "dictionary"))


def from_columns(columns: Mapping[str, Any], like: Explanatory | None = None) -> Explanatory:
    """`like` settles which columns are categories. Without it, their types do."""
    table: dict[str, Floats] = {}
    categories = {}
    for name, column in columns.items():
        values, declared = np.asarray(column), _is_categorical(column)
        if like is not None:
            if like.names is not None and name not in (*like.names, *like.categories):
                continue
            declared = name in like.categories
        if declared or (_holds_text(values) and like is None):
            found = _indicators(name, values, declared)
            categories[name] = list(found)
            table |= {indicator_name(name, label): each for label, each in found.items()}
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
    """`numbered` says that a column `ds` of whole numbers is the time, and not a trend."""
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
    known = None if like is None else Explanatory(like.x.T, like.x_names, like.categories or {})
    if names:
        found = from_columns(_columns_of(x, names), known)
    elif _is_lone_category(x, like):
        found = from_columns({_LONE_COLUMN: x}, known)
    else:
        found = Explanatory(check.as_table("X", x))
    check.refuse_infinity("X", found.values)
    return replace(found, times=times)


def _is_lone_category(x: Any, like: Panel | None) -> bool:
    if like is not None:
        return list(like.categories or ()) == [_LONE_COLUMN]
    if isinstance(x, list | tuple):
        return any(isinstance(each, str) for each in x)
    return (
        getattr(x, "ndim", 1) == 1
        and np.ndim(x) == 1
        and (_is_categorical(x) or _holds_text(np.asarray(x)))
    )
