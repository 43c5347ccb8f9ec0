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
MOST_LISTED = 12
_ODD_SPACES = re.compile(r" *(?:[^\S\x00-\x7f] *)+")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060]")
# Shares of rows that repeat a time. Fewer than the first need no id to explain them, and an id
# explains them if it leaves fewer than the second.
_STRAY_REPEATS = 0.1
_UNEXPLAINED_REPEATS = 0.05
_MOST_IDS_A_ROW = 0.75  # a column with more distinct cells is a serial number or a remark
_FEWEST_EVENTS_AN_ID = 3  # in a log, an id with fewer rows is the event's own


def listed(columns: list[Column]) -> str:
    """Return the labels of the first few columns, for a message."""
    more = f" and {len(columns) - MOST_LISTED:,} more" if len(columns) > MOST_LISTED else ""
    return ", ".join(quoted(column.label) for column in columns[:MOST_LISTED]) + more


def caseless(name: str) -> str:
    """Return a name without differences of case or spacing."""
    return " ".join(name.casefold().split())


def matching(columns: list[Column], wanted: str | int) -> list[Column]:
    """Return the columns with that name, or else that name in any case, or else that number."""
    if isinstance(wanted, str):
        for plain in (str.strip, caseless):
            if matches := [column for column in columns if plain(column.label) == plain(wanted)]:
                return matches
    return [column for column in columns if str(column.number) == str(wanted)]


def chosen(columns: list[Column], choice: Choice, setting_name: str) -> list[Column]:
    """Return the columns that a setting names. Several come as a list, or joined by commas."""
    wanted = [choice] if isinstance(choice, str | int) else list(choice)
    if isinstance(choice, str) and not matching(columns, choice):
        wanted = list(choice.split(","))
    named = []
    for name in wanted:
        matches = matching(columns, name)
        if not matches:
            raise ValueError(
                f"there is no column {name!r}; give {setting(setting_name)} one of "
                f"{listed(columns)}"
            )
        if len(matches) > 1:
            numbers = ", ".join(str(column.number) for column in matches)
            raise ValueError(
                f"the header repeats the name {name!r}; give {setting(setting_name)} one of the "
                f"numbers {numbers}"
            )
        named += matches
    return named


def counts_rows(column: Column) -> bool:
    """Return whether a column only numbers the rows."""
    values = integers(column)
    if values is None or column.key in vocabulary.VALUE:
        return False
    # A frame that was filtered or sorted keeps its old row numbers, under a name such as "index".
    if column.name and column.key in vocabulary.ROW_NUMBER:
        return True
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def tidied(cells: Texts) -> Texts:
    """Return labels without invisible characters or odd spaces, so that those alike are equal."""
    import pandas as pd

    codes, labels = pd.factorize(cells)
    tidy = [_ODD_SPACES.sub(" ", _INVISIBLE.sub("", label)).strip() for label in labels]
    return texts(tidy)[codes]


def _tidy_labels(column: Column) -> tuple[Ints, Texts]:
    codes, labels = column.distinct
    return codes, tidied(texts(labels))


def _codes(column: Column) -> Ints:
    """Return a code from 0 for each row's label, in order of first appearance."""
    import pandas as pd

    codes, labels = _tidy_labels(column)
    return pd.factorize(labels)[0][codes]


def _label_count(column: Column) -> int:
    return int(_codes(column).max()) + 1


