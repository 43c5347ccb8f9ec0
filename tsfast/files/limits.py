"""How much `read` takes on, and how its messages name a setting or a cell."""

from collections.abc import Iterator
from contextlib import contextmanager

from tsfast.base.checks import require_memory

MAX_BYTES = 2**30
MAX_COLUMNS = 10_000
MAX_CELLS = 200_000_000
# While a file is read, each cell is a Python string: about the room of this many numbers.
NUMBERS_A_CELL = 12


def setting(name: str) -> str:
    """A setting as both a caller of `read` and a user of the command would spell it."""
    return f"{name}= (--{name})"


class OverLimit(ValueError):
    pass


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every type."""
    try:
        yield
    except (MemoryError, OverLimit):
        raise
    except Exception as error:
        raise ValueError(f"the file is not {kind}, or is damaged: {error!s:.200}") from error


def check_bytes(size: int, when: str = "") -> None:
    if size > MAX_BYTES:
        raise OverLimit(f"the file is over the limit of {MAX_BYTES:,} bytes{when}; split it")


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}; "
            "give each time a row, and tell series apart by an id column"
        )
    if rows * columns > MAX_CELLS:
        raise ValueError(f"the table is over the limit of {MAX_CELLS:,} cells; split it")
    require_memory(rows * columns * NUMBERS_A_CELL, "reading this table")
