"""Reads the command's file."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tsfast import plot
from tsfast._checks import quoted
from tsfast.files.read import read

if TYPE_CHECKING:
    import pandas as pd

READING = ("column", "time", "id", "encoding", "separator", "decimal", "dayfirst", "header")
OWN_COLUMNS = ["unique_id", "ds", "y"]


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
    if Path(options.output or "").suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise ValueError("--output writes CSV; give a name that ends in .csv")
    if options.plot:
        plot.require_format(options.plot)


def table(options: Namespace) -> "pd.DataFrame":
    refuse_bad_targets(options)
    return read(
        options.file, **{name: getattr(options, name) for name in (*READING, "sheet", "freq")}
    )


def other_columns(frame: "pd.DataFrame") -> list[str]:
    return [name for name in frame.columns if name not in OWN_COLUMNS]


def each_series(frame: "pd.DataFrame") -> Iterator[tuple[str, "pd.DataFrame"]]:
    return ((str(name), rows) for name, rows in frame.groupby("unique_id", sort=False))


@contextmanager
def naming(series: str, several: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"in the series {quoted(series)}: " * several + str(error)) from None
