"""The ways in which a cell may spell a number, a date or a missing value.

The patterns match a cell's shape: its text with every digit turned into 0. A column of a million
cells has only a few shapes, so each is matched once and the digits are then taken out in bulk.
"""

import re
from enum import IntEnum
from functools import cache, lru_cache

SHAPE = str.maketrans("123456789", "000000000")
LONGEST_SHAPE = 400  # the largest float, written out in full, is shorter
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


def _number(decimal: str, group: str) -> str:
    # The second grouping is India's: 12,34,567.
    whole = rf"0+|0{{1,3}}(?:[{group}{GROUP_MARKS}]000)+|00?(?:[{group}]00)+[{group}]000"
    digits = rf"(?:(?:{whole})(?:[{decimal}]0*)?|[{decimal}]0+)(?:[eE][-+\u2212]?0+)?"
    return (
        rf"(?P<limit>[<>]=?|[\u2264\u2265])?\s?{_UNIT}(?P<bracket>\()?(?P<sign>[{MINUS_SIGNS}+])?{_UNIT}"
        rf"(?P<digits>{digits}|(?i:inf(?:inity)?))"
        rf"{_UNIT}(?(bracket)\)|(?(sign)|(?P<trailing>-)?)){_UNIT}"
        r"(?P<footnote>\s?(?:\*+|\u2020|\([a-zA-Z]\)|\[[a-zA-Z]\])| [bdeprsu]{1,3})?"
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
    r"(?P<year>0000)[-\s]?w(?P<week>00?)(?:-(?P<day>0))?",
    rf"(?P<year>0000)(?P<month>00)(?P<day>00){_TIME}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[-t_\s]?"
    rf"(?P<hour>00)(?:(?P<minute>00)(?:{_SECONDS})?)?{_ZONE}",
    r"(?P<year>0000)(?:(?P<month>00)|年)?",
)


class Kind(IntEnum):
    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


@cache
def number_pattern(decimal: str) -> re.Pattern[str]:
    return re.compile(_number(decimal, "," if decimal == "." else "."))


@cache
def _date_patterns() -> list[re.Pattern[str]]:
    return [re.compile(_WEEKDAY + date, re.IGNORECASE) for date in _DATES]


def match_date(shape: str) -> re.Match[str] | None:
    for pattern in _date_patterns():
        if match := pattern.fullmatch(shape):
            name = match.groupdict().get("name")
            if name is None or name.lower() in MONTHS:
                return match
    return None


@lru_cache(maxsize=4096)
def kind_of_shape(shape: str) -> Kind:
    if shape.lower() in MISSING_MARKS or _FILLER.fullmatch(shape):
        return Kind.MISSING
    if len(shape) > LONGEST_SHAPE:
        return Kind.TEXT
    if any(number_pattern(decimal).fullmatch(shape) for decimal in ".,"):
        return Kind.NUMBER
    if "00" in shape and match_date(shape):
        return Kind.DATE
    return Kind.CLOCK if "0" in shape and re.fullmatch(_CLOCK, shape, re.I) else Kind.TEXT


def kind_of(cell: str) -> Kind:
    return kind_of_shape(cell.translate(SHAPE))
