"""Describes the ways in which a cell may spell a number, a date or a missing value.

The patterns match a cell's shape: its text with every digit turned into 0. A column of a million
cells has only a few shapes, so each is matched once and the digits are then taken out in bulk.
"""

import re
from enum import IntEnum
from functools import cache, lru_cache

SHAPE = str.maketrans("123456789", "000000000")
LONGEST_SHAPE = 400  # the largest float, written out in full, is shorter
# A number is taken for a year without being named as one only within these bounds.
FIRST_YEAR = 1700
LAST_YEAR = 2200
FEWEST_PERIODS = 3  # one or two may be remarks, such as the month of the next release
DIGITS_OF_DATES = (4, 6, 8, 10, 12, 14)
MISSING_MARKS = (
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "(null)", "none", "nil", "nd"}
    | {"missing", "#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#null!", "\\n"}
    | {".", "..", "...", "-", "--", "---", "?", ":", "\u2026", "\u2013", "\u2014", "\u2212"}
    | {"(na)", "(x)", "(d)", "(s)", "[x]", "[c]", "[z]", "n.a", "n.d.", "n/d", "k.a.", "#name?"}
)
# Stars and rules of any length, and Eurostat's colon with a flag.
_FILLER = re.compile(r"\*+|#{3,}|-+|\.+|\?+|_+|: [a-z]{1,3}")

MINUS_SIGNS = "-\u2212\u2013"
GROUP_MARKS = " '\u2019\u00a0\u202f\u2009"
_UNIT = r"(?:\s?(?:[%€£¥￥₹₩₽₺円]|(?:US|[RACS])?\$|USD|EUR|GBP|JPY|CHF|kr\.?|zł)\s?)?"
# What a statistical office puts after a figure: a sign, a letter in brackets, or a word or two.
FOOTNOTE = (
    r"\s?(?:\*+|[#\u2020]|\([a-zA-Z]\)|\[[a-zA-Z]\]|\[(?i:note) ?\d+\])|\s+#\s.*"
    r"| [bcdefnprsuz]{1,3}|\s+[(\[]?(?i:provisional|preliminary|revised|estimated?)[)\]]?"
)


def _number(decimal: str, group: str) -> str:
    """Return the pattern of a number with these marks for decimals and for thousands."""
    # The second grouping is India's: 12,34,567.
    whole = rf"0+|0{{1,3}}(?:[{group}{GROUP_MARKS}]000)+|00?(?:[{group}]00)+[{group}]000"
    digits = rf"(?:(?:{whole})(?:[{decimal}]0*)?|[{decimal}]0+)(?:[eE][-+\u2212]?0+)?"
    return (
        rf"(?P<limit>[<>]=?|[\u2264\u2265])?\s?{_UNIT}(?P<bracket>\()?(?P<sign>[{MINUS_SIGNS}+])?{_UNIT}"
        rf"(?P<digits>{digits}|(?i:inf(?:inity)?))"
        rf"{_UNIT}(?(bracket)\)|(?(sign)|(?P<trailing>-)?)){_UNIT}"
        rf"(?P<footnote>{FOOTNOTE})?"
    )


# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_ZONE = (
    r"(?:\s?(?:utc|gmt)?(?P<sign>[-+\u2212])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"|\s?(?P<zone>z|utc|[a-z]{1,3}t))?"
)
_SECONDS = r"(?P<second>00)(?:[.,](?P<fraction>0{1,9})0*)?"
_CLOCK = (
    rf"(?P<hour>00?)(?::(?P<minute>00)(?::{_SECONDS})?|(?=\s?[ap]\.?m)|(?<=t00))"
    rf"(?:\s?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
_TIME = rf"(?:(?:[t_:]|,?\s+(?:at\s)?){_CLOCK})?"
_DASH = r"\s?[-\u2013]\s?"
_LAST_NAME = r"(?P<last_name>[^\W\d_]{3,10})\.?"
_DATES = (
    rf"(?P<year>0000)[-/.年]\s?(?P<month>00?)[-/.月]\s?(?P<day>00?)[日.]?{_TIME}",
    rf"(?P<left>00?)(?P<mark>[-/.])\s?(?P<right>00?)(?P=mark)\s?(?P<year>0000|00){_TIME}",
    rf"{_DAY}[-/\s]?{_NAME},?[-/\s]?(?P<year>0000|00){_TIME}",
    rf"{_NAME}[-/\s]{_DAY}(?:,\s?|[-/\s])(?P<year>0000|00){_TIME}",
    rf"{_NAME}\s+{_DAY}\s{_CLOCK}\s(?P<year>0000)",
    rf"(?P<year>0000)[-/\s]?{_NAME}(?:[-/\s]?{_DAY}{_TIME})?",
    rf"{_NAME},?[-/\s]?(?P<year>0000|00)",
    r"(?P<year>0000)(?:[-/年]|[-\s]?m)(?P<month>00?)月?",
    r"(?P<month>00?)[-/](?P<year>0000)",
    r"(?P<year>0000)[-/:\s]?q(?P<quarter>0)",
    r"q(?P<quarter>0)[-/\s]?(?P<year>0000|00)",
    r"(?P<year>0000)[-\s]?[hs](?P<half_year>0)",
    r"(?P<year>0000)[-\s]?w(?P<week>00?)(?:-(?P<day>0))?",
    rf"(?P<year>0000)(?P<month>00)(?P<day>00){_TIME}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[-t_\s]?"
    rf"(?P<hour>00)(?:(?P<minute>00)(?:{_SECONDS})?)?{_ZONE}",
    r"(?P<year>0000)(?:(?P<month>00)|年)?",
    # Spans that give the year once: Jan-Mar 2023; Jan 30 - Feb 5, 2023; 30 Jan - 5 Feb 2023.
    rf"{_NAME}{_DASH}{_LAST_NAME}\s(?P<year>0000)",
    rf"{_NAME}\s{_DAY}{_DASH}(?:{_LAST_NAME}\s)?00?,?\s(?P<year>0000)",
    rf"{_DAY}(?:\s{_NAME})?{_DASH}00?\.?\s{_LAST_NAME}\s(?P<year>0000)",
)
# What stands between the start of a span and its end, after a zone in brackets if there is one.
_SPAN_MARK = re.compile(
    r"(?:\s\([A-Z/]+\))?(?:\s+(?:-+|to|bis|au)\s+|\s*(?:--|[~\u2013\u2014\u301c\uff5e])\s*)"
)
_CLOCK_OR_SPAN = re.compile(
    rf"{_CLOCK}(?:(?:{_SPAN_MARK.pattern})00?:00(?::00)?(?:\s?[ap]m)?)?", re.IGNORECASE
)


class Kind(IntEnum):
    """What a cell holds. `CLOCK` is a time of day without a date."""

    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


class Period(IntEnum):
    """How long a time the spelling of a date names, from the longest to a day or less."""

    YEAR = 0
    HALF_YEAR = 1
    QUARTER = 2
    MONTH = 3
    WEEK = 4
    DAY = 5


@cache
def number_pattern(decimal: str) -> re.Pattern[str]:
    """Return the pattern for the shape of a number with this decimal mark."""
    return re.compile(_number(decimal, "," if decimal == "." else "."))


@cache
def _date_patterns() -> list[re.Pattern[str]]:
    return [re.compile(f"{_WEEKDAY}{date}(?-i:{FOOTNOTE})?", re.IGNORECASE) for date in _DATES]


def _match_start(shape: str, end: int) -> re.Match[str] | None:
    """Match the first `end` characters of a shape as one date."""
    for pattern in _date_patterns():
        if match := pattern.fullmatch(shape, 0, end):
            parts = match.groupdict()
            names = filter(None, (parts.get("name"), parts.get("last_name")))
            if all(name.lower() in MONTHS for name in names):
                return match
    return None


def _match_span(shape: str) -> re.Match[str] | None:
    """Match the start of a span of time, whose end is a date or a time of day."""
    middle = len(shape) // 2
    if mark := _SPAN_MARK.search(shape):
        start = shape[: mark.start()]
        end = re.sub(r"\s\([A-Z/]+\)$", "", shape[mark.end() :])
    elif shape[middle] in "-/_" and shape[:middle] == shape[middle + 1 :]:
        start = end = shape[:middle]
    else:
        return None
    if start.isdecimal():  # as likely a range of prices, or a code
        return None
    ends_in_time = _match_start(end, len(end)) or _CLOCK_OR_SPAN.fullmatch(end)
    return _match_start(shape, len(start)) if ends_in_time else None


def match_date(shape: str) -> re.Match[str] | None:
    """Match a shape as a date, with a named group for each part. A span gives its start."""
    if not 0 < len(shape) <= LONGEST_SHAPE:
        return None
    return _match_start(shape, len(shape)) or _match_span(shape)


def start_of_clock(cell: str) -> str:
    """Return a time of day as it is, or the start of a span such as "08:00 - 08:15"."""
    return _SPAN_MARK.split(cell, maxsplit=1)[0]


@lru_cache(maxsize=4096)
def period_of_shape(shape: str) -> Period:
    """Return the period that a date of this shape names, or `DAY` if it is no date."""
    if (match := match_date(shape)) is None:
        return Period.DAY
    parts = {name for name, text in match.groupdict().items() if text}
    for period, names in (
        (Period.DAY, {"day", "left"}),
        (Period.WEEK, {"week"}),
        (Period.MONTH, {"month", "name"}),
        (Period.QUARTER, {"quarter"}),
        (Period.HALF_YEAR, {"half_year"}),
    ):
        if parts & names:
            return period
    return Period.YEAR


@lru_cache(maxsize=4096)
def kind_of_shape(shape: str) -> Kind:
    """Return what the cells of this shape hold."""
    if shape.lower() in MISSING_MARKS or _FILLER.fullmatch(shape):
        return Kind.MISSING
    if len(shape) > LONGEST_SHAPE:
        return Kind.TEXT
    if any(number_pattern(decimal).fullmatch(shape) for decimal in ".,"):
        return Kind.NUMBER
    if "00" in shape and match_date(shape):
        return Kind.DATE
    return Kind.CLOCK if "0" in shape and _CLOCK_OR_SPAN.fullmatch(shape) else Kind.TEXT


def kind_of(cell: str) -> Kind:
    """Return what a cell holds."""
    return kind_of_shape(cell.translate(SHAPE))


def period_of(cell: str) -> Period:
    """Return the period that a date names, or `DAY` if the cell is no date."""
    return period_of_shape(cell.translate(SHAPE))


def is_year(cell: str) -> bool:
    """Return whether a cell is four digits that could well be a year."""
    return len(cell) == 4 and cell.isdecimal() and FIRST_YEAR <= int(cell) <= LAST_YEAR


def is_date_in_digits(cell: str) -> bool:
    """Return whether a cell reads as 2023, 202302, 20230220, or the last with a time of day."""
    if len(cell) not in DIGITS_OF_DATES or not cell.isdecimal() or not is_year(cell[:4]):
        return False
    return len(cell) == 4 or 1 <= int(cell[4:6]) <= 12
