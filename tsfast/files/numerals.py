"""Turns columns of text into numbers, once it is known which mark is the decimal one."""

import re
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats
from tsfast.data.notices import notify
from tsfast.files import vocabulary
from tsfast.files.limits import setting
from tsfast.files.spellings import (
    FOOTNOTE,
    GROUP_MARKS,
    MINUS_SIGNS,
    SHAPE,
    Kind,
    kind_of_shape,
    number_pattern,
)
from tsfast.files.table import Column

OTHER_MARK = {".": ",", ",": "."}
PLAIN = re.compile(r"[-+]?0+(\.0*)?([eE][-+]?0+)?")
CODES_FOR_MISSING = (-99, -99.9, -9.99, -999, -9999, -99999, -99.99, -999.9, -999.99, -9999.9)
_COLUMNS_ASKED = 20  # for their decimal mark
_REMARKS = {
    "%": "percentages such as {} are not divided by 100",
    "^[<\u2264]": "a value below a limit, such as {}, was read as half of that limit",
    "^[>\u2265]": "a value above a limit, such as {}, was read as that limit",
    rf"(?:{FOOTNOTE})$": "the footnote mark of {} was passed over",
}


def _evidence(column: Column) -> tuple[dict[str, int], int | None]:
    """Return a row that proves each decimal mark, and a row such as 1,234 that suits both."""
    if column.numbers is not None:
        return {".": 0}, None
    proof: dict[str, int] = {}
    doubtful_row = None
    for shape, rows in column.by_shape():
        if kind_of_shape(shape) != Kind.NUMBER:
            continue
        matches = {mark: m for mark in ".," if (m := number_pattern(mark).fullmatch(shape))}
        if len(matches) == 1:
            proof.setdefault(next(iter(matches)), int(rows[0]))
            continue
        digits = matches["."]["digits"]
        if marks := set(digits) & set(".,"):
            # No group of thousands begins with a zero, or follows another kind of group.
            first_digits = column.characters(rows, len(shape))[:, matches["."].start("digits")]
            is_decimal = (first_digits == ord("0")) | bool(set(digits) & set(GROUP_MARKS))
            if is_decimal.any():
                proof.setdefault(marks.pop(), int(rows[is_decimal.argmax()]))
            elif doubtful_row is None:
                doubtful_row = int(rows[0])
    return proof, doubtful_row


def decimal_mark(column: Column, others: list[Column], separator: str | None) -> str:
    """Return the decimal mark that a column shows, or else the others do, or the separator."""
    proof, doubtful_row = _evidence(column)
    if len(proof) == 2:
        raise ValueError(
            f"{column.cite(proof['.'])} has a decimal point, but {column.cite(proof[','])} has a "
            f"decimal comma; correct one of them, as {setting('decimal')} holds for every row"
        )
    if proof or doubtful_row is None:
        return next(iter(proof), ".")
    shown = {mark for other in others[:_COLUMNS_ASKED] for mark in _evidence(other)[0]}
    if len(shown) == 1:
        return shown.pop()
    mark = "," if "," in column.cell(doubtful_row) else "."
    cure = f"give the decimal mark, '.' or ',', with {setting('decimal')}"
    if separator == ";" or (mark == "," and separator != ","):
        raise ValueError(
            f"the {mark!r} in {column.cite(doubtful_row)} may mark decimals or thousands; {cure}"
        )
    if mark == ",":
        notify(
            f"the ',' in {column.cite(doubtful_row)} was taken to mark thousands; if not, {cure}"
        )
    elif separator != "," and "000" in column.shapes[1]:
        notify(f"the '.' in {column.cite(doubtful_row)} was taken to mark decimals; if not, {cure}")
    return "."


