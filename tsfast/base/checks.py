"""Checks of arguments, shared by the fast path and its twin so that both refuse the same input."""

import math
import numbers
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from tsfast.base.machine import memory_bytes

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

T = TypeVar("T")

AUTO = "auto"
# Products of two such numbers still fit the kernels' 64-bit sizes.
LARGEST_SIZE = 2**31 - 1
LARGEST_VALUE = 1e300
MAX_HORIZON = 1_000_000
_MOST_LENGTHS = 10_000


class Notice(UserWarning):
    """Says what tsfast did with untidy data: sorted it, averaged repeats, left gaps."""


class TooLarge(ValueError, MemoryError):
    """A request that this machine's memory cannot hold."""


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def whole(name: str, value: Any, least: int = 1, most: int = LARGEST_SIZE) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, not {value}")
    return int(value)


def real(name: str, value: Any, least: float = 0.0, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value) if abs(cast(float, value)) < 1.79e308 else math.nan
    if not least <= number <= most:
        limit = f" of at least {least:g}" if most == math.inf else f" from {least:g} to {most:g}"
        raise ValueError(
            f"{name} must be a finite number{limit * (least > -math.inf)}, not {value}"
        )
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, options: Sequence[Any]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == AUTO


def given_or(value: Any, default: T) -> T:
    return default if is_auto(value) else value


def unless_auto(checker: Callable[..., T], name: str, value: Any, *limits: Any) -> T | str:
    if is_auto(value):
        return AUTO
    try:
        return checker(name, value, *limits)
    except TypeError as error:
        raise TypeError(str(error).replace(" must be ", " must be 'auto' or ", 1)) from None


def _listed(name: str, value: Any, kind: str) -> list[Any]:
    if isinstance(value, str | bytes) or not np.iterable(value):
        raise TypeError(f"{name} must be a list of {kind}, such as [24], not {value!r}")
    if len(listed := list(islice(value, _MOST_LENGTHS + 1))) > _MOST_LENGTHS:
        raise ValueError(f"{name} may hold at most {_MOST_LENGTHS:,} numbers")
    return listed


def lengths(name: str, value: Any, least: int) -> list[int]:
    """Ascending, and each once."""
    return sorted(
        {whole(f"each of {name}", each, least) for each in _listed(name, value, "whole numbers")}
    )


def periods(name: str, value: Any) -> list[float]:
    """The same, but they need not be whole."""
    found = {
        real(f"each of {name}", each, 2, LARGEST_SIZE) for each in _listed(name, value, "numbers")
    }
    return [int(each) if each.is_integer() else each for each in sorted(found)]


def horizon(h: Any) -> int:
    return whole("the horizon h", h, most=MAX_HORIZON)


def levels(level: Any) -> list[float]:
    """Interval levels in percent, ascending and each once. Whole ones become ints."""
    if level is None:
        return []
    given = list(level) if np.iterable(level) and not isinstance(level, str) else [level]
    percents = sorted({real("level", each, most=100) for each in given})
    for percent in percents:
        if not 1 <= percent < 100:
            raise ValueError(
                f"level is a percentage from 1 to below 100, such as 80, not {percent}"
            )
    return [int(percent) if percent.is_integer() else percent for percent in percents]


def probabilities(name: str, given: Any) -> list[float]:
    """In the order given."""
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    for p in (found := [real(name, each, -math.inf) for each in listed]):
        if not 0 < p < 1:
            raise ValueError(f"{name} must lie between 0 and 1, such as 0.9, not {p:g}")
    return found


def bounds(given: Any) -> tuple[float, float]:
    """None, on either side or for both, is no bound."""
    if given is None:
        return -math.inf, math.inf
    if (
        isinstance(given, str | bytes)
        or not np.iterable(given)
        or len(pair := list(islice(given, 3))) != 2
    ):
        raise TypeError(f"bounds must be a pair such as (0, 100) or (0, None), not {given!r:.60}")
    low, high = (
        side
        if each is None or (isinstance(each, float) and each == side)
        else real("each of bounds", each, -math.inf)
        for each, side in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise ValueError(f"bounds must rise, as (0, 100) does, but is {given!r}")
    return low, high


def as_floats(name: str, data: Any) -> Floats:
    """Any array-like of real numbers as float64, with missing values as NaN. May share memory."""
    if np.ma.isMaskedArray(data):
        return np.where(np.ma.getmaskarray(data), np.nan, as_floats(name, data.data))
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {type(data).__name__}")
    if array.dtype.kind == "O":
        cells = [_as_float(name, cell, row) for row, cell in enumerate(array.ravel())]
        return np.array(cells, dtype=np.float64).reshape(array.shape)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype.name} values")
    with np.errstate(over="ignore"):
        return array.astype(np.float64, copy=False)


def _as_float(name: str, cell: Any, position: int) -> float:
    if cell is None or type(cell).__name__ == "NAType":
        return math.nan
    if not isinstance(cell, str | bytes):
        try:
            return float(cell)
        except (TypeError, OverflowError):
            pass
    raise TypeError(f"{name} must hold real numbers, but value {position} is {cell!r:.60}")


def refuse_infinity(name: str, values: Floats) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        row = np.argwhere(infinite)[0][0]
        raise ValueError(f"{name} is infinite at row {row}; use NaN to mark a missing value")


def refuse_huge(name: str, values: Floats, first_row: int = 0) -> None:
    """A model takes differences and sums of its values, and these must stay finite."""
    if (huge := np.abs(values) > LARGEST_VALUE).any():
        row = int(huge.argmax())
        raise ValueError(
            f"{name} is {values[row]:g} at row {first_row + row}, beyond the limit of "
            f"{LARGEST_VALUE:g}; rescale it, or use NaN if it marks a missing value"
        )


def one_dimensional(name: str, values: Floats) -> Floats:
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must be one series, but has the shape {values.shape}")
    return np.ascontiguousarray(values)


def as_series(name: str, data: Any) -> Floats:
    """One contiguous series, with NaN for gaps and no infinity. May share memory."""
    values = one_dimensional(name, as_floats(name, data))
    refuse_infinity(name, values)
    return values


def as_table(name: str, data: Any) -> Floats:
    """A row for each time and a column for each series, with no infinity. May share memory."""
    values = as_floats(name, data)
    if values.ndim > 2:
        raise ValueError(f"{name} must have one or two dimensions, not the shape {values.shape}")
    refuse_infinity(name, values)
    return values[:, None] if values.ndim == 1 else values


def require_memory(numbers_needed: float, what: str) -> None:
    """Refuses at once what would otherwise end with the process being killed."""
    needed = 8 * numbers_needed
    if needed > 2**27 and needed > 0.8 * memory_bytes():
        raise TooLarge(
            f"{what} needs {needed / 2**30:,.0f} GB of memory, and this machine has "
            f"{memory_bytes() / 2**30:,.0f} GB; ask for less at a time"
        )
