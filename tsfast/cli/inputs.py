"""Reads the command's files."""

import os
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tsfast import plot
from tsfast.base.checks import quoted
from tsfast.cli import summary, writers
from tsfast.cli.output import tell
from tsfast.data.calendar import Calendar
from tsfast.data.notices import notify
from tsfast.files.read import Reading, read_future, reading
from tsfast.files.request import Request

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Input:
    """`calendar` is that of the longest series."""

    request: Request
    reading: Reading
    calendar: Calendar | None

    @property
    def frame(self) -> "pd.DataFrame":
        return self.reading.frame

    @property
    def as_given(self) -> "pd.DataFrame":
        """Without the rows for absent times, which come from the calendar of the whole file. A
        backtest has to find its own."""
        return self.frame[self.reading.given]

    @property
    def explanatory(self) -> list[str]:
        return list(self.reading.sources)

    def drawn(self, options: Namespace, most: int) -> list[str]:
        """The series for the picture."""
        ids = list(self.frame["unique_id"].unique())
        for name in options.plot_series or ():
            if name not in ids:
                known = ", ".join(map(quoted, ids[:12])) + " and more" * (len(ids) > 12)
                raise ValueError(f"--plot-series: there is no series {name!r}, only {known}")
        if options.plot_series and len(options.plot_series) > most:
            raise ValueError(f"--plot-series takes at most {most} here")
        if options.plot and not options.plot_series and len(ids) > most:
            notify(f"drew the first {most} of {len(ids):,} series; --plot-series picks others")
        return list(options.plot_series or ids[:most])


def refuse_bad_targets(options: Namespace) -> None:
    """Before any work is done, so that none is lost."""
    taken = [each for each in (options.file, vars(options).get("future")) if each]
    for flag in ("output", "plot"):
        if (target := getattr(options, flag)) in (None, "-"):
            continue
        if any(os.path.realpath(target) == os.path.realpath(other) for other in taken):
            raise ValueError(f"--{flag} {target} is already in use here; give another name")
        if Path(target).is_dir() or not Path(target).parent.is_dir():
            raise ValueError(f"--{flag} {target} must name a file in a folder that exists")
        taken.append(target)
    if options.output not in (None, "-"):
        writers.writer_for(options.output)
    if options.plot:
        plot.require_format(options.plot)
    elif options.plot_series:
        raise ValueError("--plot-series picks what --plot draws; add --plot")


def read_file(options: Namespace, *, words: bool = False, any_column: bool = False) -> Input:
    """`words` keeps the columns of text, for use as explanatory series."""
    refuse_bad_targets(options)
    request = Request(**{each.name: getattr(options, each.name) for each in fields(Request)})
    found = reading(options.file, request, words=words, any_column=any_column)
    calendar = summary.calendar_of(found.frame)
    tell(summary.summary(found, calendar))
    return Input(request, found, calendar)


def future(path: str, past: Input) -> "pd.DataFrame":
    """The table of --future, with the columns that it shares with the series' own file."""
    if not past.explanatory:
        raise ValueError("--future needs explanatory columns in FILE, which has none")
    try:
        ahead = read_future(path, past.request, past.reading)
    except ValueError as error:
        raise ValueError(f"in --future {path}: {error}") from None
    if unused := [name for name in past.explanatory if name not in ahead]:
        notify(f"{', '.join(unused[:6])}: not used, since --future lacks them")
    if "ds" in ahead:
        return ahead
    if past.reading.parts.ticks is not None:
        raise ValueError(f"--future {path} needs the times of its rows, in a column as FILE has")
    # Without times on either side, the rows follow on from each series' last.
    ends = past.frame.groupby("unique_id")["ds"].max()
    if "unique_id" not in ahead:
        ahead = ends.index.to_frame(index=False).merge(ahead, how="cross")
    ahead = ahead[ahead["unique_id"].isin(ends.index)]
    rows = np.asarray(ahead.groupby("unique_id").cumcount())
    return ahead.assign(ds=ends[ahead["unique_id"]].to_numpy() + 1 + rows)


def bar_columns(file: Input) -> dict[str, str]:
    """The names of the file's highs and lows, each with its role."""
    found = {}
    for role in ("high", "low"):
        names = [each for each in file.explanatory if role in re.split(r"[^a-z]+", each.lower())]
        if len(names) != 1:
            others = ", ".join(map(quoted, file.explanatory)) or "none"
            raise ValueError(
                f"--bars needs one column named {role} beside the closes; the others are {others}"
            )
        found[names[0]] = role
    return found


def each_series(frame: "pd.DataFrame") -> Iterator[tuple[str, "pd.DataFrame"]]:
    return ((str(name), rows) for name, rows in frame.groupby("unique_id", sort=False))


@contextmanager
def naming(series: str, several: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise type(error)(f"in the series {quoted(series)}: " * several + str(error)) from None
