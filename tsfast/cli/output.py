"""Writes results and pictures, whole or not at all."""

import io
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from tsfast import plot
from tsfast.archive import replacing

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def tell(message: str) -> None:
    print(f"tsfast: {message}", file=sys.stderr)


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run such a cell as a formula. An apostrophe makes it text."""
    if not isinstance(cell, str) or not cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return cell
    return cell if cell[0] in "+-" and cell[1:].replace(".", "", 1).isdecimal() else f"'{cell}"


def _csv(frame: "pd.DataFrame") -> str:
    frame = frame.rename(columns=_as_text)
    if "unique_id" in frame:
        ids = frame["unique_id"]
        frame = frame.assign(unique_id=ids.map({each: _as_text(each) for each in ids.unique()}))
    return frame.to_csv(index=False, lineterminator="\n")


def table_text(frame: "pd.DataFrame") -> str:
    text = frame.to_string(index=False, na_rep="", float_format=lambda number: f"{number:.6g}")
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text) + "\n"


def deliver(
    frame: "pd.DataFrame", output: str | None, picture: str | None, draw: Callable[[], Any]
) -> None:
    """`draw` returns any axes of its figure. Neither file appears unless both can be written."""
    to_file = output not in (None, "-")
    with ExitStack() as drafts:
        if picture:
            plot.save(draw(), drafts.enter_context(replacing(picture)))
        if output and to_file:
            drafts.enter_context(replacing(output)).write_text(_csv(frame), "utf-8", newline="")
    if to_file:
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    sys.stdout.write(table_text(frame) if sys.stdout.isatty() else _csv(frame))
