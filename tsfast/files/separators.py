"""Finds what separates the cells of a text file.

Every candidate splits a sample of the lines. The best is the one that turns the most characters
into numbers and dates, in rows of one length, and twice as good if a header splits alike.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tsfast.base.checks import quoted
from tsfast.files.headings import Across, run_of_times
from tsfast.files.limits import setting
from tsfast.files.spellings import Kind, kind_of

SAMPLE_LINES = 300
SEARCHED_LINES = 10 * SAMPLE_LINES  # the sample passes over blank lines and comments
_SAMPLE_CHARACTERS = 5000  # of a line
_SAMPLE_CELLS = 100  # of a row
# Text holds no zero byte, so this separator leaves each line whole.
WHOLE_LINE = "\0"
_QUOTED = r'"(?:[^"]|"")*+"'
_MARKS = "\t;|,"
_QUOTED_CELL = re.compile(rf"(?:^|(?<=[{_MARKS} ])){_QUOTED}(?=[{_MARKS}\s]|$)")
_QUOTED_LINE = re.compile(rf"({_QUOTED})[{_MARKS}]*\s*")
# Cells between spaces: single words; a date and its time kept together; aligned columns.
SPACED = (
    rf"{_QUOTED}(?!\S)|\S+",
    rf"{_QUOTED}(?!\S)|\S+(?: \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?",
    rf"{_QUOTED}(?!\S)|\S+(?: \S+)*",
)
SEPARATORS = (*_MARKS, WHOLE_LINE, *SPACED)
_TYPED = frozenset({Kind.NUMBER, Kind.DATE, Kind.CLOCK})


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, cell) else cell


def delimiter(separator: str) -> str:
    """Return a separator as the csv module takes it, which is never a zero byte."""
    return separator.replace(WHOLE_LINE, "\x1f")


def rows_of(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of the line on which each row ends, and the row's cells."""
    if separator in SPACED:
        find = re.compile(separator).findall
        for number, line in enumerate(lines, start=1):
            yield number, list(map(_unquoted, find(line))) if '"' in line else find(line)
        return
    reader = csv.reader(lines, delimiter=delimiter(separator), skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise ValueError(
            f"a cell that reaches line {reader.line_num} is too long; "
            f"look for a quote that is never closed, or give {setting('separator')}"
        ) from error


def _tears_quotes(line: str, separator: str) -> bool:
    """Return whether something other than the separator stands next to a cell in quotes."""
    allowed = {"\t"} if separator in SPACED else {separator}
    for cell in _QUOTED_CELL.finditer(line):
        before = line[: cell.start()].rstrip(" ")[-1:]
        after = line[cell.end() :].strip(" \n")[:1]
        if {before, after} & set(_MARKS) - allowed:
            return True
        if separator not in SPACED and before in ("", separator) and after not in ("", separator):
            return True
    return False


def _leaves_a_separator(line: str, cells: list[str], separator: str) -> bool:
    """Return whether a split leaves the true separator in its cells, next to a value.

    Spaces leave it at the edge of a padded cell, as in "236,". Another mark leaves a tab inside.
    """
    if separator in SPACED:
        bare_cells = (cell.strip(_MARKS) for cell in cells if cell.strip(_MARKS) != cell)
        return any(kind_of(cell) in _TYPED for cell in bare_cells)
    if "\t" not in line or '"' in line:
        return False
    joined = (cell for cell in cells if "\t" in cell and kind_of(cell) == Kind.TEXT)
    return any(kind_of(part.strip()) in _TYPED for cell in joined for part in cell.split("\t"))


def _sound_cells(line: str, separator: str) -> list[str]:
    """Return a line's cells, or none if the separator plainly is not this line's."""
    cells = [cell.strip() for _, row in rows_of([line], separator) for cell in row]
    if len(cells) < 2 and separator != WHOLE_LINE:
        return []
    if _tears_quotes(line, separator):
        return []
    return [] if _leaves_a_separator(line, cells[:_SAMPLE_CELLS], separator) else cells


@dataclass(frozen=True)
class _Fit:
    """How well a separator splits a sample, in the rows of the usual length.

    `understood` counts the characters that become numbers and dates. `named` says that a header
    splits alike, and `named_just_above` that it is right above the rows. `leaves_text` says that
    most rows keep some cell as text.
    """

    understood: int
    named: bool = False
    named_just_above: bool = False
    leaves_text: bool = False

    @property
    def score(self) -> int:
        return 2 * self.understood if self.named else self.understood


def _names_times(cells: list[str]) -> bool:
    """Return whether cells are the header of a wide table, with years or dates across."""
    run = run_of_times(cells[:_SAMPLE_CELLS])
    return run is not None and run.across == Across.DATES


def _fit(sample: list[str], separator: str) -> _Fit:
    """Split a sample with one separator, and return how well its best length of row parses."""
    wanted = {Kind.NUMBER} if separator == WHOLE_LINE else _TYPED
    # Each of these goes by the length of a row.
    understood: Counter[int] = Counter()
    beside_text: Counter[int] = Counter()
    named = set()
    named_just_above = set()
    header_above = 0
    for line in sample:
        cells = _sound_cells(line, separator)
        width = len(cells)
        kinds = [kind_of(cell) for cell in cells[:_SAMPLE_CELLS]]
        size = sum(len(cell) for cell, kind in zip(cells, kinds, strict=False) if kind in wanted)
        if size:
            if width not in understood and (header_above == width or _names_times(cells)):
                named_just_above.add(width)
                if header_above != width:
                    named.add(width)
            understood[width] += size
            if Kind.TEXT in kinds:
                beside_text[width] += size
        elif width > 1 and len(understood) < 2:
            named.add(width)
        header_above = 0 if size else width
    fits = (
        _Fit(size, width in named, width in named_just_above, 2 * beside_text[width] > size)
        for width, size in understood.items()
    )
    return max(fits, key=lambda fit: fit.score, default=_Fit(0))


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() for cell in cells):
        return False
    return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(cells))


