"""Checks arguments, so that a kernel and its numpy twin refuse the same input.

A checker takes the argument's name, for its message, and returns the value in its plain form. It
raises TypeError for the wrong kind of value, and ValueError for one out of range.
"""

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
LARGEST_VALUE = 1e300  # sums and differences of such values stay finite
MAX_HORIZON = 1_000_000
_MOST_LENGTHS = 10_000
_LARGEST_FLOAT = 1.79e308  # a larger int would raise OverflowError as it became a float
_LONGEST_QUOTATION = 60
_ALWAYS_GRANTED_BYTES = 2**27  # for so little, the system is not even asked
_USABLE_SHARE_OF_MEMORY = 0.8  # the rest is for Python, the data and the system


class Notice(UserWarning):
    """A warning that says what tsfast did with untidy data, such as sorting it or leaving gaps."""


class TooLarge(ValueError, MemoryError):
    """A request that this machine's memory cannot hold."""


def quoted(text: str) -> str:
    """Return text in quotes for a message, cut short if it is long."""
    if len(text) > _LONGEST_QUOTATION:
        text = text[: _LONGEST_QUOTATION - 3] + "..."
    return repr(text)


def whole(name: str, value: Any, least: int = 1, most: int = LARGEST_SIZE) -> int:
    """Return an integer from `least` to `most`. True and False are refused."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, not {value}")
    return int(value)


def real(name: str, value: Any, least: float = 0.0, most: float = math.inf) -> float:
    """Return a finite float from `least` to `most`. True and False are refused."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value) if abs(cast(float, value)) < _LARGEST_FLOAT else math.nan
    if least <= number <= most:
        return number
    if least == -math.inf:
        limit = ""
    elif most == math.inf:
        limit = f" of at least {least:g}"
    else:
        limit = f" from {least:g} to {most:g}"
    raise ValueError(f"{name} must be a finite number{limit}, not {value}")


