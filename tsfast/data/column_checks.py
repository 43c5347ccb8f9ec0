"""Tells the caller of values in the columns that a model cannot take at their word."""

import numpy as np

from tsfast.base.checks import Flags, Floats
from tsfast.data.notices import counted, notify
from tsfast.data.panel import Panel

# A value is wild if it lies so many times the width of the ordinary ones beyond them.
_WILD_WIDTHS = 10
# A new value gets a notice once it lies this share of the training range beyond it.
_BEYOND_SHARE = 0.1
_MOST_NAMED = 5


def _names(series: Panel, flags: Flags) -> str:
    """Name the columns that have a flagged row. A category's indicators go by its own name."""
    names = series.x_names or [f"x{column}" for column in range(len(series.x))]
    categories = series.categories or {}
    sources = {
        next(
            (name for name in categories if names[column].startswith(f"{name}=")), names[column]
        ): 0
        for column in np.flatnonzero(flags.any(axis=1)).tolist()
    }
    listed = ", ".join(repr(name) for name in list(sources)[:_MOST_NAMED])
    if len(sources) > _MOST_NAMED:
        listed += f" and {len(sources) - _MOST_NAMED:,} more"
    return f"the column {listed}" if len(sources) == 1 else f"the columns {listed}"


def _note_blanks(series: Panel, x: Floats, row_name: str) -> None:
    is_blank = np.isnan(x)
    if is_blank.any():
        rows = counted(int(is_blank.any(axis=0).sum()), row_name)
        notify(
            f"X is blank in {rows}, in {_names(series, is_blank)}; the model has to "
            "guess or leave out what is blank, so give the values if you know them"
        )


def check_training_columns(series: Panel) -> Floats:
    """Give notice of blank and wild values, and return each column's low and high but for those."""
    x = series.x[:, ~np.isnan(series.y)]
    _note_blanks(series, x, "training row")
    if not x.size:
        return np.full((2, len(x)), np.nan)
    halves = np.sort(x / 2, axis=1)
    counts = np.count_nonzero(~np.isnan(x), axis=1)[:, None]
    tails = np.where(counts >= 10 * (1 + counts // 50), 1 + counts // 50, 0)
    low = np.take_along_axis(halves, tails, axis=1)
    high = np.take_along_axis(halves, counts - 1 - tails, axis=1)
    is_wild = (np.maximum(low - x / 2, x / 2 - high) / _WILD_WIDTHS > high - low) & (high > low)
    if is_wild.any():
        notify(
            f"X holds {x[is_wild][0]:.6g} in training, far from the other values of "
            f"{_names(series, is_wild)}; check it for a slip or a change of unit"
        )
    ordinary = np.where(is_wild, np.nan, x)
    return np.array([np.fmin.reduce(ordinary, axis=1), np.fmax.reduce(ordinary, axis=1)])


def check_later_columns(series: Panel, ranges: Floats, x: Floats, row_name: str) -> None:
    """Give notice of later values that are blank, far beyond `ranges`, or a first change.

    ranges: the columns' training lows, and then their highs. x: by column and row.
    """
    _note_blanks(series, x, row_name)
    low = ranges[0, :, None] / 2
    high = ranges[1, :, None] / 2
    beyond = np.maximum(low - x / 2, x / 2 - high)
    varied = high > low
    is_first_change = ~varied & ~np.isnan(x) & ~(beyond <= 0)
    if is_first_change.any():
        notify(
            f"X never changed in training in {_names(series, is_first_change)}, so its "
            "new value has no effect; fit again on rows in which it changes"
        )
    is_far = varied & (beyond > _BEYOND_SHARE * (high - low))
    if is_far.any():
        column = int(is_far.any(axis=1).argmax())
        furthest = x[column, np.nanargmax(beyond[column])]
        notify(
            f"X goes beyond its training range in {_names(series, is_far)}: "
            f"{furthest:.6g}, where the model has seen {ranges[0, column]:.6g} to "
            f"{ranges[1, column]:.6g}; its effect there is a guess"
        )
