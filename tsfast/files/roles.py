"""Decides which column holds the values, which tells series apart, and which only counts rows."""

import re
import unicodedata

import numpy as np

from tsfast.base.checks import Ints, quoted
from tsfast.data.notices import notify
from tsfast.files import vocabulary
from tsfast.files.limits import setting
from tsfast.files.request import Choice
from tsfast.files.spellings import Kind
from tsfast.files.table import Column, Texts, integers, texts

ALL_CELLS = "all"
_ODD_SPACES = re.compile(r" *(?:[^\S\x00-\x7f] *)+")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060]")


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


def _tidy_labels(column: Column) -> tuple[Ints, Texts]:
    codes, labels = column.distinct
    return codes, tidied(texts(labels))


def _codes(column: Column) -> Ints:
    import pandas as pd

    codes, labels = _tidy_labels(column)
    return pd.factorize(labels)[0][codes]


def tidied(cells: Texts) -> Texts:
    """Labels that look the same are the same: stray non-breaking spaces do not make a new one."""
    import pandas as pd

    codes, labels = pd.factorize(cells)
    return texts([_ODD_SPACES.sub(" ", _INVISIBLE.sub("", each)).strip() for each in labels])[codes]


def series_of(ids: list[Column], rows: int) -> tuple[list[str], Ints]:
    """The ids in order, and the place of each row's id among them. A part of an id may be empty,
    as a country's province is."""
    import pandas as pd

    if not ids:
        return [""], np.zeros(rows, dtype=np.int64)
    codes, labels = _tidy_labels(ids[0])
    for column in ids[1:]:
        places, more = _tidy_labels(column)
        codes, pairs = pd.factorize(codes * len(more) + places)
        labels, more = labels[pairs // len(more)], more[pairs % len(more)]
        labels = labels + np.where((labels == "") | (more == ""), "", "/").astype(object) + more
    if (blank := labels == "").any():
        raise ValueError(
            f"{ids[0].cite(blank[codes])} names no series; fill it in, or change {setting('id')}"
        )
    series, names = pd.factorize(labels, sort=True)
    return list(names), series.astype(np.int64)[codes]


def repeats(ticks: Ints, columns: list[Column]) -> float:
    """The share of rows whose time and labels have been seen before."""
    import pandas as pd

    codes = list(map(_codes, columns))
    rising = ticks[1:] > ticks[:-1]
    if rising.all() or (
        len(codes) == 1
        and (np.diff(codes[0]) + rising > 0).all()
        and (np.diff(codes[0]) >= 0).all()
    ):
        return 0.0
    keys = pd.DataFrame(dict(enumerate([ticks, *codes])))
    return float(keys.duplicated().mean())


def telling_apart(columns: list[Column], keys: Ints, always: bool = False) -> list[Column]:
    """The fewest columns that give each row of a wide table a name of its own among the rows of
    its key. With `always`, a single row gets one too."""
    usable = [
        c for c in columns if c.kind == Kind.TEXT or c.key in (*vocabulary.ID, *vocabulary.LABELS)
    ]
    usable = [column for column in usable if (column.cells != "").any()]
    usable = usable or [c for c in columns[:1] if c.number == 1 and integers(c) is not None]
    usable.sort(key=lambda column: column.key not in vocabulary.ID)
    if not repeats(keys, []):
        return usable[:1] if always else []
    whole = [c for c in usable if not repeats(keys, [c]) and (c.cells != "").all()]
    chosen: list[Column] = whole[:1]
    for column in () if whole else usable:
        if repeats(keys, [*chosen, column]) < repeats(keys, chosen):
            chosen.append(column)
    if (usable or not always) and repeats(keys, chosen):
        raise ValueError(
            "some rows of this wide table have the same labels, so their series cannot be told "
            f"apart; remove the repeats, or combine them with {setting('id')} and {setting('agg')}"
        )
    return chosen


def _labels_series(column: Column, ticks: Ints) -> bool:
    if column.kind in (Kind.CLOCK, Kind.DATE):
        return False
    if column.kind == Kind.NUMBER and (column.key in vocabulary.VALUE or integers(column) is None):
        return False
    distinct = int(_codes(column).max()) + 1
    # Counts can tell rows apart by chance, but take more values than there are rows at one time.
    most = np.unique(ticks, return_counts=True)[1].max() if column.kind == Kind.NUMBER else np.inf
    return 1 < distinct <= min(most, 0.75 * len(ticks))


def find_id(
    columns: list[Column], ticks: Ints | None, value_known: bool, logged: bool
) -> list[Column]:
    """A column named as an id, or else the one that accounts for repeated times. In a log of
    events, times repeat by chance, and an id may be the event's own."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if not value_known and len(numeric) == 1:
        columns = [column for column in columns if column not in numeric]
    named = [column for key in vocabulary.ID for column in columns if column.key == key]
    if named and named[0].key == "uniqueid":
        return named[:1]
    least = 3 if logged else 1
    named = [c for c in named if least * (_codes(c).max() + 1) < len(c.lines)][:1]
    if ticks is None or repeats(ticks, named) < 0.1:
        return named
    labels = [column for column in columns if _labels_series(column, ticks)]
    enough = [column for column in labels if repeats(ticks, [column]) < 0.05]
    if logged and not any(repeats(ticks, [column]) == 0 for column in enough):
        return named
    if enough and all((_codes(column) == _codes(enough[0])).all() for column in enough):
        notify(f"took {quoted(enough[0].label)} as the series' id; {setting('id')} changes that")
        return enough[:1]
    if enough or (len(labels) > 1 and repeats(ticks, labels) < 0.05):
        raise ValueError(
            f"times repeat, and the columns {listed(enough or labels)} could tell the series "
            f"apart; name one or several with {setting('id')}, or give 'none' to average them "
            f"({setting('agg')} can sum them instead)"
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
    every = f"column={ALL_CELLS!r} (--column {ALL_CELLS})"
    cure = f"; {every} makes a series of each" if timed else ""
    if not timed and (len(numeric) == 12 or not headed):
        cure = f". If the file is one series written across its rows, {every} reads every cell"
    raise ValueError(
        f"which column holds the values is ambiguous; give {setting('column')} one of "
        f"{listed(numeric)}{cure}"
    )


def notice_similar(ids: list[str]) -> None:
    """Ids that differ only in case or in a final stop are kept apart, but may be one series."""
    seen: dict[str, str] = {}
    for name in ids:
        key = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".")
        if seen.setdefault(key, name) != name:
            notify(
                f"{quoted(seen[key])} and {quoted(name)} are spelt alike, but read as two series"
            )
            return
