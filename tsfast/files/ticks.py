"""Turns the columns that tell the time into ticks: from parts, from numbers, or from dates."""

import re

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Clock
from tsfast.data.month_days import anchored_days
from tsfast.data.notices import notify
from tsfast.files import vocabulary as names
from tsfast.files.date_parts import numbered, parts_of_a_year
from tsfast.files.dates import DAY, to_dates
from tsfast.files.limits import setting
from tsfast.files.numerals import decimal_mark, to_numbers
from tsfast.files.spellings import (
    DIGITS_OF_DATES,
    FIRST_YEAR,
    LAST_YEAR,
    Kind,
    is_year,
    start_of_clock,
)
from tsfast.files.table import Column, integers, texts

MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_MICRO = 10**6
_SPREADSHEET_DAY_OF_1970 = 25_569
_SPREADSHEET_DAYS = (10_000, 80_000)  # from 1927 to 2119
_EPOCH_SECONDS = (10**8, 4.1e9)  # from 1973 to 2100: smaller numbers are more likely counts
_FISCAL_YEAR = re.compile(r"(?:FY ?)?(\d{4})(?: ?[-/\u2013] ?(\d\d|\d{4}))?")
_SHARE_OF_REAL_MONTHS = 0.9  # the few others are then cited as faulty dates
_MONTH_ROUNDING = 0.07  # in months: a year with two decimals may be 0.06 out
_STEP_ROUNDING = 0.01
_YEAR_ROUNDING = 0.1  # a year's fraction may name the middle or the end of its month


def _within(values: Ints | Floats, least: float, most: float) -> bool:
    return bool(least <= values.min() and values.max() <= most)


