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

Fields: TypeAlias = defaultdict[str, Ints]

DAYFIRST = "dayfirst= (--dayfirst or --no-dayfirst)"
DAY = 86_400
# Hours ahead of UTC. Names with several meanings, such as IST and CST, are left out.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
ZONES |= {"EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def _digits(column: Column, rows: Ints, match: re.Match[str]) -> dict[str, Ints]:
    """The number in each of the match's runs of digits, for all rows of one shape."""
    characters = column.characters(rows, len(match.string))

    def number(first: int, end: int) -> Ints:
        found = np.zeros(len(rows), dtype=np.int32)
        for place in range(first, end):
            found *= 10
            found += characters[:, place] & 15
        return found.astype(np.int64)

    return {
        name: number(*match.span(name))
        for name, text in match.groupdict().items()
        if text and text[0] == "0"
    }


def _fields(column: Column) -> Fields:
    """An array for each part of a date, and for what its spelling tells; 0 where not written."""
    fields: Fields = defaultdict(lambda: np.zeros(len(column.lines), dtype=np.int64))
    for shape, rows in column.by_shape():
        match = match_date(shape)
        if match is None:
            raise ValueError(
                f"{column.cite(int(rows[0]))} is not a date; correct it, or name another column "
                f"with {setting('time')}"
            )
        words = {name: text for name, text in match.groupdict().items() if text}
        parts: dict[str, Ints | int] = {"month": 1, "day": 1}
        parts |= (digits := _digits(column, rows, match))
        parts["short_year"] = len(words["year"]) == 2
        parts["orderless"], parts["dotted"] = "left" in words, words.get("mark") == "."
        parts["weekly"], parts["zoned"] = "week" in words, "zone" in words or "sign" in words
        parts["dateless"] = "day" not in words and "left" not in words
        if "name" in words:
            parts["month"] = MONTHS[words["name"].lower()]
        if "last_name" in words:
            last_month = MONTHS[words["last_name"].lower()]
            first_month = MONTHS[words.get("name", words["last_name"]).lower()]
            parts["month"] = first_month
            if first_month > last_month:  # the year that is written is that of the span's end
                parts["year"] = digits["year"] - 1
        if "half_year" in words:
            parts["month"] = 6 * digits["half_year"] - 5
        if "quarter" in words:
            parts["month"] = 3 * digits["quarter"] - 2
        if "fraction" in words:
            parts["fraction"] = digits["fraction"] * 10 ** (9 - len(words["fraction"]))
        if "half" in words:
            hour = digits["hour"]
            parts["hour"] = np.where(hour > 12, 99, hour % 12 + 12 * (words["half"] in "pP"))
        if "sign" in words:
            ahead = 3600 * digits["zone_hour"] + 60 * digits.get("zone_minute", 0)
            parts["offset"] = ahead if words["sign"] == "+" else -ahead
        if "zone" in words:
            if words["zone"].upper() not in ZONES:
                raise ValueError(
                    f"the time zone of {column.cite(int(rows[0]))} is unknown or has several "
                    "meanings; write it as an offset such as +05:30"
                )
            parts["offset"] = 3600 * ZONES[words["zone"].upper()]
        for name, value in parts.items():
            if np.any(value):
                fields[name][rows if len(column.shapes[1]) > 1 else slice(None)] = value
    return fields


def _full_years(years: Ints, short: Flags) -> Ints:
    """Two-digit years as one unbroken run, which ends between 1950 and 2049."""
    if not short.any():
        return years
    seen = np.unique(years[short])
    last = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    return np.where(short, last + (2000 if last < 50 else 1900) - (last - years) % 100, years)


def _days(fields: Fields, order: str) -> tuple[Ints, Flags]:
    """Days since 1970 and which rows have no such day, if 01/02/03 is in the order given."""
    year, orderless = fields["year"], fields["orderless"] > 0
    written = dict(zip(order, (fields["left"], fields["right"], year), strict=True))
    year, month, day = (
        np.where(orderless, written[name[0]], fields[name]) for name in ("year", "month", "day")
    )
    year = _full_years(year, fields["short_year"] > 0)
    months = (year - 1970) * 12 + month - 1
    first, places = months.min(), months - months.min()
    starts = anchored_days(first + np.arange(places.max() + 2), 1)
    count = starts[places] + (day - 1)
    wrong = (year < 1) | (month < 1) | (month > 12) | (day < 1) | (count >= starts[1:][places])
    if (weekly := fields["weekly"] > 0).any():
        # The first ISO week is the one that holds 4 January.
        fourth = anchored_days((year - 1970) * 12, 4)
        monday = fourth - (fourth + 3) % 7 + 7 * (fields["week"] - 1)
        count = np.where(weekly, monday + day - 1, count)
        thursday_year = (monday + 3).astype("datetime64[D]").astype("datetime64[Y]")
        wrong |= weekly & ((thursday_year.astype(np.int64) + 1970 != year) | (day > 7))
    return count, wrong


def _evenly_spread(days: Ints) -> bool:
    gaps = np.diff(np.unique(days))
    return len(gaps) > 1 and gaps.max() <= 7 * gaps.min()


def _order(column: Column, fields: Fields, dayfirst: bool | None) -> str:
    orderless = fields["orderless"] > 0
    if dayfirst is not None or not orderless.any():
        return "dmy" if dayfirst else "mdy"
    readings = {order: _days(fields, order) for order in ("dmy", "mdy")}
    possible = {order: days for order, (days, wrong) in readings.items() if not wrong.any()}
    if fields["short_year"][orderless].all():
        days, wrong = _days(fields, "ymd")
        closest = all(np.ptp(days) < np.ptp(other) for other in possible.values())
        if not wrong.any() and _evenly_spread(days) and closest:
            notify(f"{column.cite(orderless)} was read year first; if not, give {DAYFIRST}")
            return "ymd"
    if not possible:
        wrong_dmy, wrong_mdy = readings["dmy"][1], readings["mdy"][1]
        if (wrong_dmy & wrong_mdy).any():
            return "dmy" if wrong_dmy.sum() < wrong_mdy.sum() else "mdy"
        raise ValueError(
            f"{column.cite(wrong_mdy)} has the day first, but {column.cite(wrong_dmy)} has the "
            f"month first; correct one of them, as {DAYFIRST} holds for every row"
        )
    differ = readings["dmy"][0] != readings["mdy"][0]
    if len(possible) == 1 or not differ.any():
        return next(iter(possible))
    likely = [order for order, days in possible.items() if _evenly_spread(days)]
    if len(likely) != 1 and fields["dotted"][orderless].all():
        likely = ["dmy"]
    if len(likely) != 1:
        raise ValueError(
            f"{column.cite(differ)} may have the day or the month first; give {DAYFIRST}"
        )
    part = "day" if likely == ["dmy"] else "month"
    notify(f"{column.cite(differ)} was read with the {part} first; if not, give {DAYFIRST}")
    return likely[0]


def _in_zone(column: Column, fields: Fields, wall: Ints) -> tuple[Ints, str | None]:
    """Seconds since 1970, and their zone."""
    zoned, offsets = fields["zoned"] > 0, fields["offset"]
    if not zoned.any():
        return wall, column.zone
    if not zoned.all():
        raise ValueError(
            f"{column.cite(zoned)} has a time zone, but {column.cite(~zoned)} has none; "
            "give one on every row or on none"
        )
    utc, changed = wall - offsets, offsets != offsets[0]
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
    if column.times is not None:
        return column.times
    fields = _fields(column)
    dateless = fields["dateless"] > 0
    if dateless.any() and (fields["hour"].any() or (fields["day"][~dateless] != 1).any()):
        raise ValueError(f"{column.cite(dateless)} has no day, unlike other rows; correct it")
    days, wrong = _days(fields, _order(column, fields, dayfirst))
    seconds = 3600 * fields["hour"] + 60 * fields["minute"] + fields["second"]
    wrong |= (seconds > DAY) | (fields["minute"] > 59) | (fields["second"] > 60)
    if (wrong := wrong | (np.abs(fields["offset"]) > 18 * 3600)).any():
        cure = f", or check {DAYFIRST}" if fields["orderless"].any() else ""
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
