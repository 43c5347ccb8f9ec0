"""Reads JSON and JSON Lines: records, columns, rows, and the forms that pandas writes."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.notices import notify
from tsfast.files.limits import check_shape
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.table import Column, Table, texts

Record = dict[str, Any]
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|null|-?[\d.]+([eE][-+]?\d+)?\s*[,\]]))')
_NOT_SPACE = re.compile(r"\S")
# Numbers stay text, so that one set of rules reads the digits of every kind of file.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_DEEPEST = 8


def is_json(text: str) -> bool:
    """Return whether a text begins as JSON does."""
    return bool(_START.match(text))


def _documents(text: str) -> list[Any]:
    """Parse one JSON value after another, until the text ends."""
    documents = []
    end = 0
    while start := _NOT_SPACE.search(text, end):
        try:
            document, end = _DECODER.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise ValueError(
                f"the file looks like JSON, but line {error.lineno}, column {error.colno} is not: "
                f"{error.msg}; mend it there"
            ) from None
        except RecursionError:
            raise ValueError("the JSON is nested too deeply to be a table") from None
        documents.append(document)
    return documents


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_list_of_scalars(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_scalar, value))


def _keys_label_rows(keys: Collection[str]) -> bool:
    """Return whether an object's keys are times or row numbers, and not names of fields."""
    return len(keys) > 0 and all(kind_of(key) in (Kind.NUMBER, Kind.DATE) for key in keys)


def _with_times(keys: Iterable[str], records: Iterable[Record]) -> list[Record]:
    """Give each record its key as `ds`, unless the keys only count the rows."""
    keys = list(keys)
    # Four digits or more are a year or a date, unless the count began at 0.
    most_digits = 7 if keys[:1] == ["0"] else 3
    if all(key.isdecimal() and len(key) <= most_digits for key in keys):
        return list(records)
    return [{"ds": key} | record for key, record in zip(keys, records, strict=True)]


def _by_position(rows: list[list[Any]], names: Any = ()) -> list[Record]:
    """Turn rows into records. Without `names`, a first row of words gives them."""
    if not names and len(rows) > 1 and all(kind_of(str(cell)) == Kind.TEXT for cell in rows[0]):
        names, *rows = rows
    made_up = (f"column{at + 1}" for at in range(len(names), max(map(len, rows))))
    names = [*map(str, names), *made_up]
    return [dict(zip(names, row, strict=False)) for row in rows]


def _from_list(items: list[Any]) -> list[Record]:
    """Return the records of a list of records, of values or of rows, or none for another list."""
    if all(isinstance(item, dict) for item in items):
        return items
    if all(map(_is_scalar, items)):
        return [{"y": item} for item in items]
    if all(map(_is_list_of_scalars, items)):
        return _by_position(items)
    return []


def _is_split(mapping: Record) -> bool:
    """Return whether an object keeps its rows apart from their names, as orient="split" does."""
    data = mapping.get("data")
    has_rows = isinstance(data, list) and bool(data) and not isinstance(data[0], dict)
    has_names = "columns" in mapping or "index" in mapping
    return has_rows and has_names and isinstance(mapping.get("columns", []), list)


def _from_split(split: Record) -> list[Record]:
    rows = [row if isinstance(row, list) else [row] for row in split["data"]]
    records = _by_position(rows, split.get("columns") or [split.get("name") or "y"])
    index: Any = split.get("index")
    if _is_list_of_scalars(index) and len(index) == len(rows):
        return _with_times(map(str, index), records)
    return records