def spells_dates(column: Column, values: Ints) -> bool:
    """Return whether whole numbers look like 2023, 202302, 20230220, or that with a time."""
    shapes = column.shapes[1]
    digits = len(shapes[0])
    if len(shapes) > 1 or digits not in DIGITS_OF_DATES or column.key in names.STEP:
        return False
    first_year = 1000 if column.key in names.YEAR else FIRST_YEAR
    if not _within(values // 10 ** (digits - 4), first_year, LAST_YEAR):
        return False
    if digits == 4:
        return True
    months = values // 10 ** (digits - 6) % 100
    return bool(np.isin(months, range(1, 13)).mean() > _SHARE_OF_REAL_MONTHS)


def epoch_scale(values: Ints | Floats) -> int | None:
    """Return how many of the values' units make a second, if they could be times since 1970."""
    least, most = _EPOCH_SECONDS
    scales = (1, 10**3, _MICRO, 10**9)
    return next((scale for scale in scales if _within(values, least * scale, most * scale)), None)


def restates_time(column: Column, ticks: Ints | None, clock: Clock) -> bool:
    """Return whether a column is the time again, as a year with a fraction."""
    if ticks is None or clock.resolution is None:
        return False
    if not all(re.fullmatch(r"0000\.0+", shape) for shape in column.shapes[1]):
        return False
    years = 1970 + ticks / (365.2425 * clock.day)
    return len(ticks) > 3 and bool(np.abs(to_numbers(column, ".") - years).max() < _YEAR_ROUNDING)


def _written_clocks(parts: list[Column]) -> list[str]:
    """Return times of day such as 08:30, from text, from 830, or from an hour and a minute."""
    values = integers(parts[0])
    if values is None:
        return list(map(start_of_clock, parts[0].cells))
    if len(parts) == 1 and values.max() > 24:
        digits = 6 if values.max() > 2400 else 4
        return [":".join(re.findall("..", cell.zfill(digits))) for cell in parts[0].cells]
    if len(parts) == 1:
        return [f"{hour.zfill(2)}:00" for hour in parts[0].cells]
    rows = zip(*(part.cells for part in parts), strict=True)
    return [":".join(cell.zfill(2) for cell in row) for row in rows]


def _written_dates(parts: list[Column]) -> tuple[list[str], list[Column]]:
    """Return the dates that a year and its parts give, and the parts left for the time of day."""
    year, within_year, *rest = parts
    years = integers(year)
    numbers = numbered(within_year)
    count = parts_of_a_year(within_year, np.zeros(1, np.int64) if years is None else years)
    if count == 365 and years is not None and numbers is not None:
        days = (years - 1970).astype("datetime64[Y]") + (numbers - 1).astype("timedelta64[D]")
        exist = days.astype("datetime64[Y]").astype(np.int64) + 1970 == years
        impossible = year.cells + " day " + within_year.cells  # refused later, in these words
        return np.where(exist, days.astype(str), impossible).tolist(), rest
    mark = {4: "-Q", 52: "-W"}.get(count, "-")
    endings = within_year.cells if numbers is None else numbers.astype(str)
    periods = [f"{start}{mark}{end}" for start, end in zip(year.cells, endings, strict=True)]
    if rest:
        dates = [f"{month}-{day}" for month, day in zip(periods, rest[0].cells, strict=True)]
        return dates, rest[1:]
    codes, words = within_year.distinct
    whole_year = np.array([names.folded(word) in names.WHOLE_YEAR for word in words])
    return np.where(whole_year[codes], year.cells, periods).tolist(), []


def joined(parts: list[Column]) -> Column:
    """Return one column of whole dates from the columns of their parts, in falling order."""
    first = parts[0]
    if first.kind == Kind.NUMBER and len(first.cells[0]) <= 4:
        cells, clock_parts = _written_dates(parts)
    else:
        cells = [MIDNIGHT.sub("", cell) for cell in first.cells]
        clock_parts = parts[1:]
    if clock_parts:
        clocks = _written_clocks(clock_parts)
        cells = [f"{date} {clock}" for date, clock in zip(cells, clocks, strict=True)]
    return first.with_cells(texts(cells), name=" + ".join(part.label for part in parts))


def written_periods(parts: list[Column]) -> Column | None:
    """Return the times as one column of text, if they may mix years, quarters and months."""
    if len(parts) == 2 and parts[1].kind == Kind.TEXT:
        return joined(parts)
    return parts[0] if len(parts) == 1 and len(parts[0].shapes[1]) > 1 else None


def fiscal_years(column: Column) -> Column | None:
    """Return the first year of each cell, if all are such as 2019/20, 2019-2020 or FY2019."""
    if column.kind == Kind.NUMBER or not all(map(_FISCAL_YEAR.fullmatch, column.shapes[1])):
        return None
    codes, cells = column.distinct
    first_years = []
    for match in filter(None, map(_FISCAL_YEAR.fullmatch, cells)):
        first, last = match.groups()
        if not is_year(first) or (last and not str(int(first) + 1).endswith(last)):
            return None
        first_years.append(first)
    # One or two such as 2001-02 are more likely months.
    return column.with_cells(texts(first_years)[codes]) if len(cells) > 2 else None


def _from_fractions(column: Column, values: Floats) -> tuple[Ints, Clock]:
    """Read times that are not whole: as months if they are years, and else as counted steps."""
    months = (values - 1970) * 12
    are_years = _within(values, FIRST_YEAR, LAST_YEAR)
    if are_years and np.abs(months - months.round()).max() < _MONTH_ROUNDING:
        notify(f"{column.cite(values % 1 > 0)} was read as a year and its fraction")
        return anchored_days(months.round().astype(np.int64), 1) * DAY * _MICRO, Clock("us")
    notify(f"times such as {column.cite(values % 1 > 0)} are not whole, so ds counts their steps")
    distinct, ranks = np.unique(values, return_inverse=True)
    if len(distinct) > 1:
        steps = (values - distinct[0]) / np.median(np.diff(distinct))
        if steps.max() < 2**53 and np.abs(steps - steps.round()).max() < _STEP_ROUNDING:
            return steps.round().astype(np.int64), Clock()
    return ranks.astype(np.int64), Clock()


def _from_numbers(column: Column, dayfirst: bool | None) -> tuple[Ints, Clock]:
    """Read numbers as dates in digits, epoch times, a spreadsheet's days, or plain steps."""
    whole = integers(column)
    values = to_numbers(column, decimal_mark(column, [], ",")) if whole is None else whole
    if not _within(values, -(2**62), 2**62):
        raise ValueError(f"{column.cite(np.abs(values / 2) > 2**61)} is too large to be a time")
    if whole is None and not (values % 1).any():
        whole = values.astype(np.int64)
        column = column.with_cells(texts(list(map(str, whole.tolist()))))
    if whole is not None and spells_dates(column, whole):
        return to_dates(column, dayfirst)
    if column.key not in names.STEP and (scale := epoch_scale(values)):
        notify(f"{column.cite(0)} was read as the time since 1970, in UTC")
        if whole is None:
            return (values * (_MICRO / scale)).round().astype(np.int64), Clock("us", "UTC")
        return whole * max(_MICRO // scale, 1), Clock("ns" if scale > _MICRO else "us", "UTC")
    may_be_days = column.key in names.DATE or (whole is None and column.key not in names.STEP)
    if may_be_days and _within(values, *_SPREADSHEET_DAYS):
        notify(f"{column.cite(0)} was read as a spreadsheet's count of days")
        seconds = np.round((values - _SPREADSHEET_DAY_OF_1970) * DAY).astype(np.int64)
        return seconds * _MICRO, Clock("us")
    if whole is None:
        return _from_fractions(column, values.astype(np.float64))
    if column.key in names.DATE and whole.min() >= _SPREADSHEET_DAYS[0]:
        raise ValueError(
            f"{column.cite(0)} is not a date such as 20230220; write the year first and in full, "
            f"or change {setting('time')}"
        )
    return whole, Clock()


def to_ticks(parts: list[Column], dayfirst: bool | None) -> tuple[Ints, Clock]:
    """Return each row's time in ticks, and their clock, from the columns that `find_time` gives."""
    for part in parts:
        if (missing := part.kinds == Kind.MISSING).any():
            raise ValueError(
                f"{part.cite(missing)} gives no time; fill it in, remove the row, "
                f"or change {setting('time')}"
            )
    if len(parts) > 1:
        return to_dates(joined(parts), dayfirst)
    (column,) = parts
    if first_years := fiscal_years(column):
        notify(f"{column.cite(0)} was read as the year {first_years.cell(0)}")
        return to_dates(first_years, dayfirst)
    if (column.kinds == Kind.NUMBER).all():
        return _from_numbers(column, dayfirst)
    if column.kind == Kind.NUMBER:
        raise ValueError(
            f"{column.cite(column.kinds != Kind.NUMBER)} is not a number like the other "
            f"times; correct it, or change {setting('time')}"
        )
    return to_dates(column, dayfirst)
