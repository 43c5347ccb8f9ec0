"""Picks some series out of a record, and joins the records of several sets of series.

A record is a frozen dataclass whose annotations say how each field is laid out:

    weights: BySeries[Floats]                     # one entry for each series
    models: Annotated[Floats, Ragged("sizes")]    # end to end; `sizes` counts each series' entries

Records within a record, and lists of them, are followed. Every other field is shared by all the
series. A class with another layout defines `take`, `stack` and `shared_key` itself.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np

from tsfast.base.checks import Ints

T = TypeVar("T")


@dataclass(frozen=True)
class Along:
    """Marks an array with one entry for each series on this axis, or a list of such entries."""

    axis: int


@dataclass(frozen=True)
class Ragged:
    """Marks an array whose first axis holds the series' entries end to end.

    `sizes` names the record's attribute that counts them by series. With `numbers_series`, each
    entry is the number of its own series.
    """

    sizes: str
    numbers_series: bool = False


BySeries: TypeAlias = Annotated[T, Along(0)]


def ranges(starts: Ints, counts: Ints, steps: Ints | None = None) -> Ints:
    """Return several arithmetic runs, end to end."""
    firsts = np.cumsum(counts) - counts
    places = np.arange(counts.sum(), dtype=np.int64)
    if steps is not None:
        firsts = firsts * steps
        places *= steps.repeat(counts)
    places += (starts - firsts).repeat(counts)
    return places


def offsets_of(counts: Ints) -> Ints:
    """Return where each of several runs of these lengths begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int64)


@cache
def _layouts_of_class(cls: Any) -> dict[str, Along | Ragged | None]:
    return {field.name: getattr(field.type, "__metadata__", [None])[0] for field in fields(cls)}


def _layouts(record: Any) -> dict[str, Along | Ragged | None]:
    return _layouts_of_class(record.__class__)


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and is_dataclass(value[0])


def _taken_entries(owner: Any, value: Any, layout: Along | Ragged, members: Ints) -> Any:
    """Return some series' entries in one field of a record."""
    if isinstance(layout, Along):
        if isinstance(value, list):
            return [value[member] for member in members.tolist()]
        return value.take(members, layout.axis)
    sizes = getattr(owner, layout.sizes)
    if layout.numbers_series:
        return np.arange(len(members)).repeat(sizes[members])
    return value[ranges(offsets_of(sizes)[members], sizes[members])]


def take(record: T, members: Ints) -> T:
    """Return the record of only these series, in this order."""
    taken: dict[int, Any] = {}  # by identity, so that what parts share stays shared

    def visit(value: Any, owner: Any = None, layout: Along | Ragged | None = None) -> Any:
        if value is None:
            return None
        if not (layout or is_dataclass(value)):
            return [visit(part) for part in value] if _holds_records(value) else value
        if id(value) not in taken:
            if layout:
                taken[id(value)] = _taken_entries(owner, value, layout, members)
            elif hasattr(value, "take"):
                taken[id(value)] = value.take(members)
            else:
                layouts = _layouts(value).items()
                parts = {name: visit(getattr(value, name), value, how) for name, how in layouts}
                taken[id(value)] = _with_parts(value, parts)
        return taken[id(value)]

    return visit(record)


def _with_parts(record: Any, parts: dict[str, Any]) -> Any:
    """Return the record itself if all of it is shared, which keeps what it has cached."""
    if all(part is getattr(record, name) for name, part in parts.items()):
        return record
    return replace(record, **parts)


def _stacked_entries(owners: Sequence[Any], values: Sequence[Any], layout: Along | Ragged) -> Any:
    """Return the entries of several records in one field, one after another."""
    if isinstance(values[0], list):
        return [entry for value in values for entry in value]
    if isinstance(layout, Along):
        return np.concatenate(values, layout.axis)
    if not layout.numbers_series:
        return np.concatenate(values)
    sizes = np.concatenate([getattr(owner, layout.sizes) for owner in owners])
    return np.arange(len(sizes)).repeat(sizes)


def stack(records: Sequence[T]) -> T:
    """Return one record of the series of all these, which have the same `shared_key`."""
    stacked: dict[tuple[int, ...], Any] = {}

    def visit(values: Sequence[Any], owners: Sequence[Any], layout: Along | Ragged | None) -> Any:
        first = values[0]
        if first is None or not (layout or is_dataclass(first)):
            if _holds_records(first):
                return [visit(parts, (), None) for parts in zip(*values, strict=True)]
            return first
        key = tuple(map(id, values))
        if key not in stacked:
            if layout:
                stacked[key] = _stacked_entries(owners, values, layout)
            elif hasattr(first, "stack"):
                stacked[key] = first.stack(values)
            else:
                parts = {
                    name: visit([getattr(value, name) for value in values], values, how)
                    for name, how in _layouts(first).items()
                }
                stacked[key] = _with_parts(first, parts)
        return stacked[key]

    return records[0] if len(records) == 1 else visit(records, (), None)


def _entry_shape(value: Any, layout: Along | Ragged) -> Hashable:
    if not isinstance(value, np.ndarray):
        return value is None
    axis = layout.axis if isinstance(layout, Along) else 0
    return value.shape[:axis] + value.shape[axis + 1 :]


def shared_key(value: Any) -> Hashable:
    """Return a key that is equal for records which can be stacked: all that their series share."""
    if hasattr(value, "shared_key"):
        return value.shared_key()
    if is_dataclass(value):
        return type(value).__qualname__, *(
            _entry_shape(getattr(value, name), layout)
            if layout
            else shared_key(getattr(value, name))
            for name, layout in _layouts(value).items()
        )
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, dict):
        return shared_key(list(value.items()))
    if isinstance(value, list | tuple):
        return tuple(map(shared_key, value))
    return value
