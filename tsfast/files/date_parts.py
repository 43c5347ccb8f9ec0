"""Finds a date that is spread over columns, from their values where their names do not say."""

import numpy as np

from tsfast.base.checks import Ints
from tsfast.files import vocabulary as names
from tsfast.files.headings import month_named
from tsfast.files.spellings import FIRST_YEAR, LAST_YEAR, Kind
from tsfast.files.table import Column, integers

# The share of its steps that a calendar must fill. Working days fill five in seven, less holidays.
_FULL = 0.8
_FULL_OF_WORKDAYS = 0.6
# Most times of a panel have about the same count of rows.
_COUNT_TOLERANCE = 0.2
_SHARE_WITH_USUAL_COUNT = 0.7
_MOST_MONTH_SPELLINGS = 40
_SEARCHED_COLUMNS = 12


def numbered(column: Column) -> Ints | None:
    """Return a column's whole numbers or the months that it names, or else None."""
    if column.kind != Kind.TEXT:
        return integers(column)
    codes, words = column.distinct
    if len(words) >= _MOST_MONTH_SPELLINGS:
        return None
    months = [month_named(word) for word in words]
    if any(months):
        whole_years = [names.folded(word) in names.WHOLE_YEAR for word in words]
        months = [1 if whole else month for month, whole in zip(months, whole_years, strict=True)]
    return np.array(months, dtype=np.int64)[codes] if all(months) else None


def parts_of_a_year(column: Column, years: Ints) -> int:
    """Return how many parts the column's numbers cut a year into: 4, 12, 52 or 365."""
    values = integers(column)
    if values is None or column.key in names.MONTH:
        return 12
    for parts, keys in ((4, names.QUARTER), (52, names.WEEK), (365, names.DAY_OF_YEAR)):
        if column.key in keys:
            return parts
    greatest = int(values.max())
    if greatest == 4 and np.ptp(years):
        return 4
    if greatest <= 12:
        return 12
    return 52 if greatest <= 53 else 365


def _fills(places: Ints, share: float) -> bool:
    """Return whether a share of the steps from first to last have rows, and about as many each."""
    distinct, counts = np.unique(places, return_counts=True)
    if len(distinct) < 4:
        return False
    usual = np.median(counts)
    even = np.mean(np.abs(counts - usual) <= _COUNT_TOLERANCE * usual) >= _SHARE_WITH_USUAL_COUNT
    step = np.gcd.reduce(np.diff(distinct))
    return bool(even and len(distinct) >= share * (np.ptp(distinct) / step + 1))


def _cycles_in_years(column: Column, years: Ints) -> bool:
    """Return whether a column counts the quarters, months, weeks or days of these years."""
    values = numbered(column)
    if values is None or not 1 <= values.min() <= values.max() <= 366:
        return False
    is_named = column.key in names.MONTH | names.QUARTER | names.WEEK | names.DAY_OF_YEAR
    if is_named or column.kind == Kind.TEXT:
        return True
    parts = parts_of_a_year(column, years)
    # Four of anything may as well be regions, and a year of 40 parts is no calendar.
    if parts == 4 and column.name and column.key not in names.QUARTER_IF_CYCLING:
        return False
    if values.max() < parts and (np.ptp(years) or parts > 12):
        return False
    return _fills(years * parts + np.minimum(values, parts), _FULL)


def _days_in(months: Ints, column: Column) -> Ints | None:
    """Return days since 1970 if the column counts the days of these months, or else None."""
    values = integers(column)
    if values is None or values.min() < 1 or not 28 <= values.max() <= 31:
        return None
    dates = months.astype("datetime64[M]").astype("datetime64[D]") + (values - 1).astype("m8[D]")
    all_exist = (dates.astype("datetime64[M]").astype(np.int64) == months).all()
    days = dates.astype(np.int64)
    return days if all_exist and _fills(days, _FULL_OF_WORKDAYS) else None


def _counts_hours(days: Ints, column: Column) -> bool:
    values = integers(column)
    if values is None or (values.min(), values.max()) not in ((0, 23), (1, 24)):
        return False
    return _fills(days * 24 + values, _FULL_OF_WORKDAYS)


def _day_and_hour(years: Ints, month: Column, columns: list[Column]) -> list[Column]:
    """Return the columns that count the days of `month` and then their hours, as far as any do."""
    values = numbered(month)
    if values is None or not 1 <= values.min() <= values.max() <= 12:
        return []
    months = (years - 1970) * 12 + values - 1
    others = [column for column in columns if column is not month]
    for day in others:
        if (days := _days_in(months, day)) is not None:
            hours = [hour for hour in others if hour is not day and _counts_hours(days, hour)]
            return [day, *hours[:1]]
    return []


def _likeliest_months_first(columns: list[Column], year: Column) -> list[Column]:
    """Order the other columns: one named as a month, then the nearest, right before left."""

    def rank(column: Column) -> tuple[bool, int, bool]:
        distance = column.number - year.number
        return column.key not in names.MONTH, abs(distance), distance < 0

    return sorted((column for column in columns if column is not year), key=rank)


def unnamed_parts(columns: list[Column], spare: int) -> list[Column]:
    """Return the columns of a year, of what cycles within it, and of any day and hour.

    `spare` columns of numbers must be left over. The list is empty if there is no such date.
    """
    taken = {*names.ID, *names.VALUE, *names.LABELS}
    free = [column for column in columns[:_SEARCHED_COLUMNS] if column.key not in taken]
    for year in sorted(free, key=lambda column: column.key not in names.YEAR):
        years = integers(year)
        if years is None or not FIRST_YEAR <= years.min() <= years.max() <= LAST_YEAR:
            continue
        candidates = _likeliest_months_first(free, year)
        for within_year in candidates:
            parts = [year, within_year, *_day_and_hour(years, within_year, candidates)]
            left = sum(column.kind == Kind.NUMBER for column in columns if column not in parts)
            if left >= spare and (len(parts) > 2 or _cycles_in_years(within_year, years)):
                return parts
    return []
