"""The .tsf files of the Monash forecasting archive: a line for each series, with its start."""

import re

import numpy as np

from tsfast.base.checks import Ints, quoted
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.month_days import exact_anchor
from tsfast.files.dates import to_dates
from tsfast.files.limits import check_shape
from tsfast.files.table import Column, Parts, texts

_MONTHS = {"yearly": 12, "year": 12, "quarterly": 3, "quarter": 3, "monthly": 1, "month": 1}
_SECONDS = {"weekly": 604_800, "week": 604_800, "daily": 86_400, "day": 86_400, "hourly": 3600}
_SECONDS |= {"hour": 3600, "half_hourly": 1800, "minutely": 60, "minute": 60, "second": 1}


def is_tsf(text: str) -> bool:
    return bool(re.match(r"(\s*#.*\n)*\s*@(relation|attribute)\b", text[:100_000])) and bool(
        re.search(r"(?m)^@data\s*\n(\s*#.*\n)*\s*[^,\n]*:", text)
    )


def _times(start: Ints, clock: Clock, frequency: str, count: int) -> Ints:
    many, unit = re.fullmatch(r"(?:(\d+)_)?(.*?)s?", frequency).groups()  # type: ignore[union-attr]
    if unit in _MONTHS:
        anchor = exact_anchor(start // clock.day) or 1
        calendar = Calendar(start, clock, "month", int(many or 1) * _MONTHS[unit], anchor)
    elif unit in _SECONDS:
        calendar = Calendar(
            start, clock, "tick", int(many or 1) * _SECONDS[unit] * clock.day // 86_400
        )
    else:
        raise ValueError(
            f"the @frequency {quoted(frequency)} is not one such as daily or 10_minutes"
        )
    return np.append(start, calendar.future(count - 1))


def tsf_parts(text: str) -> Parts:
    head, body = re.split(r"(?m)^@data[ \t]*$", text, maxsplit=1)
    attributes = re.findall(r"(?m)^@attribute\s+(\S+)\s+(\S+)", head)
    kinds = [kind for _, kind in attributes]
    lines, rows = [], []
    for number, line in enumerate(body.split("\n"), start=head.count("\n") + 1):
        if line.strip() and not line.lstrip().startswith("#"):
            lines.append(number)
            rows.append([field.strip() for field in line.split(":")])
            if len(rows[-1]) != len(kinds) + 1:
                raise ValueError(
                    f"line {number} has {len(rows[-1]) - 1} attributes before its values, but the "
                    f"file declares {len(kinds)}; mend that line"
                )
    counts = [row[-1].count(",") + 1 for row in rows]
    check_shape(sum(counts), 3)
    each_line = np.repeat(lines, counts)
    values = Column("y", texts([v.strip() for row in rows for v in row[-1].split(",")]), each_line)
    names = [str(number) for number in range(1, len(rows) + 1)]
    for at in (at for at, kind in enumerate(kinds) if kind == "string"):
        if len({row[at] for row in rows}) == len(rows):
            names = [row[at] for row in rows]
            break
    ids = [Column("series", texts(names).repeat(counts), each_line)]
    frequency = re.search(r"(?m)^@frequency\s+(\S+)", head)
    if "date" not in kinds or frequency is None:
        return Parts(values, [], ids)
    at = kinds.index("date")
    written = [re.sub(r" (\d\d)-(\d\d)-(\d\d)$", r" \1:\2:\3", row[at]) for row in rows]
    starts, clock = to_dates(Column(attributes[at][0], texts(written), np.array(lines)), None)
    ticks = [
        _times(starts[n : n + 1], clock, frequency[1], count) for n, count in enumerate(counts)
    ]
    return Parts(values, [], ids, np.concatenate(ticks), clock)