def to_numbers(column: Column, decimal: str) -> Floats:
    """Return a column's values, each the nearest float64, and NaN where it is missing."""
    if column.numbers is not None:
        return column.numbers
    values = np.full(len(column.lines), np.nan)
    to_plain = str.maketrans(decimal + "\u2212", ".-", GROUP_MARKS + OTHER_MARK[decimal])
    for shape, rows in column.by_shape():
        kind = kind_of_shape(shape)
        if kind == Kind.MISSING:
            continue
        match = number_pattern(decimal).fullmatch(shape) if kind == Kind.NUMBER else None
        if match is None:
            cure = (
                f" with the decimal mark {decimal!r}; check {setting('decimal')}"
                if kind == Kind.NUMBER
                else f"; correct it, give it to {setting('na')} if it means missing, or change "
                f"{setting('column')}"
            )
            raise ValueError(f"{column.cite(int(rows[0]))} is not a number{cure}")
        if decimal == "." and PLAIN.fullmatch(shape):
            values[rows] = column.plain_numbers(rows)
            continue
        digits = slice(*match.span("digits"))
        negative = match["bracket"] or match["trailing"] or (match["sign"] or "+") in MINUS_SIGNS
        joined = "\0".join([cell[digits] for cell in column.cells[rows]]).translate(to_plain)
        values[rows] = np.array(list(map(float, joined.split("\0")))) * (-1 if negative else 1)
        if (match["limit"] or "").startswith(("<", "\u2264")):
            values[rows] = np.minimum(values[rows], values[rows] / 2)
    if (infinite := np.isinf(values)).any():
        raise ValueError(f"{column.cite(infinite)} is infinite; write NA if it is missing")
    return values


def notice_doubtful_values(column: Column, values: Floats) -> None:
    """Warn of values that were read as written, but may not be what the writer meant."""
    coded = values <= max(CODES_FOR_MISSING)
    coded[coded] = np.isin(values[coded], CODES_FOR_MISSING)
    # A code stands far below all real values.
    if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
        notify(f"{column.cite(coded)} was kept as a number; {setting('na')} can mark it missing")
    for row in np.flatnonzero(np.abs(values) >= 2**53).tolist():
        digits = column.cell(row).lstrip("+-")
        if digits.isdecimal() and int(digits) != int(abs(values[row])):
            notify(f"{column.cite(row)} has more digits than a float64 holds, and was rounded")
            break
    for pattern, message in _REMARKS.items():
        marked = [
            bool(re.search(pattern, shape)) and kind_of_shape(shape) == Kind.NUMBER
            for shape in column.shapes[1]
        ]
        if any(marked):
            notify(message.format(column.cite(np.array(marked)[column.shapes[0]])))


def as_flags(column: Column) -> Floats | None:
    """Return True and False, or yes and no, as 1 and 0. Return None for any other column."""
    codes, shapes = column.shapes
    flags = dict.fromkeys(vocabulary.TRUE, 1.0) | dict.fromkeys(vocabulary.FALSE, 0.0)
    known = [shape.lower() in flags or kind_of_shape(shape) == Kind.MISSING for shape in shapes]
    if column.kind != Kind.TEXT or not all(known):
        return None
    return np.array([flags.get(shape.lower(), np.nan) for shape in shapes])[codes]


@dataclass(frozen=True)
class Numerals:
    """The way in which one table writes numbers. Its `columns` show the decimal mark."""

    columns: list[Column]
    separator: str | None
    decimal: str | None
    missing_codes: list[str]

    def _without_codes(self, column: Column) -> Column:
        if not self.missing_codes:
            return column
        return column.with_cells(
            np.where(np.isin(column.cells, self.missing_codes), "", column.cells)
        )

    def of(self, column: Column) -> Floats:
        """Return a column's values, with NaN for gaps and for the codes of missing values."""
        column = self._without_codes(column)
        decimal = self.decimal or decimal_mark(column, self.columns, self.separator)
        values = to_numbers(column, decimal)
        # -99.99 is also -99.990 and -99,99.
        plain = (code.replace(",", ".") for code in self.missing_codes)
        codes = [float(code) for code in plain if PLAIN.fullmatch(code.translate(SHAPE))]
        return np.where(np.isin(values, codes), np.nan, values) if codes else values
