"""Finds the columns that tell the time, and turns them into ticks."""

import re

import numpy as np

from tsfast.base.checks import Floats, Ints, quoted
from tsfast.data.calendar import Clock
from tsfast.data.month_days import anchored_days
from tsfast.data.notices import notify
from tsfast.files import vocabulary as names
from tsfast.files.date_parts import numbered, parts_of_a_year, unnamed_parts
from tsfast.files.dates import DAY, to_dates
from tsfast.files.limits import setting
from tsfast.files.numerals import decimal_mark, to_numbers
from tsfast.files.spellings import MONTHS, Kind, is_date_in_digits, is_year, start_of_clock
from tsfast.files.table import Column, integers, texts

MICRO = 10**6
SPREADSHEET_DAY_OF_1970 = 25_569
# Seconds since 1970 from 1973 to 2100: smaller numbers are more likely counts.
EPOCH_SECONDS = (10**8, 4.1e9)
_HINT_OF_A_TIME = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d.,])|\d[-/:]\d|\d\.\d\d?\.|\d[年月日]")
_FISCAL_YEAR = re.compile(r"(?:FY ?)?(\d{4})(?: ?[-/\u2013] ?(\d\d|\d{4}))?")
_SAMPLED_CELLS = 50
MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")


def _within(values: Ints | Floats, least: float, most: float) -> bool:
    return bool(least <= values.min() and values.max() <= most)


