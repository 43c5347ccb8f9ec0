"""Reads pyEDM's loosely typed arguments, and refuses what it would misread."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tsfast.base import checks as check
from tsfast.base.checks import LARGEST_SIZE, Flags, Floats
from tsfast.kernels.edm import LARGEST_VALUE


def frame(data: Any) -> pd.DataFrame:
    """Return `dataFrame`, which must be a pandas frame with rows."""
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"dataFrame must be a pandas DataFrame, not {type(data).__name__}")
    if data.empty:
        raise ValueError("dataFrame is empty")
    return data


def integer(name: str, value: Any, least: int = -LARGEST_SIZE) -> int:
    """Return a whole number. 3.0 will do, which is what EmbedDimension's table gives for E."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return check.whole(name, value, least)


def switch(name: str, value: Any) -> bool:
    """Return a flag. pyEDM only asks whether it is true, so None and whole numbers will do."""
    loose = value is None or isinstance(value, numbers.Integral)
    return bool(value) if loose else check.flag(name, value)


def radius(name: str, value: Any) -> int:
    """Return an exclusion radius. Rows lie whole numbers apart, so 2.5 excludes what 2 does."""
    return max(int(check.real(name, value, -LARGEST_SIZE, LARGEST_SIZE)), 0)


def listed(name: str, value: Any, parse: Callable[[str], Any] = str) -> list[Any]:
    """Return the words of a string or the items of a sequence, with text put through `parse`."""
    if isinstance(value, str):
        value = value.split()
    items = list(value) if np.iterable(value) else [value]
    if value is None or not items:
        raise ValueError(f"{name} is required")
    try:
        return [parse(item) if isinstance(item, str) else item for item in items]
    except ValueError:
        raise ValueError(f"{name} must be numbers separated by spaces, not {value!r}") from None


def column_names(name: str, value: Any, data: pd.DataFrame) -> list[Any]:
    """Return the columns that an argument names, each of which the frame must have once."""
    names = listed(name, value)
    known = list(data.columns)
    for column in names:
        if known.count(column) > 1:
            raise ValueError(f"dataFrame has more than one column named {column!r}; rename them")
        if column not in known:
            raise ValueError(
                f"{name} names {column!r}, which is not among the columns {known!r:.200}; "
                "a name with spaces goes in a list"
            )
    return names


def column_values(data: pd.DataFrame, name: Any, used: Flags) -> Floats:
    """Return a column as floats. An infinite or huge value is refused only in the `used` rows."""
    label = f"column {name!r}"
    values = check.one_dimensional(label, check.as_floats(label, data[name]))
    if (unusable := np.abs(values) > LARGEST_VALUE).any():
        values = np.where(unusable & ~used, np.nan, values)
    check.refuse_infinity(label, values)
    if (huge := np.abs(values) > LARGEST_VALUE).any():
        raise ValueError(
            f"column {name!r} exceeds {LARGEST_VALUE:g} at row {huge.argmax() + 1}; rescale it"
        )
    return values


def spans(name: str, value: Any) -> list[range]:
    """Return pairs of a first and a last row, which count from 1, as ranges that count from 0."""
    ends = [integer(f"a row of {name}", row, 1) for row in listed(name, value, int)]
    if len(ends) % 2:
        raise ValueError(f"{name} must be pairs of a first and a last row, not {value!r}")
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    for first, last in pairs:
        if first > last:
            raise ValueError(f"{name} starts at row {first}, after its end at row {last}")
    return [range(first - 1, last) for first, last in pairs]


def valid_rows(valid: Any, rows: int) -> Flags | None:
    """Return `validLib` as a flag for each row, or None if it is empty."""
    if valid is None or not len(marks := check.as_series("validLib", valid)):
        return None
    if len(marks) != rows or not np.isin(marks, (0, 1)).all():
        raise ValueError(f"validLib must hold True or False for each of the {rows:,} rows")
    return marks == 1


def lag_step(tau: Any) -> int:
    """Return `tau`, the rows from one lag to the next."""
    if (step := integer("tau", tau)) == 0:
        raise ValueError("tau must not be zero; a negative tau looks back")
    return step
