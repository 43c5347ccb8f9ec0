"""Turns a column of written dates into ticks, reading every row by the same rule."""

import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from tsfast.base.checks import Flags, Ints
from tsfast.data.calendar import PER_SECOND, Clock
from tsfast.data.month_days import anchored_days
from tsfast.data.notices import notify
from tsfast.files.limits import setting
from tsfast.files.spellings import MONTHS, match_date
from tsfast.files.table import Column
from tsfast.files.zones import zone_keeping

# An array for each named group of the date patterns, with 0 where a row does not write it. "left"
# and "right" are the first two numbers of 01/02/2024. `_spelling_flags` adds some flags.
Fields: TypeAlias = defaultdict[str, Ints]

DAYFIRST = "dayfirst= (--dayfirst or --no-dayfirst)"
DAY = 86_400
# Hours ahead of UTC. Names with several meanings, such as IST and CST, are left out.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
ZONES |= {"EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_LONGEST_OFFSET = 18 * 3600
_IMPOSSIBLE_HOUR = 99  # stands for 13 PM, which is then refused with the other impossible times
_MOST_GAP_RATIO = 7  # weekends and holidays stay below this; swapping day and month does not


def _digits(column: Column, rows: Ints, match: re.Match[str]) -> dict[str, Ints]:
    """Return the number in each of the match's groups of digits, for all rows of its shape."""
    characters = column.characters(rows, len(match.string))

    def number(first: int, end: int) -> Ints:
        total = np.zeros(len(rows), dtype=np.int32)
        for place in range(first, end):
            total *= 10
            total += characters[:, place] & 15  # the value of an ASCII digit
        return total.astype(np.int64)

    return {
        name: number(*match.span(name))
        for name, text in match.groupdict().items()
        if text and text[0] == "0"
    }


def _spelling_flags(groups: dict[str, str]) -> dict[str, bool]:
    """Return what the spelling of a date tells, whatever its digits are."""
    return {
        "short_year": len(groups["year"]) == 2,
        "order_unknown": "left" in groups,
        "dotted": groups.get("mark") == ".",
        "weekly": "week" in groups,
        "zoned": "zone" in groups or "sign" in groups,
        "without_day": "day" not in groups and "left" not in groups,
    }


def _date_fields(groups: dict[str, str], digits: dict[str, Ints]) -> dict[str, Ints | int]:
    """Return the month, and a span's year, where they are not written as plain numbers."""
    if "last_name" in groups:
        last_month = MONTHS[groups["last_name"].lower()]
        month = MONTHS[groups.get("name", groups["last_name"]).lower()]
        # The year that is written is that of the span's end.
        year = digits["year"] - 1 if month > last_month else digits["year"]
        return {"month": month, "year": year}
    if "name" in groups:
        return {"month": MONTHS[groups["name"].lower()]}
    if "half_year" in groups:
        return {"month": 6 * digits["half_year"] - 5}
    if "quarter" in groups:
        return {"month": 3 * digits["quarter"] - 2}
    return {}


def _clock_fields(groups: dict[str, str], digits: dict[str, Ints]) -> dict[str, Ints | int]:
    """Return the nanoseconds, the hour on a 24-hour clock and the UTC offset, where written."""
    fields: dict[str, Ints | int] = {}
    if "fraction" in groups:
        fields["fraction"] = digits["fraction"] * 10 ** (9 - len(groups["fraction"]))
    if "half" in groups:
        hour = digits["hour"]
        afternoon = 12 if groups["half"] in "pP" else 0
        fields["hour"] = np.where(hour > 12, _IMPOSSIBLE_HOUR, hour % 12 + afternoon)
    if "sign" in groups:
        ahead = 3600 * digits["zone_hour"] + 60 * digits.get("zone_minute", 0)
        fields["offset"] = ahead if groups["sign"] == "+" else -ahead
    if "zone" in groups:
        fields["offset"] = 3600 * ZONES[groups["zone"].upper()]
    return fields


def _fields(column: Column) -> Fields:
    """Take every cell apart, one shape at a time."""
    fields: Fields = defaultdict(lambda: np.zeros(len(column.lines), dtype=np.int64))
    for shape, rows in column.by_shape():
        if (match := match_date(shape)) is None:
            raise ValueError(
                f"{column.cite(int(rows[0]))} is not a date; correct it, or name another column "
                f"with {setting('time')}"
            )
        groups = {name: text for name, text in match.groupdict().items() if text}
        if groups.get("zone", "UTC").upper() not in ZONES:
            raise ValueError(
                f"the time zone of {column.cite(int(rows[0]))} is unknown or has several "
                "meanings; write it as an offset such as +05:30"
            )
        digits = _digits(column, rows, match)
        of_shape: dict[str, Ints | int] = {"month": 1, "day": 1, **digits}
        of_shape |= _spelling_flags(groups)
        of_shape |= _date_fields(groups, digits) | _clock_fields(groups, digits)
        places = rows if len(column.shapes[1]) > 1 else slice(None)
        for name, value in of_shape.items():
            if np.any(value):
                fields[name][places] = value
    return fields


def _full_years(years: Ints, short: Flags) -> Ints:
    """Expand two-digit years into one unbroken run, which ends between 1950 and 2049."""
    if not short.any():
        return years
    written = np.unique(years[short])
    # The run ends where the widest gap round the century begins.
    last = int(written[np.diff(written, append=written[0] + 100).argmax()])
    full_last = last + (2000 if last < 50 else 1900)
    return np.where(short, full_last - (last - years) % 100, years)


def _days(fields: Fields, order: str) -> tuple[Ints, Flags]:
    """Return days since 1970, and flags on the rows that name no real day.

    `order` is "dmy", "mdy" or "ymd", and says how to read 01/02/03.
    """
    order_unknown = fields["order_unknown"] > 0
    by_letter = dict(zip(order, (fields["left"], fields["right"], fields["year"]), strict=True))
    year = np.where(order_unknown, by_letter["y"], fields["year"])
    month = np.where(order_unknown, by_letter["m"], fields["month"])
    day = np.where(order_unknown, by_letter["d"], fields["day"])
    year = _full_years(year, fields["short_year"] > 0)
    months = (year - 1970) * 12 + month - 1
    places = months - months.min()
    month_starts = anchored_days(months.min() + np.arange(places.max() + 2), 1)
    days = month_starts[places] + (day - 1)
    wrong = (year < 1) | (month < 1) | (month > 12) | (day < 1) | (days >= month_starts[1:][places])
    if (weekly := fields["weekly"] > 0).any():
        # The first ISO week is the one that holds 4 January. 1 January 1970 was a Thursday.
        fourth = anchored_days((year - 1970) * 12, 4)
        monday = fourth - (fourth + 3) % 7 + 7 * (fields["week"] - 1)
        days = np.where(weekly, monday + day - 1, days)
        thursday_year = (monday + 3).astype("datetime64[D]").astype("datetime64[Y]")
        wrong |= weekly & ((thursday_year.astype(np.int64) + 1970 != year) | (day > 7))
    return days, wrong


def _evenly_spread(days: Ints) -> bool:
    gaps = np.diff(np.unique(days))
    return len(gaps) > 1 and gaps.max() <= _MOST_GAP_RATIO * gaps.min()


def _is_year_first(fields: Fields, other_readings: list[Ints]) -> bool:
    """Return whether dates such as 23/02/20 lie even, and closest together, read year first."""
    if not fields["short_year"][fields["order_unknown"] > 0].all():
        return False
    days, wrong = _days(fields, "ymd")
    closest = all(np.ptp(days) < np.ptp(other) for other in other_readings)
    return not wrong.any() and _evenly_spread(days) and closest


def _order(column: Column, fields: Fields, dayfirst: bool | None) -> str:
    """Return the order in which to read dates such as 01/02/03: "dmy", "mdy" or "ymd"."""
    order_unknown = fields["order_unknown"] > 0
    if dayfirst is not None or not order_unknown.any():
        return "dmy" if dayfirst else "mdy"
    readings = {order: _days(fields, order) for order in ("dmy", "mdy")}
    possible = {order: days for order, (days, wrong) in readings.items() if not wrong.any()}
    if _is_year_first(fields, list(possible.values())):
        notify(f"{column.cite(order_unknown)} was read year first; if not, give {DAYFIRST}")
        return "ymd"
    days_dmy, wrong_dmy = readings["dmy"]
    days_mdy, wrong_mdy = readings["mdy"]
    if not possible:
        if (wrong_dmy & wrong_mdy).any():  # the caller will cite the date that cannot be
            return "dmy" if wrong_dmy.sum() < wrong_mdy.sum() else "mdy"
        raise ValueError(
            f"{column.cite(wrong_mdy)} has the day first, but {column.cite(wrong_dmy)} has the "
            f"month first; correct one of them, as {DAYFIRST} holds for every row"
        )
    differ = days_dmy != days_mdy
    if len(possible) == 1 or not differ.any():
        return next(iter(possible))
    likely = [order for order, days in possible.items() if _evenly_spread(days)]
    if len(likely) != 1 and fields["dotted"][order_unknown].all():
        likely = ["dmy"]  # the countries that write dots put the day first
    if len(likely) != 1:
        raise ValueError(
            f"{column.cite(differ)} may have the day or the month first; give {DAYFIRST}"
        )
    part = "day" if likely == ["dmy"] else "month"
    notify(f"{column.cite(differ)} was read with the {part} first; if not, give {DAYFIRST}")
    return likely[0]


def _in_zone(column: Column, fields: Fields, wall: Ints) -> tuple[Ints, str | None]:
    """Turn seconds on the wall clock into seconds since 1970, and return them with their zone."""
    zoned = fields["zoned"] > 0
    if not zoned.any():
        return wall, column.zone
    if not zoned.all():
        raise ValueError(
            f"{column.cite(zoned)} has a time zone, but {column.cite(~zoned)} has none; "
            "give one on every row or on none"
        )
    offsets = fields["offset"]
    utc = wall - offsets
    changed = offsets != offsets[0]
    if not changed.any():
        hours, minutes = divmod(abs(int(offsets[0])) // 60, 60)
        name = f"{'-' if offsets[0] < 0 else '+'}{hours:02}:{minutes:02}"
        return utc, name if offsets[0] else "UTC"
    # Rows at local midnight, say, keep a step on the wall that they lose in UTC.
    if np.gcd.reduce(wall - wall[0]) > np.gcd.reduce(utc - utc[0]):
        notify(f"the UTC offset changes at {column.cite(changed)}; the local times were kept")
        return wall, None
    zone = zone_keeping(utc, offsets) or "UTC"
    notify(f"the UTC offset changes at {column.cite(changed)}; the times are given in {zone}")
    return utc, zone


def to_dates(column: Column, dayfirst: bool | None) -> tuple[Ints, Clock]:
    """Return a column's dates as ticks, with the clock that gives their unit and zone."""
    if column.times is not None:
        return column.times
    fields = _fields(column)
    without_day = fields["without_day"] > 0
    if without_day.any() and (fields["hour"].any() or (fields["day"][~without_day] != 1).any()):
        raise ValueError(f"{column.cite(without_day)} has no day, unlike other rows; correct it")
    days, wrong = _days(fields, _order(column, fields, dayfirst))
    seconds = 3600 * fields["hour"] + 60 * fields["minute"] + fields["second"]
    wrong |= (seconds > DAY) | (fields["minute"] > 59) | (fields["second"] > 60)
    wrong |= np.abs(fields["offset"]) > _LONGEST_OFFSET
    if wrong.any():
        cure = f", or check {DAYFIRST}" if fields["order_unknown"].any() else ""
        raise ValueError(f"{column.cite(wrong)} is not a time that exists; correct it{cure}")
    if (short := fields["short_year"] > 0).any():
        year = days[short][0].astype("datetime64[D]").astype("datetime64[Y]")
        notify(f"{column.cite(short)} has a year of two digits, which was taken as {year}")
    seconds, zone = _in_zone(column, fields, days * DAY + seconds)
    unit = "ns" if (fields["fraction"] % 1000).any() else "us"
    if unit == "ns" and (far := np.abs(seconds) >= 2**63 // 10**9).any():
        raise ValueError(f"{column.cite(far)} is too far from 1970 for times in nanoseconds")
    ticks = seconds * PER_SECOND[unit] + fields["fraction"] // (10**9 // PER_SECOND[unit])
    return ticks, Clock(unit, zone)
