"""Finds what separates the cells of a text file, and splits it into a grid."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tsfast.base.checks import quoted
from tsfast.files.limits import check_shape, setting
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.table import CellGrid

SAMPLE_LINES = 300
# Text holds no zero byte, so this separator leaves each line whole.
WHOLE_LINE = "\0"
_QUOTED = r'"(?:[^"]|"")*+"'
_MARKS = "\t;|,"
_QUOTED_CELL = re.compile(rf"(?:^|(?<=[{_MARKS} ])){_QUOTED}(?=[{_MARKS}\s]|$)")
# Cells between spaces: single words; a date and its time kept together; aligned columns.
SPACED = (
    rf"{_QUOTED}(?!\S)|\S+",
    rf"{_QUOTED}(?!\S)|\S+(?: \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?",
    rf"{_QUOTED}(?!\S)|\S+(?: \S+)*",
)
SEPARATORS = (*_MARKS, WHOLE_LINE, *SPACED)


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, cell) else cell


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it ends."""
    if separator in SPACED:
        find = re.compile(separator).findall
        for number, line in enumerate(lines, start=1):
            yield number, list(map(_unquoted, find(line))) if '"' in line else find(line)
        return
    reader = csv.reader(
        lines, delimiter=separator.replace(WHOLE_LINE, "\x1f"), skipinitialspace=True
    )
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise ValueError(
            f"a cell that reaches line {reader.line_num} is too long; "
            f"look for a quote that is never closed, or give {setting('separator')}"
        ) from error


def _tears_quotes(line: str, separator: str) -> bool:
    """A cell in quotes is one cell, so what stands next to it is the separator."""
    for cell in _QUOTED_CELL.finditer(line):
        before, after = line[: cell.start()].rstrip(" "), line[cell.end() :].strip(" \n")
        beside = {before[-1:], after[:1]} & set(_MARKS)
        if beside - {separator, "\t" * (separator in SPACED)}:
            return True
        if (
            separator not in SPACED
            and before[-1:] in ("", separator)
            and after[:1] not in ("", separator)
        ):
            return True
    return False


@dataclass(frozen=True)
class _Fit:
    """How well a separator splits a sample, in the rows of the usual length: the characters that
    become numbers and dates, whether a line of names splits alike, whether that line is right
    above the rows, and whether any of their cells stay text."""

    understood: int
    named: bool = False
    named_just_above: bool = False
    leaves_text: bool = False

    @property
    def score(self) -> int:
        return self.understood * (1 + self.named)


def _fit(sample: list[str], separator: str) -> _Fit:
    wanted = {Kind.NUMBER} if separator == WHOLE_LINE else {Kind.NUMBER, Kind.DATE, Kind.CLOCK}
    understood: Counter[int] = Counter()
    header_widths, just_above, with_text, above = set(), set(), Counter[int](), 0
    for line in sample:
        row = [cell.strip() for _, cells in _rows([line], separator) for cell in cells]
        usable = (len(row) > 1 or separator == WHOLE_LINE) and not _tears_quotes(line, separator)
        kinds = [kind_of(cell) for cell in row[:100]] if usable else []
        if size := sum(len(cell) for cell, kind in zip(row, kinds, strict=False) if kind in wanted):
            just_above |= {above} & {len(row)} if len(row) not in understood else set()
            understood[len(row)] += size
            with_text[len(row)] += size * (Kind.TEXT in kinds)
        elif usable and len(row) > 1 and len(understood) < 2:
            header_widths.add(len(row))
        above = len(row) * (usable and not size)
    fits = (
        _Fit(size, n in header_widths, n in just_above, 2 * with_text[n] > size)
        for n, size in understood.items()
    )
    return max(fits, key=lambda fit: fit.score, default=_Fit(0))


def _one_column_or_two(sample: list[str], decimal: str | None) -> str:
    """Lines such as 1,5 or 1 500 are each a number, but may also be two."""
    numbers = [line.strip() for line in sample if kind_of(line.strip()) == Kind.NUMBER]
    if not numbers:  # all are in quotes
        return WHOLE_LINE
    if numbers[0] == sample[0].strip() == ",0":  # how pandas heads a series without a name
        return ","
    for mark, separator in ((",", ","), (" ", SPACED[0])):
        if decimal == mark or not all(re.fullmatch(rf"[-\d.]+({mark}[\d.]+)+", n) for n in numbers):
            continue
        if len({number.count(mark) for number in numbers}) > 1:
            continue
        titled = sample[0].strip() != numbers[0]
        firsts = [number.partition(mark)[0] for number in numbers]
        counting = len(firsts) > 2 and all(
            a.isdecimal() and b.isdecimal() and int(b) - int(a) == 1 for a, b in pairwise(firsts)
        )
        if counting and not titled:
            return separator
        if counting or not titled:
            raise ValueError(
                f"{quoted(numbers[0])} may be one number or several; give {setting('separator')} "
                f"as {mark!r} for several, or as ';' for one"
            )
    return WHOLE_LINE


def _detect(lines: list[str], candidates: tuple[str, ...], decimal: str | None) -> str:
    filled = (line for line in lines[: 10 * SAMPLE_LINES] if line)
    sample = [line[:5000] for line in filled if not line.startswith("# ")][:SAMPLE_LINES]
    fits = {separator: _fit(sample, separator) for separator in candidates}
    best = max(fits, key=lambda separator: fits[separator].score)
    if not fits[best].score:
        return "," if "," in candidates else best
    # Between spaces, "Week 12,5" ends in a longer number. A header says what was meant.
    headed = [mark for mark in fits if mark in _MARKS and fits[mark].named_just_above]
    if (best in SPACED or not fits[best].named) and fits[best].leaves_text and headed:
        return max(headed, key=lambda separator: fits[separator].score)
    return _one_column_or_two(sample, decimal) if best == WHOLE_LINE else best


def _refuse_stray_quote(lines: list[str], first: int, separator: str) -> None:
    """A cell may span lines, but a quote that was never closed would swallow rows unseen."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise ValueError(f"a quote on line {first} is not closed; close it or remove it") from error


def _without_lone_quote(line: str) -> str:
    return line.replace('"', "") if line.count('"') % 2 else line


def split(text: str, separator: str | None, decimal: str | None) -> CellGrid:
    if "# " in text:  # a quote in a comment opens no cell
        text = re.sub(r"(?m)^# .*", lambda line: _without_lone_quote(line[0]), text)
    lines = [line + "\n" if line.strip(" ") else "" for line in text.split("\n")]
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*\n', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    if separator is None or separator == " ":
        separator = _detect(lines, SEPARATORS if separator is None else SPACED, decimal)
    if separator not in SPACED:
        check_shape(1, text.count(separator) // len(lines))
        check_shape(text.count(separator) + len(lines), 1)
    cells: list[str] = []
    starts, widths, start = [], [], 1
    for end, row in _rows(lines, separator):
        if end > start:
            _refuse_stray_quote(
                lines[start - 1 : end], start, separator.replace(WHOLE_LINE, "\x1f")
            )
        cells += row
        starts.append(start)
        widths.append(len(row))
        start = end + 1
    mark = " " if separator in SPACED else None if separator == WHOLE_LINE else separator
    return CellGrid.of(cells, starts, widths, mark)
