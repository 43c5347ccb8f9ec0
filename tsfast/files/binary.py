"""Excel and Parquet files. Their cells become exact text, so one set of rules serves all files."""

import datetime
import importlib
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tsfast._checks import quoted
from tsfast.files.decoding import normalised
from tsfast.files.limits import check_bytes, check_shape, setting
from tsfast.files.table import Column, Grid, Table, texts
from tsfast.series.notices import notify
from tsfast.series.times import as_ticks

ZIP_MARK, OLD_EXCEL_MARK, PARQUET_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def _optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"reading this file needs {package}: pip install {package}, or the '{extra}' extra"
        ) from error


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every type."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"the file is not {kind}, or is damaged: {error!s:.200}") from error


def _cell_text(value: Any, decimal: str | None) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else normalised(str(value).replace("\0", ""))


def _sheets(book: Any, sheet: str | int | None) -> list[Any]:
    sheets = list(book.worksheets)
    if sheet is None:
        return sorted(sheets, key=lambda each: each.sheet_state != "visible")
    named = [each for each in sheets if each.title.casefold() == str(sheet).casefold()]
    if found := named or [each for n, each in enumerate(sheets, 1) if str(n) == str(sheet)]:
        return found
    titles = ", ".join(quoted(each.title) for each in sheets)
    raise ValueError(f"there is no sheet {sheet!r}; give {setting('sheet')} one of {titles}")


def _sheet_grid(sheet: Any, decimal: str | None) -> Grid:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows, cells, widths = sheet.iter_rows(values_only=True), [], []
    while True:
        with _parsing("an Excel workbook"):
            row = next(rows, None)
        if row is None:
            break
        written = [_cell_text(value, decimal) for value in row]
        while written and not written[-1]:
            written.pop()
        cells += written
        widths.append(len(written))
        check_shape(len(widths), max(len(written), 1))
    grid = Grid.of(cells, list(range(1, len(widths) + 1)), widths, None)
    # A sheet's rows have no end of their own, so none is short.
    return Grid(grid.cells, grid.lines, np.where(grid.widths, grid.cells.shape[1], 0))


def excel_grid(data: bytes, sheet: str | int | None, decimal: str | None) -> Grid:
    """The sheet asked for, or else the first that holds a number."""
    import zipfile

    with _parsing("an Excel workbook"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise ValueError("the file is a zip archive but no Excel workbook; unpack or export it")
    check_bytes(sum(member.file_size for member in members), " once unpacked")
    openpyxl = _optional("openpyxl", "excel")
    with _parsing("an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for candidate in (sheets := _sheets(book, sheet)):
        grid = _sheet_grid(candidate, decimal)
        if sheet is not None or any(
            cell.lstrip("-")[:1].isdigit() for cell in map(str, grid.cells.flat)
        ):
            if len(sheets) > 1:
                notify(
                    f"read the sheet {quoted(candidate.title)}; {setting('sheet')} picks another"
                )
            return grid
    raise ValueError("no sheet of the workbook holds numbers")


def _parquet_column(name: str, values: Any, number: int) -> Column:
    import pandas as pd
    import pyarrow as pa

    zone = None
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        zone = as_ticks(pd.DatetimeIndex([], tz=values.dt.tz), name)[1].zone
        values = values.dt.tz_convert(None)
    try:
        array = pa.array(values.astype("Int8") if values.dtype.kind == "b" else values)
        cells = array.cast(pa.large_string()).fill_null("").to_pylist()
    except pa.ArrowException:
        cells = list(map(str, values))
    cells = texts([cell.replace("\0", "").strip() for cell in cells])
    return Column(name, cells, np.arange(1, len(cells) + 1), number, zone)


def parquet_table(data: bytes) -> Table:
    parquet = _optional("pyarrow.parquet", "parquet")
    with _parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        facts = file.metadata
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
    check_shape(facts.num_rows, facts.num_columns)
    check_bytes(size, " once unpacked")
    with _parsing("Parquet"):
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
        if frame.index.names != [None] or frame.index.dtype.kind != "i":
            frame = frame.reset_index(allow_duplicates=True)
        columns = [
            _parquet_column(str(name), values, number)
            for number, (name, values) in enumerate(frame.items(), start=1)
        ]
    if frame.empty:
        raise ValueError("the file has no rows")
    return Table(columns)