def _from_lists(mapping: Record) -> list[Record]:
    """Take an object's lists of scalars as columns."""
    lists = {name: value for name, value in mapping.items() if _is_list_of_scalars(value)}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: cells for name, cells in lists.items() if len(cells) > 1 or longest == 1}
    if len(set(map(len, lists.values()))) > 1:
        raise ValueError(
            f"the JSON lists {', '.join(map(quoted, list(lists)[:6]))} differ in length, so they "
            "are not the columns of a table; give each row as a record"
        )
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _from_mapping(mapping: Record) -> list[Record]:
    """Return the records of an object that is itself a table, or none."""
    if _is_split(mapping):
        return _from_split(mapping)
    values = list(mapping.values())
    if _keys_label_rows(mapping) and all(map(_is_scalar, values)):
        return _with_times(mapping, ({"y": value} for value in values))
    if all(isinstance(value, dict) for value in values):
        if _keys_label_rows(mapping):  # pandas' orient="index"
            return _with_times(mapping, values)
        if all(_keys_label_rows(v) and all(map(_is_scalar, v.values())) for v in values):
            keys = list(dict.fromkeys(key for column in values for key in column))
            records = ({name: column.get(key) for name, column in mapping.items()} for key in keys)
            return _with_times(keys, records)
    return _from_lists(mapping)


def _flat(record: Record, prefix: str = "", depth: int = 0) -> list[Record]:
    """Flatten a record: inner objects add columns, and one inner list of records adds rows."""
    shared: Record = {}
    rows: list[Record] = [{}]
    for key, value in record.items():
        if _is_scalar(value):
            shared[prefix + key] = value
        elif depth == _DEEPEST or not value:
            continue
        elif isinstance(value, dict) or len(rows) > 1:
            inner = _flat(value, f"{prefix}{key}.", depth + 1) if isinstance(value, dict) else []
            if len(inner) == 1:
                shared |= inner[0]
            elif len(rows) == 1:
                rows = inner
            else:
                raise ValueError(f"a JSON record holds several lists, such as {quoted(key)}")
        elif not _is_list_of_scalars(value):
            rows = [row for item in _from_list(value) for row in _flat(item, prefix, depth + 1)]
        elif any(kind_of(str(item)) == Kind.NUMBER for item in value):
            raise ValueError(
                f"the JSON field {quoted(key)} is a list of numbers inside a record; give each "
                "value a record of its own, with its time"
            )
    return [shared | row for row in rows]


def _tables(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Record]]]:
    """Yield each table in a document, after the keys that lead to it, joined by dots."""
    if _is_scalar(value) or not value or depth == _DEEPEST:
        return
    records = _from_list(value) if isinstance(value, list) else _from_mapping(value)
    if records:
        yield path, records
    has_fields = isinstance(value, dict) and not _keys_label_rows(value)
    if has_fields and not (records and "index" in value):
        for key, inner in value.items():
            lists_records = isinstance(inner, list) and any(isinstance(i, dict) for i in inner)
            if lists_records or not records:
                yield from _tables(inner, f"{path}.{key}".lstrip("."), depth + 1)
    elif not records:
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _tables(inner, path, depth + 1)


def _cell(value: Any) -> str:
    return "" if value is None else str(value).replace("\0", "").strip()


def _main_records(text: str) -> list[Record]:
    """Return the longest table. Tables with its fields, under other keys, are further series."""
    documents = _documents(text)
    tables = list(_tables(documents[0] if len(documents) == 1 else documents))
    if not tables:
        raise ValueError(
            "the JSON holds no table; give a list of records, each with a time and a value"
        )
    path, records = max(tables, key=lambda table: len(table[1]))
    alike = [(name, rows) for name, rows in tables if rows[0].keys() == records[0].keys()]
    if len(alike) > 1 and len({name for name, _ in alike}) == len(alike):
        return [{"unique_id": name} | row for name, rows in alike for row in rows]
    if len(tables) > 1:
        notify(f"the JSON holds several tables, and the longest was read: {quoted(path)}")
    return records


def json_table(text: str) -> Table:
    """Return the main table of a JSON text, with its cells as text."""
    rows = [row for record in _main_records(text) for row in _flat(record)]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise ValueError("the JSON records are empty")
    check_shape(len(rows), len(names))
    lines = np.arange(1, len(rows) + 1)
    columns = []
    for number, name in enumerate(names, start=1):
        cells = texts([_cell(row.get(name)) for row in rows])
        columns.append(Column(name, cells, lines, number, line_word="record"))
    return Table(columns, ",")
