"""Finds a date that is spread over columns, from their values where their names do not say."""

import numpy as np

from tsfast.base.checks import Ints
from tsfast.files import vocabulary as names
from tsfast.files.headings import month_named
from tsfast.files.spellings import Kind
from tsfast.files.table import Column, integers

_FULL = 0.8
_FULL_OF_WORKDAYS = 0.6


def numbered(column: Column) -> Ints | None:
    """Whole numbers, or the months that the cells name."""
    if column.kind != Kind.TEXT:
        return integers(column)
    import pandas as pd

    codes, words = pd.factorize(column.cells)
    months = [month_named(word) for word in words[:40]]
    if any(months):
        whole_years = [names.folded(word) in names.WHOLE_YEAR for word in words[:40]]
        months = [1 if whole else month for month, whole in zip(months, whole_years, strict=True)]
    return np.array(months, dtype=np.int64)[codes] if len(words) < 40 and all(months) else None


def parts_of_a_year(column: Column, years: Ints) -> int:
    """How many the column's numbers cut a year into: 4, 12, 52 or 365."""
    values = integers(column)
    if values is None or column.key in names.MONTH:
        return 12
    for size, keys in ((4, names.QUARTER), (52, names.WEEK), (365, names.DAY_OF_YEAR)):
        if column.key in keys:
            return size
    most = int(values.max())
    return 4 if most == 4 and np.ptp(years) else 12 if most <= 12 else 52 if most <= 53 else 365


def _fills(places: Ints, share: float) -> bool:
    """Whether most steps from the first place to the last have rows, and about as many each."""
    distinct, counts = np.unique(places, return_counts=True)
    if len(distinct) < 4:
        return False
    usual = np.median(counts)
    even = np.mean(np.abs(counts - usual) <= 0.2 * usual) >= 0.7
    step = np.gcd.reduce(np.diff(distinct))
    return bool(even and len(distinct) >= share * (np.ptp(distinct) / step + 1))


def _cycles_in_years(column: Column, years: Ints) -> bool:
    values = numbered(column)
    if values is None or not 1 <= values.min() <= values.max() <= 366:
        return False
    if (
        column.kind == Kind.TEXT
        or column.key in names.MONTH | names.QUARTER | names.WEEK | names.DAY_OF_YEAR
    ):
        return True
    size = parts_of_a_year(column, years)
    # Four of anything may as well be regions, and a year of 40 parts is no calendar.
    if size == 4 and column.name and column.key not in names.QUARTER_IF_CYCLING:
        return False
    if values.max() < size and (np.ptp(years) or size > 12):
        return False
    return _fills(years * size + np.minimum(values, size), _FULL)


def _day_of(months: Ints, column: Column) -> Ints | None:
    """The dates, if the column counts the days of these months."""
    values = integers(column)
    if values is None or values.min() < 1 or not 28 <= values.max() <= 31:
        return None
    days = months.astype("datetime64[M]").astype("datetime64[D]") + (values - 1).astype("m8[D]")
    exist = (days.astype("datetime64[M]").astype(np.int64) == months).all()
    counts = days.astype(np.int64)
    return counts if exist and _fills(counts, _FULL_OF_WORKDAYS) else None


def _counts_hours(days: Ints, column: Column) -> bool:
    values = integers(column)
    if values is None or (values.min(), values.max()) not in ((0, 23), (1, 24)):
        return False
    return _fills(days * 24 + values, _FULL_OF_WORKDAYS)


def _day_and_hour(years: Ints, month: Column, columns: list[Column]) -> list[Column]:
    values = numbered(month)
    if values is None or not 1 <= values.min() <= values.max() <= 12:
        return []
    for day in columns:
        if (
            day is not month
            and (days := _day_of((years - 1970) * 12 + values - 1, day)) is not None
        ):
            hours = [c for c in columns if c not in (month, day) and _counts_hours(days, c)]
            return [day, *hours[:1]]
    return []


def unnamed_parts(columns: list[Column], spare: int) -> list[Column]:
    """A year and what cycles within it, then any day and hour. `spare` columns of numbers must be
    left over."""
    taken = {*names.ID, *names.VALUE, *names.LABELS}
    free = [column for column in columns[:12] if column.key not in taken]
    for year in sorted(free, key=lambda column: column.key not in names.YEAR):
        years = integers(year)
        if years is None or not (1700 <= years.min() <= years.max() <= 2200):
            continue
        near = [column for column in free if column is not year]
        near.sort(key=lambda c: (c.key not in names.MONTH, abs(c.number - year.number - 0.1)))
        for inner in near:
            parts = [year, inner, *_day_and_hour(years, inner, near)]
            left = sum(column.kind == Kind.NUMBER for column in columns if column not in parts)
            if left >= spare and (len(parts) > 2 or _cycles_in_years(inner, years)):
                return parts
    return []
