"""Brings the many forms of the setting `holidays` to one, and lists the days that it names.

In plain form it is a country's code, a dict of date to name, or a list of codes, dates and at most
one such dict. Dates are ISO text. Several names on one date are joined by "; ", as in the holidays
package. Days count from 1970.
"""

import copy
import datetime
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Ints

Holidays: TypeAlias = str | dict[str, str] | Sequence[str | dict[str, str]]

UNNAMED = "holiday"
_JOINER = "; "
_MOST_DATES = 100_000
_WIDEST_WINDOW = 366
_EPOCH = datetime.date(1970, 1, 1)
_LAST_YEAR = 2200
# A calendar of the holidays package fills in years on demand, but a saved model cannot ask it.
_YEARS_OF_A_CALENDAR = range(1950, 2101)
# The package marks a lunar holiday so until its date is proclaimed. It is the same holiday.
_ESTIMATE_MARK = re.compile(r" \(estimated\)|, estimated(?=\))")


def _country_calendar(code: str, year: int | None = None) -> Any:
    """Return the holidays package's calendar for a code such as "US" or "DE-BY"."""
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs a package: pip install holidays; or give a list of dates"
        ) from error
    country, _, region = code.partition("-")
    try:
        return holidays.country_holidays(country, region or None, year, language="en_US")
    except NotImplementedError:
        raise ValueError(
            f"holidays must be a country's code such as 'US', 'JP' or 'DE-BY', or a list of "
            f"dates, not {code!r:.40}"
        ) from None


@lru_cache(maxsize=1024)
def _plain_code(code: str) -> str:
    """Return the code as the holidays package spells it, such as "DE-BY" or "DE-Augsburg"."""
    country, _, region = code.upper().partition("-")
    calendar = _country_calendar(country)
    if not region:
        return country
    regions = [*calendar.subdivisions, *getattr(calendar, "subdivisions_aliases", ())]
    spelling = next((known for known in regions if known.upper() == region), region)
    _country_calendar(f"{country}-{spelling}")
    return f"{country}-{spelling}"


@lru_cache(maxsize=4096)
def _country_year(code: str, year: int) -> dict[int, str]:
    return {(day - _EPOCH).days: name for day, name in _country_calendar(code, year).items()}


def country_days(code: str, first: int, last: int) -> dict[int, str]:
    """Return a country's holidays in at least these days, with names joined as given."""
    years = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
    names: dict[int, str] = {}
    for year in range(max(years[0], 1), min(years[1], _LAST_YEAR) + 1):
        names |= _country_year(code, year)
    return names


def _as_date(given: Any) -> str:
    """Return a date of any type as ISO text, or raise."""
    if isinstance(given, datetime.date) and given == given:  # NaT differs from itself
        return given.isoformat()[:10]
    text = str(given)[:10] if isinstance(given, str | np.datetime64) else ""
    try:
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError(
            f"each of holidays must be a date such as '2024-12-25', not {given!r:.40}"
        ) from None


def _is_code(given: Any) -> bool:
    return isinstance(given, str) and not given[:1].isdigit()


def _is_package_calendar(given: Any) -> bool:
    return any(cls.__name__ == "HolidayBase" for cls in type(given).__mro__)


def _filled_calendar(calendar: Any) -> dict[datetime.date, str]:
    """Return the days of a calendar of the holidays package, with the years that it would add."""
    calendar = copy.deepcopy(calendar)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of years that the caller did not ask for
        for year in _YEARS_OF_A_CALENDAR:
            calendar.get(datetime.date(year, 1, 1))
    return dict(calendar)


def _window_of(frame: Any, column: str, sign: int) -> Ints:
    """Return a frame's column of days before (`sign` -1) or after (+1) each holiday, or zeros."""
    if column not in _column_names(frame):
        return np.zeros(len(frame["ds"]), dtype=np.int64)
    days = np.nan_to_num(np.asarray(frame[column], dtype=np.float64))
    if ((sign * days < 0) | (sign * days > _WIDEST_WINDOW) | (days % 1 != 0)).any():
        low, high = sorted([0, sign * _WIDEST_WINDOW])
        raise ValueError(f"{column} of holidays must hold whole days from {low} to {high}")
    return days.astype(np.int64)


def _column_names(given: Any) -> list[Any]:
    return list(getattr(given, "column_names", getattr(given, "columns", ())))


def _rows_of_frame(frame: Any) -> Iterator[tuple[str, str]]:
    """Yield each date and name of a frame in Prophet's form.

    As in Prophet, each day of a window has an effect of its own.
    """
    if not {"holiday", "ds"} <= set(_column_names(frame)):
        raise ValueError("a frame of holidays needs the columns 'holiday' and 'ds'")
    lowers = _window_of(frame, "lower_window", -1).tolist()
    uppers = _window_of(frame, "upper_window", 1).tolist()
    # Python's own dates keep the time zone that numpy's would lose.
    dates = frame["ds"].to_pylist() if hasattr(frame["ds"], "to_pylist") else list(frame["ds"])
    names = np.asarray(frame["holiday"]).tolist()
    for date, name, lower, upper in zip(dates, names, lowers, uppers, strict=True):
        day = np.datetime64(_as_date(date))
        for shift in range(lower, upper + 1):
            yield str(day + shift), f"{_as_name(name)} {shift:+}" if shift else _as_name(name)


