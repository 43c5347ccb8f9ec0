"""Finds the columns that tell the time."""

import re

import numpy as np

from tsfast.base.checks import Ints, quoted
from tsfast.data.notices import notify
from tsfast.files import vocabulary as names
from tsfast.files.date_parts import unnamed_parts
from tsfast.files.limits import setting
from tsfast.files.spellings import MONTHS, Kind, is_date_in_digits
from tsfast.files.table import Column, integers
from tsfast.files.ticks import MIDNIGHT, epoch_scale, fiscal_years, joined, spells_dates

_HINT_OF_A_TIME = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d.,])|\d[-/:]\d|\d\.\d\d?\.|\d[年月日]")
_SAMPLED_CELLS = 50
_STEP_TOLERANCE = 0.04  # months differ this much in length
_SHARE_OF_USUAL_STEPS = 0.6  # the rest may be weekends, or the turn of a year in 202312


def _has_step(values: Ints) -> bool:
    """Return whether numbers never repeat, and mostly move by the same amount."""
    gaps = np.diff(values)
    if len(gaps) < 2 or not gaps.all() or not (usual := np.median(gaps)):
        return False
    return bool(np.mean(np.abs(gaps / usual - 1) < _STEP_TOLERANCE) >= _SHARE_OF_USUAL_STEPS)


def _first_named(columns: list[Column], keys: set[str]) -> list[Column]:
    """Return the first column with one of these names, in a list that is empty if none has."""
    return [column for column in columns if column.key in keys][:1]


def _named_parts(columns: list[Column], *parts: set[str]) -> list[Column]:
    """Return a column for each set of names in turn, up to the first set that has none."""
    named: list[Column] = []
    for keys in parts:
        if not (part := _first_named(columns, keys)):
            break
        named += part
    return named


def _time_of_day(date: Column, columns: list[Column]) -> list[Column]:
    """Return the columns that add a time of day to dates that have none."""
    others = [column for column in columns if column is not date]
    clocks = [column for column in others if column.kind == Kind.CLOCK]
    if not clocks and not _first_named(others, names.HOUR | names.CLOCK):
        return []
    writes_times = any(":" in shape for shape in date.shapes[1])
    if writes_times and not all(MIDNIGHT.search(cell) for cell in date.distinct[1]):
        return []
    if clocks:
        return _first_named(clocks, names.CLOCK) or clocks[:1]
    # Beside dates that never repeat, a number called "hour" or "time" is a measurement.
    if len(date.distinct[1]) == len(date.lines):
        return []
    whole = [column for column in others if integers(column) is not None]
    in_parts = _named_parts(whole, names.HOUR, names.MINUTE, names.SECOND)
    return in_parts or _first_named(whole, names.CLOCK)


def _time_in_numbers(columns: list[Column]) -> list[Column]:
    """Return a column of numbers that is named as a time, or else one that steps like a time."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    for keys in ({"ds"}, names.DATE, names.EPOCH, names.TIME):
        if named := _first_named(numeric, keys):
            return named
    for column in numeric[:2]:
        if (values := integers(column)) is None:
            break
        ordered = _has_step(values)
        if spells_dates(column, values):
            # A panel repeats its dates. Six digits or fewer could do so by chance.
            ordered = ordered or (len(column.cell(0)) > 6 and _has_step(np.unique(values)))
        elif not (epoch_scale(values) or column.key in names.TIME_IF_ORDERED):
            continue
        if ordered:
            notify(f"took {quoted(column.label)} as the time; {setting('time')} changes that")
            return [column]
    return []


def _date_in_parts(columns: list[Column], value_known: bool) -> list[Column]:
    """Return the columns of a year and its parts, by their names or else by their values."""
    by_month = _named_parts(columns, names.YEAR, names.MONTH, names.DAY)
    if len(by_month) == 3:
        rest = [column for column in columns if column not in by_month]
        return by_month + _time_of_day(joined(by_month), rest)
    guessed = unnamed_parts(columns, spare=0 if value_known else 1)
    by_quarter = _named_parts(columns, names.YEAR, names.QUARTER)
    by_week = _named_parts(columns, names.YEAR, names.WEEK)
    for named in (by_month, by_quarter, by_week):
        guess_goes_further = len(guessed) > 2 and guessed[:2] == named
        if len(named) == 2 and not guess_goes_further:
            return named
    if guessed:
        labels = ", ".join(quoted(part.label) for part in guessed)
        notify(f"took {labels} as the parts of a date; {setting('time')} changes that")
    return guessed


def find_time(columns: list[Column], value_known: bool) -> list[Column]:
    """Return the columns that together give the time: none, one, or its parts in falling order.

    Unless `value_known`, a column of numbers is left over for the values.
    """
    if dated := [column for column in columns if column.kind == Kind.DATE]:
        date = (_first_named(dated, {"ds"}) or _first_named(dated, names.TIME) or dated)[0]
        if len(dated) > 1 and date.key != "ds":
            notify(f"took {quoted(date.label)} as the time; {setting('time')} picks another column")
        return [date, *_time_of_day(date, columns)]
    names_whole_date = _first_named(columns, {"ds"} | names.DATE | names.EPOCH)
    if not names_whole_date and (parts := _date_in_parts(columns, value_known)):
        return parts
    if fiscal := [c for c in columns if c.kind == Kind.TEXT and fiscal_years(c)]:
        return fiscal[:1]
    if broken := [c for c in _first_named(columns, {"ds"} | names.DATE) if c.kind == Kind.TEXT]:
        return broken  # so that its first cell is cited, rather than the dates being lost
    if not value_known and sum(column.kind == Kind.NUMBER for column in columns) < 2:
        return []
    time = _time_in_numbers(columns)
    if time and len(time[0].cell(0)) == len("20230220"):
        time += _time_of_day(time[0], columns)
    return time


def _looks_like_a_time(cell: str) -> bool:
    """Return whether a cell holds a year, a month's name, or digits joined as in a date."""
    if cell.isdecimal():
        return is_date_in_digits(cell)
    words = re.findall(r"[^\W\d_]+", cell.lower())
    return bool(_HINT_OF_A_TIME.search(cell)) or any(word in MONTHS for word in words)


def notice_unread_times(columns: list[Column]) -> None:
    """Say so if a table that is read without times has a column that seems to hold some."""
    for column in columns:
        sample = {column.cell(row) for row in range(min(len(column.lines), _SAMPLED_CELLS))}
        named = column.key in names.TIME | names.TIME_IF_ORDERED and column.kind != Kind.MISSING
        if len(sample) > 1 and (named or 2 * sum(map(_looks_like_a_time, sample)) > len(sample)):
            # The odd cell out, if there is one, is the likely cause.
            culprit = column.cite(column.kinds != column.kind)
            notify(
                f"found no times, so ds counts the rows, although {quoted(column.label)} may hold "
                f"them; see {culprit}. Write dates as 2023-02-20, or give {setting('time')} the "
                "columns that hold them, or 'none'"
            )
            return