def series_of(ids: list[Column], rows: int) -> tuple[list[str], Ints]:
    """Return the series' ids in order, and the place of each row's id among them.

    Several columns are joined by "/". A part may be empty, as a country's province is.
    """
    import pandas as pd

    if not ids:
        return [""], np.zeros(rows, dtype=np.int64)
    codes, labels = _tidy_labels(ids[0])
    for column in ids[1:]:
        next_codes, next_labels = _tidy_labels(column)
        codes, pairs = pd.factorize(codes * len(next_labels) + next_codes)
        starts = labels[pairs // len(next_labels)]
        ends = next_labels[pairs % len(next_labels)]
        labels = starts + np.where((starts == "") | (ends == ""), "", "/").astype(object) + ends
    if (blank := labels == "").any():
        raise ValueError(
            f"{ids[0].cite(blank[codes])} names no series; fill it in, or change {setting('id')}"
        )
    series, names = pd.factorize(labels, sort=True)
    return list(names), series.astype(np.int64)[codes]


def repeats(ticks: Ints, columns: list[Column]) -> float:
    """Return the share of rows whose time and labels are those of an earlier row."""
    import pandas as pd

    codes = list(map(_codes, columns))
    rising = ticks[1:] > ticks[:-1]
    if rising.all():
        return 0.0
    if len(codes) == 1:  # rows that are sorted by label and time need no hashing
        label_steps = np.diff(codes[0])
        if ((label_steps > 0) | ((label_steps == 0) & rising)).all():
            return 0.0
    keys = pd.DataFrame(dict(enumerate([ticks, *codes])))
    return float(keys.duplicated().mean())


def telling_apart(columns: list[Column], keys: Ints, always: bool = False) -> list[Column]:
    """Return the fewest columns that tell apart the rows of a wide table that share a key.

    With `always`, rows that need no telling apart get a column too, for their name.
    """
    label_keys = {*vocabulary.ID, *vocabulary.LABELS}
    usable = [column for column in columns if column.kind == Kind.TEXT or column.key in label_keys]
    usable = [column for column in usable if (column.cells != "").any()]
    usable = usable or [c for c in columns[:1] if c.number == 1 and integers(c) is not None]
    usable.sort(key=lambda column: column.key not in vocabulary.ID)
    if not repeats(keys, []):
        return usable[:1] if always else []
    if enough_alone := [c for c in usable if not repeats(keys, [c]) and (c.cells != "").all()]:
        return enough_alone[:1]
    together: list[Column] = []
    for column in usable:
        if repeats(keys, [*together, column]) < repeats(keys, together):
            together.append(column)
    if (usable or not always) and repeats(keys, together):
        raise ValueError(
            "some rows of this wide table have the same labels, so their series cannot be told "
            f"apart; remove the repeats, or combine them with {setting('id')} and {setting('agg')}"
        )
    return together


def _could_label_series(column: Column, ticks: Ints) -> bool:
    if column.kind in (Kind.CLOCK, Kind.DATE):
        return False
    most_labels = _MOST_IDS_A_ROW * len(ticks)
    if column.kind == Kind.NUMBER:
        if column.key in vocabulary.VALUE or integers(column) is None:
            return False
        # Counts can tell rows apart by chance, but take more values than one time has rows.
        most_labels = min(most_labels, np.unique(ticks, return_counts=True)[1].max())
    return 1 < _label_count(column) <= most_labels


def find_id(
    columns: list[Column], ticks: Ints | None, value_known: bool, is_log: bool
) -> list[Column]:
    """Return the column that is named as an id, or else the one that explains repeated times.

    The list is empty if there is none. In a log of events, times repeat by chance, and an id may
    be the event's own.
    """
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if not value_known and len(numeric) == 1:
        columns = [column for column in columns if column not in numeric]
    named = [column for key in vocabulary.ID for column in columns if column.key == key]
    if named and named[0].key == "uniqueid":
        return named[:1]
    rows_an_id = _FEWEST_EVENTS_AN_ID if is_log else 1
    named = [c for c in named if rows_an_id * _label_count(c) < len(c.lines)][:1]
    if ticks is None or repeats(ticks, named) < _STRAY_REPEATS:
        return named
    labels = [column for column in columns if _could_label_series(column, ticks)]
    enough = [column for column in labels if repeats(ticks, [column]) < _UNEXPLAINED_REPEATS]
    if is_log and not any(repeats(ticks, [column]) == 0 for column in enough):
        return named
    if enough and all((_codes(column) == _codes(enough[0])).all() for column in enough):
        notify(f"took {quoted(enough[0].label)} as the series' id; {setting('id')} changes that")
        return enough[:1]
    if enough or (len(labels) > 1 and repeats(ticks, labels) < _UNEXPLAINED_REPEATS):
        raise ValueError(
            f"times repeat, and the columns {listed(enough or labels)} could tell the series "
            f"apart; name one or several with {setting('id')}, or give 'none' to average them "
            f"({setting('agg')} can sum them instead)"
        )
    return named


def find_value(columns: list[Column], timed: bool) -> Column:
    """Return the column of values: `y`, the only one of numbers, or one with a name for values."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if len(called_y := [column for column in columns if column.key == "y"]) == 1:
        return called_y[0]
    if not numeric:
        example = next((f"; {c.cite(c.kinds == c.kind)} is not one" for c in columns), "")
        raise ValueError(
            f"no column of numbers is left for the values{example}; check {setting('column')}, "
            f"{setting('separator')} and {setting('time')}"
        )
    if len(numeric) == 1:
        return numeric[0]
    headed = any(column.name for column in numeric)
    shortlists = [[column for column in numeric if column.key == key] for key in vocabulary.VALUE]
    if timed and not headed:
        shortlists.append([column for column in numeric if len(set(column.cells)) > 1])
    for shortlist in shortlists:
        if len(shortlist) == 1:
            (column,) = shortlist
            notify(f"took {quoted(column.label)} as the values; {setting('column')} picks another")
            return column
    every = f"column={ALL_CELLS!r} (--column {ALL_CELLS})"
    cure = f"; {every} makes a series of each" if timed else ""
    if not timed and (len(numeric) == 12 or not headed):
        cure = f". If the file is one series written across its rows, {every} reads every cell"
    raise ValueError(
        f"which column holds the values is ambiguous; give {setting('column')} one of "
        f"{listed(numeric)}{cure}"
    )


def notice_similar(ids: list[str]) -> None:
    """Warn of two ids that differ only in case, spaces or a final stop: they may be one series."""
    first_spelling: dict[str, str] = {}
    for name in ids:
        key = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".")
        if (other := first_spelling.setdefault(key, name)) != name:
            notify(f"{quoted(other)} and {quoted(name)} are spelt alike, but read as two series")
            return