def _as_name(given: Any) -> str:
    if not isinstance(given, str) or not given.strip():
        raise ValueError(f"the name of a holiday must be some text, not {given!r:.40}")
    return given


@dataclass
class _Gathered:
    """The parts of the setting that have been read so far."""

    codes: set[str] = field(default_factory=set)
    dates: set[str] = field(default_factory=set)
    names: dict[str, set[str]] = field(default_factory=dict)

    def add(self, given: Any) -> None:
        """Take in one part: a code, a calendar, a frame, a mapping or a date."""
        if _is_code(given):
            self.codes.add(_plain_code(given))
        elif _is_package_calendar(given):
            self.add_named(_filled_calendar(given).items())
        elif _column_names(given):
            self.add_named(_rows_of_frame(given))
        elif isinstance(given, Mapping):
            self.add_named(given.items())
        else:
            self.dates.add(_as_date(given))

    def add_named(self, rows: Iterable[tuple[Any, Any]]) -> None:
        for date, name in _limited(rows):
            self.names.setdefault(_as_date(date), set()).update(_as_name(name).split(_JOINER))

    def plain_form(self) -> Holidays:
        """Return the parts in sorted order, so that equal settings compare equal."""
        named = {date: _JOINER.join(sorted(self.names[date])) for date in sorted(self.names)}
        parts: list[str | dict[str, str]] = [*sorted(self.codes), *sorted(self.dates)]
        if named:
            parts.append(named)
        return parts[0] if len(parts) == 1 and not self.dates else parts


def _limited(given: Iterable[Any]) -> list[Any]:
    """Return the entries as a list, and refuse too many, as an endless iterator would give."""
    entries = list(islice(given, _MOST_DATES + 1))
    if len(entries) > _MOST_DATES:
        raise ValueError(f"holidays may hold at most {_MOST_DATES:,} dates")
    return entries


def checked(given: Any) -> Holidays | None:
    """Return the setting in its plain form, or raise for what is no holiday."""
    if given is None:
        return None
    is_one_part = isinstance(given, str | Mapping) or _column_names(given) or not np.iterable(given)
    gathered = _Gathered()
    for part in [given] if is_one_part else _limited(given):
        gathered.add(part)
    return gathered.plain_form()


def named_days(holidays: Holidays, first: int, last: int) -> list[tuple[int, str]]:
    """Return each day from `first` to `last` with each of its holidays' names, in order."""
    parts = [holidays] if isinstance(holidays, str | dict) else holidays
    dates = [part for part in parts if isinstance(part, str) and not _is_code(part)]
    joined = [(day, UNNAMED) for day in _days_of(dates)]
    for part in parts:
        if isinstance(part, dict):
            joined += zip(_days_of(list(part)), part.values(), strict=True)
        elif _is_code(part):
            joined += country_days(part, first, last).items()
    pairs = {
        (day, _ESTIMATE_MARK.sub("", name))
        for day, names in joined
        if first <= day <= last
        for name in names.split(_JOINER)
    }
    return sorted(pairs)


def _days_of(dates: list[str]) -> list[int]:
    days: list[int] = np.array(dates, "datetime64[D]").astype(np.int64).tolist()
    return days


@record("holiday-names")
@dataclass(frozen=True)
class HolidayNames:
    """The holidays that a fit has seen, numbered by their places in `names`.

    `examples` holds a day of each, by which it is known again if a later release of the holidays
    package renames it.
    """

    holidays: Holidays
    names: list[str]
    examples: Ints

    @staticmethod
    def seen_between(holidays: Holidays, first: int, last: int) -> "HolidayNames":
        """Collect the holidays that fall from the day `first` to the day `last`."""
        latest = {name: day for day, name in named_days(holidays, first, last)}
        names = sorted(latest)
        return HolidayNames(holidays, names, np.array([latest[name] for name in names], np.int64))

    def _numbers(self) -> dict[str, int]:
        """Return the number of each name, and of any name that has since taken its place."""
        numbers = {name: number for number, name in enumerate(self.names)}
        if not self.names:
            return numbers
        current_names: dict[int, list[str]] = {}
        for day, name in named_days(self.holidays, self.examples.min(), self.examples.max()):
            current_names.setdefault(day, []).append(name)
        for number, day in enumerate(self.examples.tolist()):
            new_names = [name for name in current_names.get(day, []) if name not in numbers]
            if new_names and self.names[number] not in current_names[day]:
                numbers[new_names[0]] = number
        return numbers

    def table(self, first: int, last: int) -> tuple[Ints, Ints]:
        """Return the ascending days of the holidays from `first` to `last`, and their numbers.

        All that the fit has not seen share the number `len(names)`.
        """
        pairs = named_days(self.holidays, first, last)
        numbers = {name: number for number, name in enumerate(self.names)}
        if any(name not in numbers for _, name in pairs):
            numbers = self._numbers()
        days = np.array([day for day, _ in pairs], dtype=np.int64)
        return days, np.array([numbers.get(name, len(self.names)) for _, name in pairs], np.int64)