def _one_column_or_two(sample: list[str], decimal: str | None) -> str:
    """Return the separator for lines such as 1,5 or 1 500, which may be one number or two."""
    numbers = [line.strip() for line in sample if kind_of(line.strip()) == Kind.NUMBER]
    if not numbers:  # all are in quotes
        return WHOLE_LINE
    if numbers[0] == sample[0].strip() == ",0":  # how pandas heads a series without a name
        return ","
    for mark, separator in ((",", ","), (" ", SPACED[0])):
        marked = all(re.fullmatch(rf"[-\d.]+({mark}[\d.]+)+", number) for number in numbers)
        if decimal == mark or not marked or len({number.count(mark) for number in numbers}) > 1:
            continue
        titled = sample[0].strip() != numbers[0]
        counting = _counts_up([number.partition(mark)[0] for number in numbers])
        if counting and not titled:
            return separator
        if counting or not titled:
            raise ValueError(
                f"{quoted(numbers[0])} may be one number or several; give {setting('separator')} "
                f"as {mark!r} for several, or as ';' for one"
            )
    return WHOLE_LINE


def _sample(lines: list[str]) -> list[str]:
    telling = [line for line in lines[:SEARCHED_LINES] if line and not line.startswith("# ")]
    return [line[:_SAMPLE_CHARACTERS] for line in telling[:SAMPLE_LINES]]


def detect(lines: list[str], candidates: tuple[str, ...], decimal: str | None) -> str:
    """Return the candidate that splits the lines best. On a tie the earlier wins."""
    sample = _sample(lines)
    fits = {separator: _fit(sample, separator) for separator in candidates}
    best = max(fits, key=lambda separator: fits[separator].score)
    if not fits[best].score:
        return "," if "," in candidates else best
    # Between spaces, "Week 12,5" ends in a longer number. A header says what was meant.
    headed = [mark for mark in fits if mark in _MARKS and fits[mark].named_just_above]
    if (best in SPACED or not fits[best].named) and fits[best].leaves_text and headed:
        return max(headed, key=lambda separator: fits[separator].score)
    return _one_column_or_two(sample, decimal) if best == WHOLE_LINE else best


def _inside_quotes(line: str) -> str:
    match = _QUOTED_LINE.fullmatch(line)
    return _unquoted(match[1]) + "\n" if match else line


def unwrapped(lines: list[str], candidates: tuple[str, ...]) -> list[str]:
    """Take the quotes off lines that are each one quoted cell, if they then split better.

    A spreadsheet writes such lines when it has opened a file as a single column: all of them, or
    only those that held quotes of their own.
    """
    as_written = _sample(lines)
    wrapped = [line for line in lines[:SAMPLE_LINES] if _QUOTED_LINE.fullmatch(line)]
    # A number in quotes, such as "1,5", is one cell.
    wrapped = [line for line in wrapped if kind_of(_inside_quotes(line).strip()) == Kind.TEXT]
    if 2 * len(wrapped) <= len(as_written) and not any('""' in line for line in wrapped):
        return lines
    sample = _sample([_inside_quotes(line) for line in lines[:SEARCHED_LINES]])
    gained = max(_fit(sample, mark).understood for mark in candidates if mark != WHOLE_LINE)
    if gained <= max(_fit(as_written, mark).understood for mark in candidates):
        return lines
    return [_inside_quotes(line) for line in lines]