def flag(name: str, value: Any) -> bool:
    """Return True or False, given Python's or NumPy's. Numbers are refused."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: Any, options: Sequence[Any]) -> Any:
    """Return the value if it is among the options, which are strings or None."""
    if not (value is None or isinstance(value, str)) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def is_auto(value: Any) -> bool:
    """Return whether a setting is "auto". The value may be an array."""
    return isinstance(value, str) and value == AUTO


def given_or(value: Any, default: T) -> T:
    """Return a setting, or `default` if it is "auto"."""
    return default if is_auto(value) else value


def unless_auto(checker: Callable[..., T], name: str, value: Any, *limits: Any) -> T | str:
    """Let "auto" pass, and check any other value with `checker` and its limits."""
    if is_auto(value):
        return AUTO
    try:
        return checker(name, value, *limits)
    except TypeError as error:
        raise TypeError(str(error).replace(" must be ", " must be 'auto' or ", 1)) from None


def _listed(name: str, value: Any, kind: str) -> list[Any]:
    """Return an iterable as a list, without following an endless one."""
    if isinstance(value, str | bytes) or not np.iterable(value):
        raise TypeError(f"{name} must be a list of {kind}, such as [24], not {value!r}")
    if len(listed := list(islice(value, _MOST_LENGTHS + 1))) > _MOST_LENGTHS:
        raise ValueError(f"{name} may hold at most {_MOST_LENGTHS:,} numbers")
    return listed


def _one_or_many(given: Any) -> list[Any]:
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _ints_where_whole(numbers: list[float]) -> list[float]:
    return [int(number) if number.is_integer() else number for number in numbers]


def lengths(name: str, value: Any, least: int) -> list[int]:
    """Return a list of whole numbers, such as lags, in ascending order and without repeats."""
    listed = _listed(name, value, "whole numbers")
    return sorted({whole(f"each of {name}", length, least) for length in listed})


def periods(name: str, value: Any) -> list[float]:
    """Return lengths of seasons, which need not be whole, ascending and without repeats."""
    listed = _listed(name, value, "numbers")
    distinct = {real(f"each of {name}", period, 2, LARGEST_SIZE) for period in listed}
    return _ints_where_whole(sorted(distinct))


def horizon(h: Any) -> int:
    """Return the number of steps to forecast."""
    return whole("the horizon h", h, most=MAX_HORIZON)


def levels(level: Any) -> list[float]:
    """Return one or more interval levels in percent, ascending and without repeats."""
    if level is None:
        return []
    percents = sorted({real("level", percent, most=100) for percent in _one_or_many(level)})
    for percent in percents:
        if not 1 <= percent < 100:
            raise ValueError(
                f"level is a percentage from 1 to below 100, such as 80, not {percent}"
            )
    return _ints_where_whole(percents)


def probabilities(name: str, given: Any) -> list[float]:
    """Return one or more numbers strictly between 0 and 1, in the order given."""
    checked = [real(name, probability, -math.inf) for probability in _one_or_many(given)]
    for probability in checked:
        if not 0 < probability < 1:
            raise ValueError(f"{name} must lie between 0 and 1, such as 0.9, not {probability:g}")
    return checked


def _bound(given: Any, unbounded: float) -> float:
    if given is None or (isinstance(given, float) and given == unbounded):
        return unbounded
    return real("each of bounds", given, -math.inf)


def bounds(given: Any) -> tuple[float, float]:
    """Return a lower and an upper bound. None, on either side or for both, becomes infinity."""
    if given is None:
        return -math.inf, math.inf
    is_sequence = np.iterable(given) and not isinstance(given, str | bytes)
    pair = list(islice(given, 3)) if is_sequence else []
    if len(pair) != 2:
        raise TypeError(f"bounds must be a pair such as (0, 100) or (0, None), not {given!r:.60}")
    low = _bound(pair[0], -math.inf)
    high = _bound(pair[1], math.inf)
    if low >= high:
        raise ValueError(f"bounds must rise, as (0, 100) does, but is {given!r}")
    return low, high


def as_floats(name: str, data: Any) -> Floats:
    """Return real numbers as float64, with NaN for missing values. May share memory."""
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
    """Raise an error that names the first row with an infinite value, if there is one."""
    infinite = np.isinf(values)
    if infinite.any():
        row = np.argwhere(infinite)[0][0]
        raise ValueError(f"{name} is infinite at row {row}; use NaN to mark a missing value")


def refuse_huge(name: str, values: Floats, first_row: int = 0) -> None:
    """Refuse values whose sums would overflow. Messages count rows from `first_row`."""
    if (huge := np.abs(values) > LARGEST_VALUE).any():
        row = int(huge.argmax())
        raise ValueError(
            f"{name} is {values[row]:g} at row {first_row + row}, beyond the limit of "
            f"{LARGEST_VALUE:g}; rescale it, or use NaN if it marks a missing value"
        )


def one_dimensional(name: str, values: Floats) -> Floats:
    """Return a vector, or a table of one column, as a contiguous vector."""
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must be one series, but has the shape {values.shape}")
    return np.ascontiguousarray(values)


def as_series(name: str, data: Any) -> Floats:
    """Return one contiguous series, with NaN for gaps and no infinity. May share memory."""
    values = one_dimensional(name, as_floats(name, data))
    refuse_infinity(name, values)
    return values


def as_table(name: str, data: Any) -> Floats:
    """Return an array of shape (times, series), with no infinity. May share memory."""
    values = as_floats(name, data)
    if values.ndim > 2:
        raise ValueError(f"{name} must have one or two dimensions, not the shape {values.shape}")
    refuse_infinity(name, values)
    return values[:, None] if values.ndim == 1 else values


def require_memory(numbers_needed: float, what: str) -> None:
    """Refuse a request for so many 8-byte numbers that the system would kill the process.

    `what` names the request, and begins the message.
    """
    needed = 8 * numbers_needed
    if needed > _ALWAYS_GRANTED_BYTES and needed > _USABLE_SHARE_OF_MEMORY * memory_bytes():
        raise TooLarge(
            f"{what} needs {needed / 2**30:,.0f} GB of memory, and this machine has "
            f"{memory_bytes() / 2**30:,.0f} GB; ask for less at a time"
        )
