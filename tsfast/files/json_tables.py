"""JSON and JSON Lines: records, columns, rows, and the forms that pandas writes."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.notices import notify
from tsfast.files.limits import check_shape
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.table import Column, Table, texts

Record = dict[str, Any]
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|null|-?[\d.]+([eE][-+]?\d+)?\s*[,\]]))')
# Numbers stay text, so that one set of rules reads the digits of every kind of file.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_DEEPEST = 8


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def _documents(text: str) -> list[Any]:
    found, at, space = [], 0, re.compile(r"\s*")
    while (at := space.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, at = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"the file looks like JSON, but line {error.lineno}, column {error.colno} is not: "
                f"{error.msg}; mend it there"
            ) from None
        except RecursionError:
            raise ValueError("the JSON is nested too deeply to be a table") from None
        found.append(document)
    return found


def _plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _label_rows(keys: Any) -> bool:
    return len(keys) > 0 and all(kind_of(key) in (Kind.NUMBER, Kind.DATE) for key in keys)


def _keyed(keys: Any, records: Any) -> list[Record]:
    """Keys that only count the rows are left out, as they would be from a CSV file."""
    keys = list(keys)
    counting = all(str(key).isdecimal() and len(key) < 4 + (keys[0] == "0") * 4 for key in keys)
    return [
        ({} if counting else {"ds": key}) | each for key, each in zip(keys, records, strict=True)
    ]


def _by_position(rows: list[list[Any]], names: Any = ()) -> list[Record]:
    if not names and len(rows) > 1 and all(kind_of(str(cell)) == Kind.TEXT for cell in rows[0]):
        names, rows = rows[0], rows[1:]
    names = [*map(str, names), *(f"column{n + 1}" for n in range(len(names), max(map(len, rows))))]
    return [dict(zip(names, row, strict=False)) for row in rows]


def _from_list(items: list[Any]) -> list[Record]:
    if all(isinstance(item, dict) for item in items):
        return items
    if all(map(_plain, items)):
        return [{"y": item} for item in items]
    if all(isinstance(item, list) and all(map(_plain, item)) for item in items):
        return _by_position(items)
    return []


def _from_split(split: Record) -> list[Record]:
    """pandas' orient="split", and the like."""
    rows = [row if isinstance(row, list) else [row] for row in split["data"]]
    records = _by_position(rows, split.get("columns") or [split.get("name") or "y"])
    index = split.get("index")
    labelled = isinstance(index, list) and len(index) == len(rows) and all(map(_plain, index))
    return _keyed(map(str, index or ()), records) if labelled else records


def _from_mapping(mapping: Record) -> list[Record]:
    values, data = list(mapping.values()), mapping.get("data")
    listed = isinstance(data, list) and data and not isinstance(data[0], dict)
    if (
        listed
        and {"columns", "index"} & set(mapping)
        and isinstance(mapping.get("columns", []), list)
    ):
        return _from_split(mapping)
    if _label_rows(mapping) and all(map(_plain, values)):
        return _keyed(mapping, ({"y": value} for value in values))
    if all(isinstance(value, dict) for value in values):
        if _label_rows(mapping):
            return _keyed(mapping, values)
        if all(_label_rows(each) and all(map(_plain, each.values())) for each in values):
            keys = list(dict.fromkeys(key for each in values for key in each))
            return _keyed(keys, ({n: each.get(key) for n, each in mapping.items()} for key in keys))
    lists = {
        n: each for n, each in mapping.items() if isinstance(each, list) and all(map(_plain, each))
    }
    longest = max(map(len, lists.values()), default=0)
    lists = {name: each for name, each in lists.items() if len(each) > 1 or longest == 1}
    if len({len(each) for each in lists.values()}) > 1:
        raise ValueError(
            f"the JSON lists {', '.join(map(quoted, list(lists)[:6]))} differ in length, so they "
            "are not the columns of a table; give each row as a record"
        )
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _flat(record: Record, prefix: str = "", depth: int = 0) -> list[Record]:
    """Inner objects add columns, and an inner list of records adds rows."""
    own: Record = {}
    rows: list[Record] = [{}]
    for key, value in record.items():
        if _plain(value):
            own[prefix + key] = value
        elif depth == _DEEPEST or not value:
            continue
        elif isinstance(value, dict) or len(rows) > 1:
            inner = _flat(value, f"{prefix}{key}.", depth + 1) if isinstance(value, dict) else []
            if len(inner) == 1:
                own |= inner[0]
            elif len(rows) == 1:
                rows = inner
            else:
                raise ValueError(f"a JSON record holds several lists, such as {quoted(key)}")
        elif not all(map(_plain, value)):
            rows = [row for each in _from_list(value) for row in _flat(each, prefix, depth + 1)]
        elif any(kind_of(str(each)) == Kind.NUMBER for each in value):
            raise ValueError(
                f"the JSON field {quoted(key)} is a list of numbers inside a record; give each "
                "value a record of its own, with its time"
            )
    return [own | row for row in rows]


def _tables(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Record]]]:
    """Each table in a document, with the keys that lead to it."""
    if _plain(value) or not value or depth == _DEEPEST:
        return
    records = _from_list(value) if isinstance(value, list) else _from_mapping(value)
    if records:
        yield path, records
    if isinstance(value, dict) and not _label_rows(value) and not (records and "index" in value):
        for key, inner in value.items():
            if not records or (isinstance(inner, list) and any(isinstance(i, dict) for i in inner)):
                yield from _tables(inner, f"{path}.{key}".lstrip("."), depth + 1)
    elif not records:
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _tables(inner, path, depth + 1)


def _cell(value: Any) -> str:
    return "" if value is None else str(value).replace("\0", "").strip()


def json_table(text: str) -> Table:
    documents = _documents(text)
    found = list(_tables(documents[0] if len(documents) == 1 else documents))
    if not found:
        raise ValueError(
            "the JSON holds no table; give a list of records, each with a time and a value"
        )
    path, records = max(found, key=lambda each: len(each[1]))
    alike = [(name, rows) for name, rows in found if rows[0].keys() == records[0].keys()]
    if len(alike) > 1 and len({name for name, _ in alike}) == len(alike):
        records = [{"unique_id": name} | row for name, rows in alike for row in rows]
    elif len(found) > 1:
        notify(f"the JSON holds several tables, and the longest was read: {quoted(path)}")
    rows = [row for record in records for row in _flat(record)]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise ValueError("the JSON records are empty")
    check_shape(len(rows), len(names))
    lines = np.arange(1, len(rows) + 1)
    columns = [
        Column(
            name, texts([_cell(row.get(name)) for row in rows]), lines, number, line_word="record"
        )
        for number, name in enumerate(names, start=1)
    ]
    return Table(columns, ",")
