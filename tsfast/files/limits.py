"""Limits how much `read` takes on, and words the errors that all formats share."""

from collections.abc import Iterator
from contextlib import contextmanager

from tsfast.base.checks import require_memory

MAX_BYTES = 2**30
MAX_COLUMNS = 10_000
MAX_CELLS = 200_000_000
# While a file is read, each cell is a Python string: about the room of this many numbers.
NUMBERS_A_CELL = 12


def setting(name: str) -> str:
    """Spell a setting for a message, both as `read` and as the command take it."""
    return f"{name}= (--{name})"


class OverLimit(ValueError):
    """The file is larger than `read` takes on."""


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into a ValueError that names its kind."""
    try:
        yield
    except (MemoryError, OverLimit):
        raise
    except Exception as error:
        raise ValueError(f"the file is not {kind}, or is damaged: {error!s:.200}") from error


def check_bytes(size: int, when: str = "") -> None:
    """Refuse a file that is too large. `when` ends the message, as in " once unpacked"."""
    if size > MAX_BYTES:
        raise OverLimit(f"the file is over the limit of {MAX_BYTES:,} bytes{when}; split it")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that has too many columns or cells, or that would not fit in memory."""
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}; "
            "give each time a row, and tell series apart by an id column"
        )
    if rows * columns > MAX_CELLS:
        raise ValueError(f"the table is over the limit of {MAX_CELLS:,} cells; split it")
    require_memory(rows * columns * NUMBERS_A_CELL, "reading this table")
