"""Writes a table in the format that a file's ending names. Text stays text in each."""

import datetime
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsfast.files.binary import optional

if TYPE_CHECKING:
    import pandas as pd

Writer = Callable[["pd.DataFrame", Path], object]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run such a cell as a formula. An apostrophe makes it text."""
    if not isinstance(cell, str) or not cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return cell
    return cell if cell[0] in "+-" and cell[1:].replace(".", "", 1).isdecimal() else f"'{cell}"


def csv_text(frame: "pd.DataFrame") -> str:
    frame = frame.rename(columns=_as_text)
    if "unique_id" in frame:
        ids = frame["unique_id"]
        frame = frame.assign(unique_id=ids.map({each: _as_text(each) for each in ids.unique()}))
    return frame.to_csv(index=False, lineterminator="\n")


def _rows(frame: "pd.DataFrame") -> list[list[Any]]:
    """Plain values, with None for those that are missing or infinite."""
    finite = frame.notna() & ~frame.isin([float("inf"), -float("inf")])
    cells = frame.astype(object).to_numpy(copy=True)
    cells[~finite.to_numpy(dtype=bool)] = None
    return [[getattr(cell, "item", lambda c=cell: c)() for cell in row] for row in cells]


def _csv(frame: "pd.DataFrame", path: Path) -> None:
    path.write_text(csv_text(frame), "utf-8", newline="")


def _json(frame: "pd.DataFrame", path: Path) -> None:
    records = (dict(zip(frame.columns, row, strict=True)) for row in _rows(frame))
    lines = (
        json.dumps(each, ensure_ascii=False, default=lambda t: t.isoformat()) for each in records
    )
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8", newline="")


def _parquet(frame: "pd.DataFrame", path: Path) -> None:
    frame.infer_objects().to_parquet(path, index=False)


def _xlsx(frame: "pd.DataFrame", path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(frame) > _SHEET_ROWS:
        raise ValueError(
            f"a sheet holds {_SHEET_ROWS:,} rows, not {len(frame):,}; write .csv or .parquet"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("tsfast")
    for letter in "AB":
        sheet.column_dimensions[letter].width = 20  # a date that does not fit shows as ####

    def cell(value: Any) -> Any:
        # A sheet's dates have no zone, and begin in 1900.
        if isinstance(value, datetime.datetime) and (value.tzinfo or value.year < 1900):
            value = value.isoformat(" ")
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        text.data_type = "s"  # even if it begins with =
        return text

    for row in (list(frame.columns), *_rows(frame)):
        sheet.append(list(map(cell, row)))
    book.save(path)


_WRITERS: dict[str, Writer] = {".csv": _csv, ".json": _json, ".parquet": _parquet, ".xlsx": _xlsx}
_NEEDS = {".parquet": ("pyarrow.parquet", "parquet"), ".xlsx": ("openpyxl", "excel")}


def writer_for(name: str) -> Writer:
    """A device or a pipe, such as /dev/stdout, gets CSV."""
    path = Path(name)
    if not path.suffix and (name.startswith("/dev/") or (path.exists() and not path.is_file())):
        return _csv
    if (ending := path.suffix.lower()) not in _WRITERS:
        raise ValueError(f"--output's name must end in {', '.join(_WRITERS)}; {name!r} does not")
    if ending in _NEEDS:
        optional(*_NEEDS[ending])
    return _WRITERS[ending]
