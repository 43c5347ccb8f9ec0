"""The setting `holidays`: a country's, by way of the holidays package, or a list of dates."""

import datetime
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast.data.calendar import Calendar

Holidays: TypeAlias = str | Sequence[str]

COLUMN_NAMES = ("holiday", "after a holiday")
_MOST_DATES = 100_000
_EPOCH = datetime.date(1970, 1, 1)


@lru_cache(maxsize=1024)
def _of_country(code: str, year: int) -> dict[int, str]:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs a package: pip install holidays; or give a list of dates"
        ) from error
    country, _, region = code.partition("-")
    try:
        found = holidays.country_holidays(country, region or None, year, language="en_US")
    except NotImplementedError:
        raise ValueError(
            f"holidays must be a country's code such as 'US', 'JP' or 'DE-BY', or a list of "
            f"dates, not {code!r:.40}"
        ) from None
    return {(day - _EPOCH).days: name for day, name in found.items()}


def _as_date(given: Any) -> str:
    if isinstance(given, datetime.date) and given == given:
        return given.isoformat()[:10]
    try:
        return datetime.date.fromisoformat(
            str(given)[:10] if isinstance(given, str | np.datetime64) else ""
        ).isoformat()
    except ValueError:
        raise ValueError(
            f"each of holidays must be a date such as '2024-12-25', not {given!r:.40}"
        ) from None


def checked(given: Any) -> Holidays | None:
    """A code in capitals, or ascending dates as text."""
    if isinstance(given, str) and not given[:1].isdigit():
        _of_country(given.upper(), 2000)
        return given.upper()
    if given is None:
        return None
    dates = (
        [given]
        if isinstance(given, str) or not np.iterable(given)
        else list(islice(given, _MOST_DATES + 1))
    )
    if len(dates) > _MOST_DATES:
        raise ValueError(f"holidays may hold at most {_MOST_DATES:,} dates")
    return sorted(set(map(_as_date, dates)))


def between(holidays: Holidays, first: int, last: int) -> dict[int, str]:
    """By day from 1970, the name of each holiday in at least these days."""
    if not isinstance(holidays, str):
        return dict.fromkeys(
            np.array(holidays, "datetime64[D]").astype(np.int64).tolist(), "holiday"
        )
    years = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
    return {
        day: name
        for year in range(max(years[0], 1), min(years[1], 2200) + 1)
        for day, name in _of_country(holidays, year).items()
    }


def as_columns(holidays: Holidays, calendar: Calendar, count: int) -> Floats:
    """For each of the first rows, whether its day is a holiday, and whether the day before is. A
    row of many days may be dated by its start or its end, and has their number on each side."""
    days = calendar.days(count + 1)
    known: Ints = np.array(sorted(between(holidays, int(days[0]) - 400, int(days[-1]))), np.int64)
    if calendar.rows_a_year > 200:
        return np.array([np.isin(days[:-1], known), np.isin(days[:-1] - 1, known)], np.float64)
    before = np.append(2 * days[0] - days[1], days[:-2])
    return np.array(
        [
            np.diff(known.searchsorted(days)),
            known.searchsorted(days[:-1], "right") - known.searchsorted(before, "right"),
        ],
        np.float64,
    )
