"""Recognises a header whose names are times: years, dates, months, hours, or numbered steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby, pairwise

from tsfast.files.spellings import MONTHS, Kind, Period, is_year, kind_of, period_of

_YEAR = re.compile(
    r"(?:x|y|yr|fy|year)?[ _]?(1[0-9]{3}|2[01][0-9]{2})(?:\.0)?(?: ?\[yr\d{4}\]|\*)?", re.I
)
_R_DATE = re.compile(r"X(\d{1,4}\.\d\d?\.\d{1,4})")  # as R's read.csv renames a date
_STEP = re.compile(r"(\D{0,12})(\d{1,6})")
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?0?([1-4])", re.I)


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
        return slice(self.first, self.first + len(self.times))


def month_named(name: str) -> int | None:
    """The month of "Jan" or "M01", or the first month of "Q2"."""
    if quarter := _QUARTER.fullmatch(name):
        return 3 * int(quarter[1]) - 2
    if re.fullmatch(r"M(0[1-9]|1[0-2])", name):
        return int(name[1:])
    return MONTHS.get(name.lower().removesuffix(".").removesuffix("月")) or (
        int(name[:-1]) if re.fullmatch(r"([1-9]|1[0-2])月", name) else None
    )


def _time_named(name: str) -> tuple[Across | None, str, str]:
    """The kind of time, what neighbours of that kind must share, and the time itself."""
    if year := _YEAR.fullmatch(name):
        return Across.DATES, name[: year.start(1)], year[1]
    if month := month_named(name):
        return Across.MONTHS, "", str(month)
    if renamed := _R_DATE.fullmatch(name):
        return Across.DATES, "X", renamed[1].replace(".", "/")
    if (kind := kind_of(name)) in (Kind.DATE, Kind.CLOCK):
        return Across.DATES if kind == Kind.DATE else Across.HOURS, "written", name
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", name):
        return Across.DATES, "digits", name
    if step := _STEP.fullmatch(name):
        return Across.STEPS, step[1], step[2]
    return None, "", ""


def _in_sequence(across: Across, times: list[str]) -> bool:
    if len(times) < 3 or len(set(times)) < len(times):
        return False
    if across == Across.HOURS or (across == Across.DATES and not all(len(t) == 4 for t in times)):
        return True
    steps = [int(later) - int(earlier) for earlier, later in pairwise(times)]
    if across == Across.MONTHS:
        return {step % 12 for step in steps} in ({1}, {3})
    if across == Across.STEPS:
        return set(steps) == {1}
    # Values can look like years too, but do not go one way in a few sizes of step.
    return min(steps) * max(steps) > 0 and len(set(steps)) <= max(len(steps) // 4, 1)


def run_of_times(names: Sequence[str]) -> Run | None:
    """The longest run of three or more names that are times in order."""
    named = [_time_named(name) for name in names]
    numbers = [time for _, _, time in named]
    # A count that runs on past 999 is not interrupted by years.
    if "999" in numbers:
        named = [
            (Across.STEPS, "", time) if name.isdecimal() else (a, s, time)
            for name, (a, s, time) in zip(names, named, strict=True)
        ]
    # Years among their quarters or months belong to the same run.
    if any(
        spelling == "written" and period_of(time) <= Period.MONTH for _, spelling, time in named
    ):
        named = [
            (across, "written" if is_year(name) else spelling, time)
            for name, (across, spelling, time) in zip(names, named, strict=True)
        ]
    best, first = None, 0
    for (across, _), members in groupby(named, key=lambda each: each[:2]):
        times = [time for _, _, time in members]
        if (
            across
            and _in_sequence(across, times)
            and (best is None or len(times) > len(best.times))
        ):
            best = Run(across, first, times)
        first += len(times)
    return best
