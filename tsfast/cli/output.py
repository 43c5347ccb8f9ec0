"""Writes results and pictures, whole or not at all."""

import errno
import io
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from tsfast import plot
from tsfast.cli.writers import csv_text, writer_for
from tsfast.storage.archive import replacing

if TYPE_CHECKING:
    import pandas as pd


def tell(message: str) -> None:
    """Write a line to standard error, after the name of the command."""
    print(f"tsfast: {message}", file=sys.stderr)


def write_result(text: str) -> None:
    """Write to standard output. A reader that has left is a BrokenPipeError on every system."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from error
        raise


def table_text(frame: "pd.DataFrame") -> str:
    """Return a table in aligned columns for a terminal, with "?" for control characters."""
    text = frame.to_string(index=False, na_rep="", float_format=lambda number: f"{number:.6g}")
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text) + "\n"


def deliver(
    frame: "pd.DataFrame", output: str | None, picture: str | None, draw: Callable[[], Any]
) -> None:
    """Write a table to `output` or standard output, and the picture if one is named.

    `draw` returns any axes of its figure. Neither file appears unless both can be written.
    """
    to_file = output not in (None, "-")
    with ExitStack() as drafts:
        if picture:
            plot.save(draw(), drafts.enter_context(replacing(picture)))
        if output and to_file:
            writer_for(output)(frame, drafts.enter_context(replacing(output)))
    if to_file:
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    write_result(table_text(frame) if sys.stdout.isatty() else csv_text(frame))
