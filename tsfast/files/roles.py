"""Decides which column holds the values, which tells series apart, and which only counts rows."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from tsfast._checks import Ints, quoted
from tsfast.files import vocabulary
from tsfast.files.limits import setting
from tsfast.files.spellings import Kind
from tsfast.files.table import Column
from tsfast.files.times import integers
from tsfast.series.notices import notify

Choice: TypeAlias = str | int | Sequence[str | int]

ALL_CELLS = "all"


def listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - 12:,} more" if len(columns) > 12 else ""
    return ", ".join(quoted(column.label) for column in columns[:12]) + more


def matching(columns: list[Column], wanted: str | int) -> list[Column]:
    """By name, then by name in any case, then by number."""
    if isinstance(wanted, str):
        for plain in (str.strip, lambda name: " ".join(name.casefold().split())):
            if found := [column for column in columns if plain(column.label) == plain(wanted)]:
                return found
    return [column for column in columns if str(column.number) == str(wanted)]


def chosen(columns: list[Column], choice: Choice, name: str) -> list[Column]:
    """The columns that a setting names. Several come as a list, or joined by commas."""
    wanted = [choice] if isinstance(choice, str | int) else list(choice)
    if isinstance(choice, str) and not matching(columns, choice):
        wanted = list(choice.split(","))
    found = []
    for each in wanted:
        matches = matching(columns, each)
        if not matches:
            raise ValueError(
                f"there is no column {each!r}; give {setting(name)} one of {listed(columns)}"
            )
        if len(matches) > 1:
            numbers = ", ".join(str(column.number) for column in matches)
            raise ValueError(
                f"the header repeats the name {each!r}; give {setting(name)} one of the numbers "
                f"{numbers}"
            )
        found += matches
    return found


def counts_rows(column: Column) -> bool:
    values = integers(column)
    if values is None or column.key in vocabulary.VALUE:
        return False
    # A frame that was filtered or sorted keeps its old row numbers, under no name.
    if column.name and column.key in vocabulary.ROW_NUMBER:
        return True
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _codes(column: Column) -> Ints:
    import pandas as pd

    return pd.factorize(column.cells)[0]


def _repeats(ticks: Ints, columns: list[Column]) -> float:
    """The share of rows whose time and labels have been seen before."""
    import pandas as pd

    keys = pd.DataFrame(dict(enumerate([ticks, *map(_codes, columns)])))
    return float(keys.duplicated().mean())


def _labels_series(column: Column, ticks: Ints) -> bool:
    if column.kind == Kind.NUMBER and (column.key in vocabulary.VALUE or integers(column) is None):
        return False
    distinct = int(_codes(column).max()) + 1
    # Counts can tell rows apart by chance, but take more values than there are rows at one time.
    most = np.unique(ticks, return_counts=True)[1].max() if column.kind == Kind.NUMBER else np.inf
    return 1 < distinct <= min(most, 0.75 * len(ticks))


def find_id(columns: list[Column], ticks: Ints | None, value_known: bool) -> list[Column]:
    """A column named as an id, or else the one that accounts for repeated times."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if not value_known and len(numeric) == 1:
        columns = [column for column in columns if column not in numeric]
    named = [column for key in vocabulary.ID for column in columns if column.key == key]
    if named and named[0].key == "uniqueid":
        return named[:1]
    named = [column for column in named if _codes(column).max() + 1 < len(column.cells)][:1]
    if ticks is None or _repeats(ticks, named) < 0.1:
        return named
    labels = [column for column in columns if _labels_series(column, ticks)]
    enough = [column for column in labels if _repeats(ticks, [column]) < 0.05]
    if enough and all((_codes(column) == _codes(enough[0])).all() for column in enough):
        notify(f"took {quoted(enough[0].label)} as the series' id; {setting('id')} changes that")
        return enough[:1]
    if enough or (len(labels) > 1 and _repeats(ticks, labels) < 0.05):
        raise ValueError(
            f"times repeat, and the columns {listed(enough or labels)} could tell the series "
            f"apart; name one or several with {setting('id')}, or give 'none' to average them"
        )
    return named


def find_value(columns: list[Column], timed: bool) -> Column:
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if len(exact := [column for column in columns if column.key == "y"]) == 1:
        return exact[0]
    if not numeric:
        found = next((f"; {c.cite(c.kinds == c.kind)} is not one" for c in columns), "")
        raise ValueError(
            f"no column of numbers is left for the values{found}; check {setting('column')}, "
            f"{setting('separator')} and {setting('time')}"
        )
    if len(numeric) == 1:
        return numeric[0]
    headed = any(column.name for column in numeric)
    choices = [[column for column in numeric if column.key == key] for key in vocabulary.VALUE]
    if timed and not headed:
        choices.append([column for column in numeric if len(set(column.cells)) > 1])
    for choice in choices:
        if len(choice) == 1:
            notify(
                f"took {quoted(choice[0].label)} as the values; {setting('column')} picks another"
            )
            return choice[0]
    across = (
        f". If the file is one series written across its rows, give column={ALL_CELLS!r} "
        f"(--column {ALL_CELLS}) to read every cell, row by row"
    )
    raise ValueError(
        f"which column holds the values is ambiguous; give {setting('column')} one of "
        f"{listed(numeric)}{across if len(numeric) == 12 or not (timed or headed) else ''}"
    )
