"""Recognises a header whose names are times: years, dates, months, hours, or numbered steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby, pairwise
from typing import NamedTuple

from tsfast.files.spellings import MONTHS, Kind, Period, is_year, kind_of, period_of

_YEAR = re.compile(
    r"(?:x|y|yr|fy|year)?[ _]?(1[0-9]{3}|2[01][0-9]{2})(?:\.0)?(?: ?\[yr\d{4}\]|\*)?", re.I
)
_R_DATE = re.compile(r"X(\d{1,4}\.\d\d?\.\d{1,4})")  # as R's read.csv renames a date
_STEP = re.compile(r"(\D{0,12})(\d{1,6})")
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?0?([1-4])", re.I)
FEWEST_TIMES = 3  # in a header; two may be any two names
_WRITTEN = "written"  # the style of names that a cell could hold as a date or a time of day


class Across(Enum):
    """What the names of a run of columns are."""

    DATES = "dates"
    MONTHS = "months"  # of a year that each row gives
    HOURS = "times of day"  # of a date that each row gives
    STEPS = "numbered steps"


@dataclass(frozen=True)
class Run:
    """The columns from `first` on, with the time that each stands for, spelt plainly."""

    across: Across
    first: int
    times: list[str]

    @property
    def columns(self) -> slice:
        """The places of the run's columns in the header."""
        return slice(self.first, self.first + len(self.times))


class _Heading(NamedTuple):
    """One name as a time. Neighbours in a run share `across` and `style`, such as a prefix."""

    across: Across | None
    style: str
    time: str


def month_named(name: str) -> int | None:
    """Return the month of "Jan" or "M01", or the first month of "Q2", or else None."""
    if quarter := _QUARTER.fullmatch(name):
        return 3 * int(quarter[1]) - 2
    if re.fullmatch(r"M(0[1-9]|1[0-2])", name):
        return int(name[1:])
    if re.fullmatch(r"([1-9]|1[0-2])月", name):
        return int(name[:-1])
    return MONTHS.get(name.lower().removesuffix(".").removesuffix("月"))


def _heading(name: str) -> _Heading:
    if year := _YEAR.fullmatch(name):
        return _Heading(Across.DATES, name[: year.start(1)], year[1])
    if month := month_named(name):
        return _Heading(Across.MONTHS, "", str(month))
    if renamed := _R_DATE.fullmatch(name):
        return _Heading(Across.DATES, "X", renamed[1].replace(".", "/"))
    if (kind := kind_of(name)) in (Kind.DATE, Kind.CLOCK):
        return _Heading(Across.DATES if kind == Kind.DATE else Across.HOURS, _WRITTEN, name)
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", name):
        return _Heading(Across.DATES, "digits", name)
    if step := _STEP.fullmatch(name):
        return _Heading(Across.STEPS, step[1], step[2])
    return _Heading(None, "", "")


def _headings(names: Sequence[str]) -> list[_Heading]:
    """Read each name as a time, taking four digits as their neighbours suggest."""
    headings = list(map(_heading, names))
    counts_past_999 = any(heading.time == "999" for heading in headings)
    has_parts_of_years = any(
        heading.style == _WRITTEN and period_of(heading.time) <= Period.MONTH
        for heading in headings
    )
    for at, name in enumerate(names):
        if counts_past_999 and name.isdecimal():
            headings[at] = headings[at]._replace(across=Across.STEPS, style="")
        if has_parts_of_years and is_year(name):
            headings[at] = headings[at]._replace(style=_WRITTEN)
    return headings


def _in_sequence(across: Across, times: list[str]) -> bool:
    """Return whether three or more times follow one another as a header's would."""
    if len(times) < FEWEST_TIMES or len(set(times)) < len(times):
        return False
    all_years = all(len(time) == 4 for time in times)
    if across == Across.HOURS or (across == Across.DATES and not all_years):
        return True
    steps = [int(later) - int(earlier) for earlier, later in pairwise(times)]
    if across == Across.MONTHS:
        return {step % 12 for step in steps} in ({1}, {3})
    if across == Across.STEPS:
        return set(steps) == {1}
    # Values can look like years too, but do not go one way in a few sizes of step.
    return min(steps) * max(steps) > 0 and len(set(steps)) <= max(len(steps) // 4, 1)


def run_of_times(names: Sequence[str]) -> Run | None:
    """Return the longest run of three or more names that are times in order, if there is one."""
    runs = []
    first = 0
    for (across, _), members in groupby(_headings(names), key=lambda h: (h.across, h.style)):
        times = [heading.time for heading in members]
        if across and _in_sequence(across, times):
            runs.append(Run(across, first, times))
        first += len(times)
    return max(runs, key=lambda run: len(run.times), default=None)