def _spells_dates(column: Column, values: Ints) -> bool:
    """Whether whole numbers look like 2023, 202302, 20230220 or one of those with a time."""
    digits = len(column.shapes[1][0])
    if len(column.shapes[1]) > 1 or digits not in (4, 6, 8, 10, 12, 14) or column.key in names.STEP:
        return False
    if not _within(values // 10 ** (digits - 4), 1000 if column.key in names.YEAR else 1700, 2200):
        return False
    return digits == 4 or bool(
        np.mean(np.isin(values // 10 ** (digits - 6) % 100, range(1, 13))) > 0.9
    )


def _epoch_scale(values: Ints | Floats) -> int | None:
    """How many of the values' units make a second."""
    least, most = EPOCH_SECONDS
    return next((n for n in (1, 10**3, MICRO, 10**9) if _within(values, least * n, most * n)), None)


def _has_step(values: Ints) -> bool:
    """Months differ a little in length."""
    gaps = np.diff(values)
    return len(gaps) > 1 and bool(
        gaps.all() and np.median(gaps) and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.04) >= 0.6
    )


def _named(columns: list[Column], keys: set[str]) -> list[Column]:
    return [column for column in columns if column.key in keys][:1]


def _run_of(columns: list[Column], *parts: set[str]) -> list[Column]:
    """The columns for the parts, as far as each is there."""
    found = _named(columns, parts[0]) if parts else []
    return found and found + _run_of(columns, *parts[1:])


def _time_of_day(date: Column, columns: list[Column]) -> list[Column]:
    others = [column for column in columns if column is not date]
    clocks, keys = [each for each in others if each.kind == Kind.CLOCK], names.HOUR | names.CLOCK
    if not clocks and not _named(others, keys):
        return []
    timed = any(":" in shape for shape in date.shapes[1])
    if timed and not all(MIDNIGHT.search(cell) for cell in date.distinct[1]):
        return []
    if clocks:
        return _named(clocks, names.CLOCK) or clocks[:1]
    # Beside dates that never repeat, a number called "hour" or "time" is a measurement.
    if len(date.distinct[1]) == len(date.lines):
        return []
    counts = [column for column in others if integers(column) is not None]
    return _run_of(counts, names.HOUR, names.MINUTE, names.SECOND) or _named(counts, names.CLOCK)


def _numbered_time(columns: list[Column]) -> list[Column]:
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    for keys in ({"ds"}, names.DATE, names.EPOCH, names.TIME):
        if found := _named(numeric, keys):
            return found
    for column in numeric[:2]:
        if (values := integers(column)) is None:
            break
        ordered = len(values) > 2 and _has_step(values)
        if _spells_dates(column, values):
            ordered = ordered or (len(column.cell(0)) > 6 and _has_step(np.unique(values)))
        elif not (_epoch_scale(values) or column.key in names.TIME_IF_ORDERED):
            continue
        if ordered:
            notify(f"took {quoted(column.label)} as the time; {setting('time')} changes that")
            return [column]
    return []


def find_time(columns: list[Column], value_known: bool) -> list[Column]:
    """The columns that together give the time: none, one, or its parts in falling order."""
    if dated := [column for column in columns if column.kind == Kind.DATE]:
        date = (_named(dated, {"ds"}) or _named(dated, names.TIME) or dated)[0]
        if len(dated) > 1 and date.key != "ds":
            notify(f"took {quoted(date.label)} as the time; {setting('time')} picks another column")
        return [date, *_time_of_day(date, columns)]
    if not _named(columns, {"ds"} | names.DATE | names.EPOCH):
        parts = _run_of(columns, names.YEAR, names.MONTH, names.DAY)
        if len(parts) == 3:
            return parts + _time_of_day(_joined(parts), [c for c in columns if c not in parts])
        guessed = unnamed_parts(columns, spare=not value_known)
        for found in (
            parts,
            *(_run_of(columns, names.YEAR, n) for n in (names.QUARTER, names.WEEK)),
        ):
            if len(found) == 2 and not (len(guessed) > 2 and guessed[:2] == found):
                return found
        if guessed:
            labels = ", ".join(quoted(part.label) for part in guessed)
            notify(f"took {labels} as the parts of a date; {setting('time')} changes that")
            return guessed
    if fiscal := [c for c in columns if c.kind == Kind.TEXT and _fiscal_years(c)]:
        return fiscal[:1]
    if broken := [c for c in _named(columns, {"ds"} | names.DATE) if c.kind == Kind.TEXT]:
        return broken  # so that its first cell is cited, rather than the dates being lost
    if not value_known and sum(column.kind == Kind.NUMBER for column in columns) < 2:
        return []
    found = _numbered_time(columns)
    if found and len(found[0].cell(0)) == 8:
        found += _time_of_day(found[0], columns)
    return found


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


def _clock_cells(parts: list[Column]) -> list[str]:
    first, values = parts[0], integers(parts[0])
    if values is None:
        return list(map(start_of_clock, first.cells))
    if len(parts) == 1 and values.max() > 24:
        size = 6 if values.max() > 2400 else 4
        return [":".join(re.findall("..", cell.zfill(size))) for cell in first.cells]
    rows = zip(*(part.cells for part in parts), strict=True)
    return [":".join([cell.zfill(2) for cell in row] + ["00"] * (len(row) == 1)) for row in rows]


def _dates_from(parts: list[Column]) -> tuple[int, list[str]]:
    """For a year and what follows it: how many of the parts give the day, and the days."""
    years, inner = integers(parts[0]), numbered(parts[1])
    size = parts_of_a_year(parts[1], np.zeros(1, np.int64) if years is None else years)
    if size == 365 and years is not None and inner is not None:
        days = (years - 1970).astype("datetime64[Y]") + (inner - 1).astype("timedelta64[D]")
        exist = days.astype("datetime64[Y]").astype(np.int64) + 1970 == years
        return 2, np.where(
            exist, days.astype(str), parts[0].cells + " day " + parts[1].cells
        ).tolist()
    second = parts[1].cells if inner is None else inner.astype(str)
    mark = {4: "-Q", 52: "-W"}.get(size, "-")
    cells = [f"{year}{mark}{each}" for year, each in zip(parts[0].cells, second, strict=True)]
    if len(parts) == 2:
        codes, words = parts[1].distinct
        whole_year = np.array([names.folded(word) in names.WHOLE_YEAR for word in words])
        return 2, np.where(whole_year[codes], parts[0].cells, cells).tolist()
    return 3, [f"{month}-{day}" for month, day in zip(cells, parts[2].cells, strict=True)]


def restates_time(column: Column, ticks: Ints | None, clock: Clock) -> bool:
    """Whether it is the time again, as a year with a fraction."""
    if ticks is None or clock.resolution is None or column.shapes[1][0][:6] != "0000.0":
        return False
    if not all(re.fullmatch(r"0000\.0+", shape) for shape in column.shapes[1]):
        return False
    years = 1970 + ticks / (365.2425 * clock.day)
    return len(ticks) > 3 and bool(np.abs(to_numbers(column, ".") - years).max() < 0.1)


def _joined(parts: list[Column]) -> Column:
    """One column of whole dates from the columns of their parts."""
    first = parts[0]
    if first.kind == Kind.NUMBER and len(first.cells[0]) <= 4:
        size, cells = _dates_from(parts)
    else:
        size, cells = 1, [MIDNIGHT.sub("", cell) for cell in first.cells]
    if parts[size:]:
        cells = [f"{a} {b}" for a, b in zip(cells, _clock_cells(parts[size:]), strict=True)]
    return first.with_cells(texts(cells), name=" + ".join(part.label for part in parts))


def written_periods(parts: list[Column]) -> Column | None:
    """Return the times as one column of text, if they may mix years, quarters and months."""
    if len(parts) == 2 and parts[1].kind == Kind.TEXT:
        return _joined(parts)
    return parts[0] if len(parts) == 1 and len(parts[0].shapes[1]) > 1 else None


def _fiscal_years(column: Column) -> Column | None:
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
    months = (values - 1970) * 12
    if _within(values, 1700, 2200) and np.abs(months - months.round()).max() < 0.07:
        notify(f"{column.cite(values % 1 > 0)} was read as a year and its fraction")
        return anchored_days(months.round().astype(np.int64), 1) * DAY * MICRO, Clock("us")
    notify(f"times such as {column.cite(values % 1 > 0)} are not whole, so ds counts their steps")
    distinct, ranks = np.unique(values, return_inverse=True)
    if len(distinct) > 1:
        steps = (values - distinct[0]) / np.median(np.diff(distinct))
        if steps.max() < 2**53 and np.abs(steps - steps.round()).max() < 0.01:
            return steps.round().astype(np.int64), Clock()
    return ranks.astype(np.int64), Clock()


def _from_numbers(column: Column, dayfirst: bool | None) -> tuple[Ints, Clock]:
    whole = integers(column)
    values = to_numbers(column, decimal_mark(column, [], ",")) if whole is None else whole
    if not _within(values, -(2**62), 2**62):
        raise ValueError(f"{column.cite(np.abs(values / 2) > 2**61)} is too large to be a time")
    if whole is None and not (values % 1).any():
        whole = values.astype(np.int64)
        column = column.with_cells(texts(list(map(str, whole.tolist()))))
    if whole is not None and _spells_dates(column, whole):
        return to_dates(column, dayfirst)
    if column.key not in names.STEP and (scale := _epoch_scale(values)):
        notify(f"{column.cite(0)} was read as the time since 1970, in UTC")
        if whole is None:
            return (values * (MICRO / scale)).round().astype(np.int64), Clock("us", "UTC")
        return whole * max(MICRO // scale, 1), Clock("ns" if scale > MICRO else "us", "UTC")
    dated = column.key in names.DATE or (whole is None and column.key not in names.STEP)
    if dated and _within(values, 10_000, 80_000):
        notify(f"{column.cite(0)} was read as a spreadsheet's count of days")
        seconds = np.round((values - SPREADSHEET_DAY_OF_1970) * DAY).astype(np.int64)
        return seconds * MICRO, Clock("us")
    if whole is None:
        return _from_fractions(column, values.astype(np.float64))
    if column.key in names.DATE and whole.min() >= 10_000:
        raise ValueError(
            f"{column.cite(0)} is not a date such as 20230220; write the year first and in full, "
            f"or change {setting('time')}"
        )
    return whole, Clock()


def to_ticks(parts: list[Column], dayfirst: bool | None) -> tuple[Ints, Clock]:
    for part in parts:
        if (missing := part.kinds == Kind.MISSING).any():
            raise ValueError(
                f"{part.cite(missing)} gives no time; fill it in, remove the row, "
                f"or change {setting('time')}"
            )
    if len(parts) > 1:
        return to_dates(_joined(parts), dayfirst)
    if first_years := _fiscal_years(parts[0]):
        notify(f"{parts[0].cite(0)} was read as the year {first_years.cell(0)}")
        return to_dates(first_years, dayfirst)
    if (parts[0].kinds == Kind.NUMBER).all():
        return _from_numbers(parts[0], dayfirst)
    if parts[0].kind == Kind.NUMBER:
        raise ValueError(
            f"{parts[0].cite(parts[0].kinds != Kind.NUMBER)} is not a number like the other "
            f"times; correct it, or change {setting('time')}"
        )
    return to_dates(parts[0], dayfirst)
