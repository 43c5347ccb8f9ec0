"""Reads the command's files."""

import os
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from tsfast import plot
from tsfast.base.checks import quoted
from tsfast.cli import summary, writers
from tsfast.cli.output import tell
from tsfast.data.calendar import Calendar
from tsfast.data.notices import notify
from tsfast.files.later import Roles
from tsfast.files.read import Reading, reading
from tsfast.files.request import Request
from tsfast.files.roles import MOST_LISTED

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Input:
    """The command's file as it was read. `calendar` is that of its longest series."""

    request: Request
    reading: Reading
    calendar: Calendar | None

    @property
    def frame(self) -> "pd.DataFrame":
        """The rows on their calendars, as `read` returns them."""
        return self.reading.frame

    @property
    def as_given(self) -> "pd.DataFrame":
        """The frame without the rows that were added for absent times.

        Those come from the calendar of the whole file, and a backtest has to find its own.
        """
        return self.frame[self.reading.given]

    @property
    def explanatory(self) -> list[str]:
        """The names of the frame's columns beside the id, the time and the values."""
        return list(self.reading.sources)

    @cached_property
    def roles(self) -> Roles:
        """What the file's columns were taken for."""
        return Roles.of(self.reading, self.request)

    @cached_property
    def by_ids(self) -> "pd.DataFrame":
        """The frame with a column for each part of the ids."""
        return self.roles.with_id_columns(self.frame, self.reading.parts, list(self.roles.ids))

    def drawn(self, options: Namespace, most: int) -> list[str]:
        """Return the ids of the series to draw: those of --plot-series, or the first `most`."""
        return drawn(list(self.frame["unique_id"].unique()), options, most)


def refuse_unknown_series(ids: list[str], options: Namespace) -> None:
    """Raise if --plot-series names a series that is not among these."""
    for name in options.plot_series or ():
        if name not in ids:
            known = ", ".join(map(quoted, ids[:MOST_LISTED]))
            if len(ids) > MOST_LISTED:
                known += " and more"
            raise ValueError(f"--plot-series: there is no series {name!r}, only {known}")


def drawn(ids: list[str], options: Namespace, most: int) -> list[str]:
    """Return the ids of the series to draw: those of --plot-series, or the first `most`."""
    refuse_unknown_series(ids, options)
    if options.plot_series and len(options.plot_series) > most:
        raise ValueError(f"--plot-series takes at most {most} here")
    if options.plot and not options.plot_series and len(ids) > most:
        notify(f"drew the first {most} of {len(ids):,} series; --plot-series picks others")
    return list(options.plot_series or ids[:most])


def refuse_bad_targets(options: Namespace) -> None:
    """Check the files that are to be written before any work is done, so that none is lost."""
    taken = [path for path in map(vars(options).get, ("file", "future", "panel")) if path]
    for flag in ("output", "plot", "save"):
        if (target := vars(options).get(flag)) is None or (target == "-" and flag != "save"):
            continue
        if any(os.path.realpath(target) == os.path.realpath(other) for other in taken):
            raise ValueError(f"--{flag} {target} is already in use here; give another name")
        if target == "-" or Path(target).is_dir() or not Path(target).parent.is_dir():
            raise ValueError(f"--{flag} {target} must name a file in a folder that exists")
        taken.append(target)
    if options.output not in (None, "-"):
        writers.writer_for(options.output)
    if options.plot:
        plot.require_format(options.plot)
    elif options.plot_series:
        raise ValueError("--plot-series picks what --plot draws; add --plot")


def request_of(options: Namespace) -> Request:
    """Return the settings of the reader that the flags give."""
    return Request(**{field.name: getattr(options, field.name) for field in fields(Request)})


def read_file(options: Namespace, *, words: bool = False, any_column: bool = False) -> Input:
    """Read FILE, and say what it holds. `words` and `any_column` are as in `reading`."""
    refuse_bad_targets(options)
    request = request_of(options)
    contents = reading(options.file, request, words=words, any_column=any_column)
    calendar = summary.calendar_of(contents.frame)
    tell(summary.summary(contents, calendar))
    return Input(request, contents, calendar)


def bar_columns(file: Input) -> dict[str, str]:
    """Map the names of the file's columns of highs and lows to "high" and "low"."""
    roles = {}
    for role in ("high", "low"):
        names = [name for name in file.explanatory if role in re.split(r"[^a-z]+", name.lower())]
        if len(names) != 1:
            others = ", ".join(map(quoted, file.explanatory)) or "none"
            raise ValueError(
                f"--bars needs one column named {role} beside the closes; the others are {others}"
            )
        roles[names[0]] = role
    return roles


def each_series(frame: "pd.DataFrame") -> Iterator[tuple[str, "pd.DataFrame"]]:
    """Yield each series' id and rows, in the order of the frame."""
    return ((str(name), rows) for name, rows in frame.groupby("unique_id", sort=False))


@contextmanager
def naming(series: str, several: bool) -> Iterator[None]:
    """Put a series' name before the message of any ValueError, if the file has several."""
    try:
        yield
    except ValueError as error:
        where = f"in the series {quoted(series)}: " if several else ""
        raise type(error)(f"{where}{error}") from None
