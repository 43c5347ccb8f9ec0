"""Tells what kind of file some bytes are, and turns them into a table of text."""

from dataclasses import replace

import numpy as np

from tsfast.files import binary
from tsfast.files.decoding import decode
from tsfast.files.json_tables import is_json, json_table
from tsfast.files.layout import tabulate
from tsfast.files.limits import setting
from tsfast.files.monash import is_tsf, tsf_parts
from tsfast.files.regular import regular_table
from tsfast.files.request import Request
from tsfast.files.source import ZIP_MARK, unzipped
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.splitting import split
from tsfast.files.table import CellGrid, Column, Parts, Table, Texts

_BLANK = "NA"


def _blanking_codes(cells: Texts, codes: list[str]) -> Texts:
    """Replace the words that `na` lists with NA, in a column of numbers.

    They would make it look like text. Other columns are left alone: an id may be such a word.
    """
    coded = np.isin(cells, [code for code in codes if kind_of(code) == Kind.TEXT])
    if not coded.any():
        return cells
    rest = Column("", cells[~coded], np.flatnonzero(~coded))
    numeric = coded.all() or (rest.kinds == Kind.NUMBER).sum() >= (rest.kinds == Kind.TEXT).sum()
    return np.where(coded, _BLANK, cells) if numeric else cells


def _from_grid(grid: CellGrid, request: Request) -> Table:
    if codes := request.missing_codes:
        cells = np.column_stack([_blanking_codes(column, codes) for column in grid.cells.T])
        grid = replace(grid, cells=cells)
    return tabulate(grid, request)


def _from_columns(table: Table, request: Request) -> Table:
    if not (codes := request.missing_codes):
        return table
    columns = [column.with_cells(_blanking_codes(column.cells, codes)) for column in table.columns]
    return replace(table, columns=columns)


def table_of(data: bytes, request: Request) -> Table | Parts:
    """Return a file's named columns, or their roles if the format declares them, as .tsf does."""
    data = unzipped(data) if data.startswith(ZIP_MARK) else data
    if data.startswith(binary.OLD_EXCEL_MARK):
        raise ValueError("the file is an old (.xls) or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(ZIP_MARK):
        return _from_grid(binary.excel_grid(data, request.sheet, request.decimal), request)
    if request.sheet is not None:
        raise ValueError(f"the file is not an Excel workbook; leave out {setting('sheet')}")
    if data.startswith(binary.PARQUET_MARK) and b"\0" in data:
        return _from_columns(binary.parquet_table(data), request)
    text = decode(data, request.encoding)
    if request.separator is None and is_json(text):
        return _from_columns(json_table(text), request)
    if is_tsf(text):
        return tsf_parts(text)
    return regular_table(text, request) or _from_grid(
        split(text, request.separator, request.decimal), request
    )
