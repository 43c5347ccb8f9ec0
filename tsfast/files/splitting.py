"""Splits a text file into a grid of cells."""

import csv
import re

from tsfast.files.limits import check_shape
from tsfast.files.separators import (
    SEPARATORS,
    SPACED,
    WHOLE_LINE,
    delimiter,
    detect,
    rows_of,
    unwrapped,
)
from tsfast.files.table import CellGrid

_DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\t]*\n', re.IGNORECASE)  # as Excel understands it


def _refuse_stray_quote(lines: list[str], first_line: int, separator: str) -> None:
    """Check a row of several lines: a quote that was never closed would swallow rows unseen."""
    try:
        list(csv.reader(lines, delimiter=delimiter(separator), skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise ValueError(
            f"a quote on line {first_line} is not closed; close it or remove it"
        ) from error


def _without_lone_quote(line: str) -> str:
    return line.replace('"', "") if line.count('"') % 2 else line


def _grid(lines: list[str], separator: str) -> CellGrid:
    cells: list[str] = []
    first_lines = []
    widths = []
    first_line = 1
    for last_line, row in rows_of(lines, separator):
        if last_line > first_line:
            _refuse_stray_quote(lines[first_line - 1 : last_line], first_line, separator)
        cells += row
        first_lines.append(first_line)
        widths.append(len(row))
        first_line = last_line + 1
    if separator == WHOLE_LINE:
        return CellGrid.of(cells, first_lines, widths, None)
    return CellGrid.of(cells, first_lines, widths, " " if separator in SPACED else separator)


def split(text: str, separator: str | None, decimal: str | None) -> CellGrid:
    """Split text at the given separator, or at the one that suits it best."""
    if "# " in text:  # a quote in a comment opens no cell
        text = re.sub(r"(?m)^# .*", lambda line: _without_lone_quote(line[0]), text)
    lines = [line + "\n" if line.strip(" ") else "" for line in text.split("\n")]
    if declared := _DECLARATION.fullmatch(lines[0]):
        separator = separator or declared[1]
        lines[0] = ""
    candidates = {None: SEPARATORS, " ": SPACED}.get(separator) or (str(separator),)
    lines = unwrapped(lines, candidates)
    separator = candidates[0] if len(candidates) == 1 else detect(lines, candidates, decimal)
    if separator not in SPACED:
        count = text.count(separator)
        check_shape(1, count // len(lines))
        check_shape(count + len(lines), 1)
    return _grid(lines, separator)
