"""Tells the caller of values in the columns that a model cannot take at their word."""

from collections.abc import Iterator

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.notices import SeriesNotice, counted, notify
from tsfast.data.panel import Panel, places_by_value

# A value is wild if it lies so many times the width of the ordinary ones beyond them.
_WILD_WIDTHS = 10
# A new value gets a notice once it lies this share of the training range beyond it.
_BEYOND_SHARE = 0.1
_MOST_NAMED = 5  # columns in one message


def _names(data: Panel, flags: Flags) -> str:
    """Name the columns that have a flagged row. A category's indicators go by its own name."""
    names = data.source_names
    flagged = np.flatnonzero(flags.any(axis=1)).tolist()
    sources = list(dict.fromkeys(names[column] for column in flagged))
    listed = ", ".join(map(repr, sources[:_MOST_NAMED]))
    if len(sources) > _MOST_NAMED:
        listed += f" and {len(sources) - _MOST_NAMED:,} more"
    return f"the column {listed}" if len(sources) == 1 else f"the columns {listed}"


def _flagged_rows(flags: Flags, series: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each series that has a flag among its rows, with those rows. Flags are by column."""
    rows = np.flatnonzero(flags.any(axis=0))
    for member, places in places_by_value(series[rows]):
        yield member, rows[places]


def _note_blanks(data: Panel, is_blank: Flags, series: Ints, row_name: str) -> None:
    for member, rows in _flagged_rows(is_blank, series):
        message = (
            f"X is blank in {counted(len(rows), row_name)}, in {_names(data, is_blank[:, rows])}; "
            "the model has to guess or leave out what is blank, so give the values if you know them"
        )
        notify(SeriesNotice.about(member, message))


def _ordinary_bounds(x: Floats, data: Panel) -> tuple[Floats, Floats]:
    """Return, by column and series, the low and the high of all but its most extreme values."""
    bounds = np.empty((2, len(x), data.count))
    # Series of similar lengths are padded to one, and sorted together.
    for _, members in places_by_value(np.frexp(data.lengths)[1].astype(np.int64)):
        lengths = data.lengths[members, None]
        steps = np.arange(lengths.max())
        padded = x.take(data.offsets[members, None] + steps, axis=1, mode="clip")
        padded[:, steps >= lengths] = np.nan
        padded.sort()
        counts = np.count_nonzero(~np.isnan(padded), axis=2)[..., None]
        # Each end loses one value in 50 and one more, unless that is over a tenth of them.
        tails = np.where(counts >= 10 * (1 + counts // 50), 1 + counts // 50, 0)
        bounds[0][:, members] = np.take_along_axis(padded, tails, axis=2)[..., 0]
        bounds[1][:, members] = np.take_along_axis(padded, counts - 1 - tails, axis=2)[..., 0]
    return bounds[0], bounds[1]


def check_training_columns(data: Panel, members: Ints | None = None) -> Floats:
    """Give notice of blank and wild values, and return the ranges of the others.

    The ranges have shape (n_series, 2, n_columns), with the low before the high. Notices number the
    series by `members`.
    """
    series = (np.arange(data.count) if members is None else members).repeat(data.lengths)
    has_value = ~np.isnan(data.y)
    _note_blanks(data, np.isnan(data.x) & has_value, series, "training row")
    x = np.where(has_value, data.x, np.nan)
    # Halves keep every difference finite.
    low, high = (bound / 2 for bound in _ordinary_bounds(x, data))
    with np.errstate(over="ignore"):
        reach = np.where(high > low, _WILD_WIDTHS * (high - low), np.inf)
        is_wild = x < (2 * (low - reach)).repeat(data.lengths, axis=1)
        is_wild |= x > (2 * (high + reach)).repeat(data.lengths, axis=1)
    for member, rows in _flagged_rows(is_wild, series):
        message = (
            f"X holds {x[:, rows][is_wild[:, rows]][0]:.6g} in training, far from the other values "
            f"of {_names(data, is_wild[:, rows])}; check it for a slip or a change of unit"
        )
        notify(SeriesNotice.about(member, message))
    x[is_wild] = np.nan
    ranges = [bound.reduceat(x, data.offsets[:-1], axis=1).T for bound in (np.fmin, np.fmax)]
    return np.stack(ranges, axis=1)


def check_later_columns(
    data: Panel, ranges: Floats, x: Floats, series: Ints, row_name: str
) -> None:
    """Give notice of later values that are blank, far beyond `ranges`, or a first change.

    `x` has shape (n_columns, n_rows), and `series` gives the series of each row.
    """
    is_blank = np.isnan(x)
    low = ranges[series, 0].T / 2
    high = ranges[series, 1].T / 2
    beyond = np.maximum(low - x / 2, x / 2 - high)
    if (beyond <= 0).all():
        return
    _note_blanks(data, is_blank, series, row_name)
    has_varied = high > low
    is_first_change = ~has_varied & ~is_blank & ~(beyond <= 0)
    for member, rows in _flagged_rows(is_first_change, series):
        message = (
            f"X never changed in training in {_names(data, is_first_change[:, rows])}, so its "
            "new value has no effect; fit again on rows in which it changes"
        )
        notify(SeriesNotice.about(member, message))
    is_far = has_varied & (beyond > _BEYOND_SHARE * (high - low))
    for member, rows in _flagged_rows(is_far, series):
        column = int(is_far[:, rows].any(axis=1).argmax())
        furthest = x[column, rows[np.nanargmax(beyond[column, rows])]]
        message = (
            f"X goes beyond its training range in {_names(data, is_far[:, rows])}: "
            f"{furthest:.6g}, where the model has seen {ranges[member, 0, column]:.6g} to "
            f"{ranges[member, 1, column]:.6g}; its effect there is a guess"
        )
        notify(SeriesNotice.about(member, message))
