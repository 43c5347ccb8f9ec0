"""Writes a table in the format that a file's ending names. Text stays text in each."""

import datetime
import errno
import io
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.files.binary import optional

if TYPE_CHECKING:
    import pandas as pd

Writer = Callable[["pd.DataFrame", Path], object]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")
_SHEET_ROWS = 1_048_575  # below the header
_DATE_COLUMN_WIDTH = 20  # a date that does not fit shows as ####
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a bare carriage return unquoted, and it would then begin a row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    if not cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return cell
    is_signed_number = cell[0] in "+-" and cell[1:].replace(".", "", 1).isdecimal()
    return cell if is_signed_number else f"'{cell}"


def csv_text(frame: "pd.DataFrame") -> str:
    """Return a table as CSV in which no name or cell is a formula."""
    frame = frame.rename(columns=_as_text)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "OU":
            continue
        column = frame.iloc[:, place]
        if any(isinstance(cell, str) and _as_text(cell) != cell for cell in column.unique()):
            frame.isetitem(place, np.array(list(map(_as_text, column)), dtype=object))
    return frame.to_csv(index=False, lineterminator="\n")


def _plain_rows(frame: "pd.DataFrame") -> list[list[Any]]:
    """Return the rows as Python's own values, with None for those missing or infinite."""
    finite = frame.notna() & ~frame.isin([np.inf, -np.inf])
    cells = frame.astype(object).to_numpy(copy=True)
    cells[~finite.to_numpy(dtype=bool)] = None
    return [[cell.item() if hasattr(cell, "item") else cell for cell in row] for row in cells]


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    path.write_text(csv_text(frame), "utf-8", newline="")


def _write_json(frame: "pd.DataFrame", path: Path) -> None:
    records = (dict(zip(frame.columns, row, strict=True)) for row in _plain_rows(frame))
    lines = (
        json.dumps(record, ensure_ascii=False, default=lambda time: time.isoformat())
        for record in records
    )
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8", newline="")


def _write_parquet(frame: "pd.DataFrame", path: Path) -> None:
    frame.infer_objects().to_parquet(path, index=False)


def _sheet_cell(sheet: Any, value: Any) -> Any:
    """Return a value as openpyxl should store it."""
    from openpyxl.cell import WriteOnlyCell

    # A sheet's dates have no zone, and begin in 1900.
    if isinstance(value, datetime.datetime) and (value.tzinfo or value.year < 1900):
        value = value.isoformat(" ")
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
    cell.data_type = "s"  # even if it begins with =
    return cell


def _write_xlsx(frame: "pd.DataFrame", path: Path) -> None:
    import openpyxl

    if len(frame) > _SHEET_ROWS:
        raise ValueError(
            f"a sheet holds {_SHEET_ROWS:,} rows, not {len(frame):,}; write .csv or .parquet"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("tsfast")
    for letter in "AB":
        sheet.column_dimensions[letter].width = _DATE_COLUMN_WIDTH
    # After a failed write openpyxl leaves its streams open, and each prints a traceback when it is
    # collected. So the archive is built in memory, and the sheet's temporary file is closed here.
    archive = io.BytesIO()
    try:
        for row in (list(frame.columns), *_plain_rows(frame)):
            sheet.append([_sheet_cell(sheet, value) for value in row])
        sheet.close()
        book.save(archive)
    except Exception as error:
        with suppress(Exception):
            sheet.close()
        # With lxml installed, the system's error comes as text, such as "IO_ENOSPC".
        if code := getattr(errno, str(error).removeprefix("IO_"), None):
            raise OSError(code, os.strerror(code)) from error
        raise
    path.write_bytes(archive.getvalue())


_WRITERS: dict[str, Writer] = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
_MODULE_AND_EXTRA = {".parquet": ("pyarrow.parquet", "parquet"), ".xlsx": ("openpyxl", "excel")}


def writer_for(name: str) -> Writer:
    """Return the writer for a file's ending. A device or a pipe, such as /dev/stdout, gets CSV."""
    path = Path(name)
    if not path.suffix and (name.startswith("/dev/") or (path.exists() and not path.is_file())):
        return _write_csv
    if (ending := path.suffix.lower()) not in _WRITERS:
        raise ValueError(f"--output's name must end in {', '.join(_WRITERS)}; {name!r} does not")
    if ending in _MODULE_AND_EXTRA:
        optional(*_MODULE_AND_EXTRA[ending])
    return _WRITERS[ending]
