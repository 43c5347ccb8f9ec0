"""Excel and Parquet files. Their cells stand for text, so one set of rules serves all files."""

import datetime
import importlib
import io
import re
import warnings
from typing import Any

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.notices import notify
from tsfast.data.times import as_ticks
from tsfast.files.bulk import LabelColumn, NumberColumn, TimeColumn
from tsfast.files.decoding import normalised
from tsfast.files.limits import check_bytes, check_shape, parsing, setting
from tsfast.files.spellings import Kind
from tsfast.files.table import CellGrid, Column, Table, Texts, texts

OLD_EXCEL_MARK, PARQUET_MARK = b"\xd0\xcf\x11\xe0", b"PAR1"
_ABOUT_THE_DATA = re.compile(r"index|contents?|toc|notes?|read ?me|about|info.*|cover|meta ?data.*")
_LONG_SHEET = 100


def optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this kind of file needs {package}: pip install {package}, or the '{extra}' extra"
        ) from error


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


def _sheet_grid(sheet: Any, decimal: str | None) -> CellGrid:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows, cells, widths = sheet.iter_rows(values_only=True), [], []
    while True:
        with parsing("an Excel workbook"):
            row = next(rows, None)
        if row is None:
            break
        written = [_cell_text(value, decimal) for value in row]
        while written and not written[-1]:
            written.pop()
        cells += written
        widths.append(len(written))
        check_shape(len(widths), max(len(written), 1))
    grid = CellGrid.of(cells, list(range(1, len(widths) + 1)), widths, None)
    # A sheet's rows have no end of their own, so none is short.
    return CellGrid(grid.cells, grid.lines, np.where(grid.widths, grid.cells.shape[1], 0))


def _holds_series(title: str, grid: CellGrid) -> tuple[bool, bool, int]:
    """Whether it surely does, whether it may, and how many numbers it has. A sheet of contents is
    short and mostly words, or gives the same few dates again and again."""
    kinds = Column("", grid.cells.ravel(), grid.lines).kinds.reshape(grid.cells.shape)
    numbers = int(np.count_nonzero(kinds == Kind.NUMBER))
    rows = (kinds == Kind.NUMBER).any(axis=1)
    if not numbers or _ABOUT_THE_DATA.fullmatch(title.strip().lower()):
        return False, False, numbers
    dates = [
        set(cells[dated]) for cells, dated in zip(grid.cells.T, kinds.T == Kind.DATE, strict=True)
    ]
    most_dates, count = max(map(len, dates)), int(rows.sum())
    wordy = np.count_nonzero(kinds[rows] == Kind.TEXT) >= numbers
    spans = sum(map(bool, dates)) > 1 and count < _LONG_SHEET  # a start and an end for each series
    sure = count >= _LONG_SHEET or (count >= 3 and most_dates >= 3) or (numbers >= 6 and not wordy)
    return sure and not (spans and wordy), True, numbers


def excel_grid(data: bytes, sheet: str | int | None, decimal: str | None) -> CellGrid:
    """The sheet asked for, or else the first that holds a series."""
    openpyxl = optional("openpyxl", "excel")
    with parsing("an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets, seen = _sheets(book, sheet), []
    for candidate in sheets:
        grid = _sheet_grid(candidate, decimal)
        if sheet is not None:
            return grid
        seen.append((_holds_series(candidate.title, grid), candidate.title, grid))
        if seen[-1][0][0]:
            break
    (_, _, numbers), title, grid = max(seen, key=lambda each: each[0])
    if not numbers and not any(cell[:1].isdigit() for cell in map(str, grid.cells.flat)):
        raise ValueError("no sheet of the workbook holds numbers")
    if others := [quoted(each.title) for each in sheets if each.title != title]:
        listed = ", ".join(others[:12])
        notify(f"read the sheet {quoted(title)}; {setting('sheet')} picks another: {listed}")
    return grid


def _written(values: Any) -> Texts:
    import pyarrow as pa

    try:
        array = pa.array(values.astype("Int8") if values.dtype.kind == "b" else values)
        cells = array.cast(pa.large_string()).fill_null("").to_pylist()
    except pa.ArrowException:
        cells = list(map(str, values))
    return texts([cell.replace("\0", "").strip() for cell in cells])


def _parquet_column(name: str, values: Any, number: int) -> Column:
    import pandas as pd
    import pyarrow as pa

    zone = None
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        zone = as_ticks(pd.DatetimeIndex([], tz=values.dt.tz), name)[1].zone
        values = values.dt.tz_convert(None)

    def write(rows: slice) -> Texts:
        return _written(values.iloc[rows])

    if isinstance(values.dtype, pd.CategoricalDtype):
        words = np.append(_written(values.cat.categories), "")  # the code of a gap is -1
        return LabelColumn(name, number, values.cat.codes.to_numpy(), words)
    kind = values.dtype.char if isinstance(values.dtype, np.dtype) else "O"
    if kind == "M" and not values.hasnans and values.min().year > 0 and values.max().year < 10_000:
        return TimeColumn(name, number, values.to_numpy(), write, zone)
    if kind in "bhilqBHILQfd" and not (values.abs() >= 1e15).any():
        # A float32 means the shortest decimal that gives it, as it would in a text file.
        given = (
            pa.array(values).cast(pa.large_string()).cast(pa.float64()) if kind == "f" else values
        )
        return NumberColumn(name, number, np.asarray(given, dtype=np.float64), write)
    return Column(name, write(slice(None)), np.arange(1, len(values) + 1), number, zone)


def parquet_table(data: bytes) -> Table:
    parquet = optional("pyarrow.parquet", "parquet")
    with parsing("Parquet"):
        source = optional("pyarrow", "parquet").BufferReader(data)
        file = parquet.ParquetFile(source)
        facts = file.metadata
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
    check_shape(facts.num_rows, facts.num_columns)
    check_bytes(size, " once unpacked")
    with parsing("Parquet"):
        words = [each.name for each in file.schema_arrow if str(each.type).endswith("string")]
        table = parquet.ParquetFile(source, read_dictionary=words).read(use_threads=False)
        frame = table.to_pandas(integer_object_nulls=True, date_as_object=False, use_threads=False)
        if frame.index.names != [None] or frame.index.dtype.kind != "i":
            frame = frame.reset_index(allow_duplicates=True)
        columns = [
            _parquet_column(str(name), values, number)
            for number, (name, values) in enumerate(frame.items(), start=1)
        ]
    if frame.empty:
        raise ValueError("the file has no rows")
    return Table(columns)
