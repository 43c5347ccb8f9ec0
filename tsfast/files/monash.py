"""Reads the .tsf files of the Monash forecasting archive: a line a series, with its start."""

import re

import numpy as np

from tsfast.base.checks import Ints, quoted
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.month_days import exact_anchor
from tsfast.files.dates import DAY, to_dates
from tsfast.files.limits import check_shape
from tsfast.files.table import Column, Parts, texts

_MONTHS = {"yearly": 12, "year": 12, "quarterly": 3, "quarter": 3, "monthly": 1, "month": 1}
_SECONDS = {"weekly": 7 * DAY, "week": 7 * DAY, "daily": DAY, "day": DAY, "hourly": 3600}
_SECONDS |= {"hour": 3600, "half_hourly": 1800, "minutely": 60, "minute": 60, "second": 1}
_SEARCHED_CHARACTERS = 100_000


def is_tsf(text: str) -> bool:
    """Return whether a text opens as .tsf does, and has its colons, which Weka's .arff lacks."""
    if not re.match(r"(\s*#.*\n)*\s*@(relation|attribute)\b", text[:_SEARCHED_CHARACTERS]):
        return False
    return bool(re.search(r"(?m)^@data\s*\n(\s*#.*\n)*\s*[^,\n]*:", text))


def _times(start: Ints, clock: Clock, frequency: str, count: int) -> Ints:
    """Return `count` ticks from `start`, at a frequency such as "daily" or "10_minutes"."""
    counted = re.match(r"(\d+)_", frequency)
    multiple = int(counted[1]) if counted else 1
    unit = frequency[counted.end() if counted else 0 :].removesuffix("s")
    if unit in _MONTHS:
        anchor = exact_anchor(start // clock.day) or 1
        calendar = Calendar(start, clock, "month", multiple * _MONTHS[unit], anchor)
    elif unit in _SECONDS:
        calendar = Calendar(start, clock, "tick", multiple * _SECONDS[unit] * clock.day // DAY)
    else:
        raise ValueError(
            f"the @frequency {quoted(frequency)} is not one such as daily or 10_minutes"
        )
    return np.append(start, calendar.future(count - 1))


def _rows(body: str, first_line: int, attribute_count: int) -> tuple[list[int], list[list[str]]]:
    """Return each series' line number, and its attributes followed by the text of its values."""
    lines = []
    rows = []
    for number, line in enumerate(body.split("\n"), start=first_line):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        row = [field.strip() for field in line.split(":")]
        if len(row) != attribute_count + 1:
            raise ValueError(
                f"line {number} has {len(row) - 1} attributes before its values, but the "
                f"file declares {attribute_count}; mend that line"
            )
        lines.append(number)
        rows.append(row)
    return lines, rows


def _series_names(rows: list[list[str]], types: list[str]) -> list[str]:
    """Return the first attribute of text that tells the series apart, or else their numbers."""
    for at, kind in enumerate(types):
        names = [row[at] for row in rows]
        if kind == "string" and len(set(names)) == len(rows):
            return names
    return [str(number) for number in range(1, len(rows) + 1)]


def tsf_parts(text: str) -> Parts:
    """Return the values, ids and times of a .tsf file, which declares what its fields are for."""
    head, body = re.split(r"(?m)^@data[ \t]*$", text, maxsplit=1)
    attributes = re.findall(r"(?m)^@attribute\s+(\S+)\s+(\S+)", head)
    types = [kind for _, kind in attributes]
    lines, rows = _rows(body, head.count("\n") + 1, len(types))
    counts = [row[-1].count(",") + 1 for row in rows]
    check_shape(sum(counts), 3)
    line_of_value = np.repeat(lines, counts)
    cells = texts([cell.strip() for row in rows for cell in row[-1].split(",")])
    values = Column("y", cells, line_of_value)
    ids = [Column("series", texts(_series_names(rows, types)).repeat(counts), line_of_value)]
    frequency = re.search(r"(?m)^@frequency\s+(\S+)", head)
    if "date" not in types or frequency is None:
        return Parts(values, [], ids)
    at = types.index("date")
    # A colon separates the fields, so times of day are written 08-30-00.
    written = [re.sub(r" (\d\d)-(\d\d)-(\d\d)$", r" \1:\2:\3", row[at]) for row in rows]
    starts, clock = to_dates(Column(attributes[at][0], texts(written), np.array(lines)), None)
    ticks = [
        _times(starts[row : row + 1], clock, frequency[1], count)
        for row, count in enumerate(counts)
    ]
    return Parts(values, [], ids, np.concatenate(ticks), clock)
