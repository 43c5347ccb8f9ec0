"""Reads Excel and Parquet files. Their cells stand for text, so one set of rules serves all."""

import datetime
import importlib
import io
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.notices import notify
from tsfast.data.times import as_ticks
from tsfast.files.bulk import LabelColumn, NumberColumn, TimeColumn
from tsfast.files.decoding import normalised
from tsfast.files.limits import check_bytes, check_shape, parsing, setting
from tsfast.files.spellings import Kind
from tsfast.files.table import CellGrid, Column, Table, Texts, texts

OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
PARQUET_MARK = b"PAR1"
_ABOUT_THE_DATA = re.compile(r"index|contents?|toc|notes?|read ?me|about|info.*|cover|meta ?data.*")
_LONG_SHEET = 100  # so many rows of numbers are data, whatever stands beside them


def optional(module: str, extra: str) -> Any:
    """Import a module that only some formats need, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this kind of file needs {package}: pip install {package}, or the '{extra}' extra"
        ) from error


def _cell_text(value: Any, decimal: str | None) -> str:
    """Return the value of a sheet's cell as a text file would spell it."""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else normalised(str(value).replace("\0", ""))


def _candidate_sheets(book: Any, wanted: str | int | None) -> list[Any]:
    """Return the sheet with that name or number, or without one all sheets, the visible first."""
    sheets = list(book.worksheets)
    if wanted is None:
        return sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible")
    named = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
    if named or numbered:
        return named or numbered
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    raise ValueError(f"there is no sheet {wanted!r}; give {setting('sheet')} one of {titles}")


def _sheet_grid(sheet: Any, decimal: str | None) -> CellGrid:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows = sheet.iter_rows(values_only=True)
    cells = []
    widths = []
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


class _Promise(NamedTuple):
    """How likely a sheet is to hold a series. The greater of two is the likelier."""

    surely: bool
    possibly: bool
    number_count: int


def _promise(title: str, grid: CellGrid) -> _Promise:
    """Judge a sheet. One of contents is short and mostly words, or repeats the same few dates."""
    kinds = Column("", grid.cells.ravel(), grid.lines).kinds.reshape(grid.cells.shape)
    number_count = int(np.count_nonzero(kinds == Kind.NUMBER))
    if not number_count or _ABOUT_THE_DATA.fullmatch(title.strip().lower()):
        return _Promise(False, False, number_count)
    has_numbers = (kinds == Kind.NUMBER).any(axis=1)
    row_count = int(has_numbers.sum())
    if row_count >= _LONG_SHEET:
        return _Promise(True, True, number_count)
    date_counts = [
        len(set(cells[is_date]))
        for cells, is_date in zip(grid.cells.T, kinds.T == Kind.DATE, strict=True)
    ]
    wordy = np.count_nonzero(kinds[has_numbers] == Kind.TEXT) >= number_count
    dated = row_count >= 3 and max(date_counts) >= 3
    lists_starts_and_ends = wordy and np.count_nonzero(date_counts) > 1
    surely = (dated or (number_count >= 6 and not wordy)) and not lists_starts_and_ends
    return _Promise(bool(surely), True, number_count)


def excel_grid(data: bytes, sheet: str | int | None, decimal: str | None) -> CellGrid:
    """Return the cells of the sheet asked for, or else of the first that holds a series."""
    openpyxl = optional("openpyxl", "excel")
    with parsing("an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    candidates = _candidate_sheets(book, sheet)
    if sheet is not None:
        return _sheet_grid(candidates[0], decimal)
    judged = []
    for candidate in candidates:
        grid = _sheet_grid(candidate, decimal)
        promise = _promise(candidate.title, grid)
        judged.append((promise, candidate.title, grid))
        if promise.surely:
            break
    promise, title, grid = max(judged, key=lambda entry: entry[0])
    if not promise.number_count and not any(str(cell)[:1].isdigit() for cell in grid.cells.flat):
        raise ValueError("no sheet of the workbook holds numbers")
    if others := [quoted(other.title) for other in candidates if other.title != title]:
        listed = ", ".join(others[:12])
        notify(f"read the sheet {quoted(title)}; {setting('sheet')} picks another: {listed}")
    return grid


def _written(values: Any) -> Texts:
    """Return a pandas column's values as text, with True as 1 and a gap as an empty cell."""
    import pyarrow as pa

    try:
        array = pa.array(values.astype("Int8") if values.dtype.kind == "b" else values)
        cells = array.cast(pa.large_string()).fill_null("").to_pylist()
    except pa.ArrowException:
        cells = list(map(str, values))
    return texts([cell.replace("\0", "").strip() for cell in cells])


def _parquet_column(name: str, values: Any, number: int) -> Column:
    """Wrap a pandas column in the kind of `Column` that needs the least text."""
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
        numbers = values
        if kind == "f":
            numbers = pa.array(values).cast(pa.large_string()).cast(pa.float64())
        return NumberColumn(name, number, np.asarray(numbers, dtype=np.float64), write)
    return Column(name, write(slice(None)), np.arange(1, len(values) + 1), number, zone)


def parquet_table(data: bytes) -> Table:
    """Return the columns of a Parquet file, with any index that is more than row numbers."""
    parquet = optional("pyarrow.parquet", "parquet")
    with parsing("Parquet"):
        source = optional("pyarrow", "parquet").BufferReader(data)
        file = parquet.ParquetFile(source)
        facts = file.metadata
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
    check_shape(facts.num_rows, facts.num_columns)
    check_bytes(size, " once unpacked")
    with parsing("Parquet"):
        words = [field.name for field in file.schema_arrow if str(field.type).endswith("string")]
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
