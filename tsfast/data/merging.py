"""Merges new rows into a panel's own: later ones, late ones, corrections and new series."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.by_series import offsets_of, ranges
from tsfast.base.checks import Ints
from tsfast.data.notices import counted, notify
from tsfast.data.rows import Rows, ends_at


@dataclass(frozen=True)
class Merged:
    """The rows after a merge, and how they differ from the earlier ones.

    `numbers` gives each earlier series its new number. `earlier_lengths` counts the rows that each
    series had, and `unchanged` how many of its first rows are as they were.
    """

    rows: Rows
    numbers: Ints
    earlier_lengths: Ints
    unchanged: Ints

    @property
    def changed(self) -> Ints:
        """The series that have new or corrected rows."""
        lengths = self.rows.times.lengths
        return np.flatnonzero(self.unchanged < np.maximum(lengths, self.earlier_lengths))


def _with_same_columns(earlier: Rows, new: Rows) -> tuple[Rows, Rows]:
    """Give both sets of rows an indicator for every category that either has."""
    categories = {
        column: list(dict.fromkeys([*labels, *new.categories[column]]))
        for column, labels in earlier.categories.items()
    }
    return earlier.with_categories(categories), new.with_categories(categories)


def merged(earlier: Rows, new: Rows) -> Merged:
    """Return the rows of both. The new rows of a time replace any earlier ones, with a notice."""
    earlier.ids.refuse_other_kinds(new.ids, "the new rows'")
    earlier, new = _with_same_columns(earlier, new)
    ids, numbers = earlier.ids.followed_by(new.ids).distinct()
    if not ids.names:
        numbers = np.zeros(2, dtype=np.int64)
    earlier_numbers, new_numbers = np.split(numbers, [len(earlier.ids)])
    earlier_lengths = np.zeros(len(ids), dtype=np.int64)
    earlier_lengths[earlier_numbers] = earlier.times.lengths
    offsets = offsets_of(earlier_lengths)
    ticks = earlier.ticks
    values = earlier.numbers
    if (np.diff(earlier_numbers) < 0).any():  # ids of mixed types may sort anew
        order = np.argsort(earlier_numbers[earlier.series], kind="stable")
        ticks = ticks[order]
        values = values[order]

    # A run is the new rows of one series and time. It is matched with the rows held for that time.
    order = np.argsort(new_numbers[new.series], kind="stable")
    new_series = new_numbers[new.series][order]
    new_ticks = new.ticks[order]
    new_values = new.numbers[order]
    starts = np.flatnonzero(np.append(True, (np.diff(new_series) != 0) | (np.diff(new_ticks) != 0)))
    sizes = np.diff(starts, append=len(new_ticks))
    series = new_series[starts]
    held_starts = ends_at(offsets, ticks, series, new_ticks[starts] - 1)
    held_sizes = ends_at(offsets, ticks, series, new_ticks[starts]) - held_starts
    held = values.take(ranges(held_starts, sizes), axis=0, mode="clip")
    is_equal = ((held == new_values) | (np.isnan(held) & np.isnan(new_values))).all(axis=1)
    is_changed = (held_sizes != sizes) | ~np.logical_and.reduceat(is_equal, starts)
    if len(corrections := np.flatnonzero(is_changed & (held_sizes > 0))):
        first = corrections[0]
        notify(
            f"{counted(len(corrections), 'time')} that the panel held got other values; the first "
            f"is {earlier.clock.name(new_ticks[starts[first]])} in {ids.quoted(series[first])}"
        )

    unchanged = earlier_lengths.copy()
    np.minimum.at(unchanged, series[is_changed], (held_starts - offsets[series])[is_changed])
    added = np.flatnonzero(is_changed.repeat(sizes))
    places = held_starts.repeat(sizes)[added]
    removed = ranges(held_starts[is_changed], held_sizes[is_changed])
    if len(removed):
        places -= removed.searchsorted(places)
        ticks = np.delete(ticks, removed)
        values = np.delete(values, removed, axis=0)
    lengths = earlier_lengths.copy()
    np.add.at(lengths, series[is_changed], (sizes - held_sizes)[is_changed])
    ticks = np.insert(ticks, places, new_ticks[added])
    values = np.insert(values, places, new_values[added], axis=0)
    rows = earlier.with_rows(ids, lengths, ticks, values)
    return Merged(rows, earlier_numbers, earlier_lengths, unchanged)
