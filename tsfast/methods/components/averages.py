"""Centred moving averages of many series at once, which lie end to end in flat arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tsfast.base.checks import Floats, Ints

Scalar = TypeVar("Scalar", bound=np.generic)

# A window's total must fit in a signed 64-bit integer.
_LARGEST_TOTAL = 2.0**62


@dataclass(frozen=True)
class Layout:
    """Where each series lies in a flat array."""

    lengths: Ints

    @cached_property
    def starts(self) -> Ints:
        """The position of each series' first row."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def series(self) -> Ints:
        """The series at each position."""
        return self.by_row(np.arange(len(self.lengths)))

    @cached_property
    def rows(self) -> Ints:
        """The row within its series at each position."""
        return np.arange(len(self.series)) - self.by_row(self.starts)

    def by_row(self, by_series: NDArray[Scalar]) -> NDArray[Scalar]:
        """Repeat each series' entry for all of its rows."""
        return by_series.repeat(self.lengths)


def _window_means(layout: Layout, values: Floats, windows: Ints, firsts: Ints) -> Floats:
    """Return the mean of each position's window, which begins at its entry in `firsts`.

    The running total is kept in whole numbers. It may wrap round, but its differences are exact, so
    that a series gets the same bits whichever others come before it.
    """
    sizes = np.maximum.reduceat(np.abs(values), layout.starts)
    sizes[sizes == 0] = 1
    ticks = values / layout.by_row(sizes) * layout.by_row(_LARGEST_TOTAL / windows)
    totals = np.zeros(len(values) + 1, dtype=np.int64)
    np.cumsum(ticks.astype(np.int64), out=totals[1:])
    window_totals = totals[firsts + layout.by_row(windows)] - totals[firsts]
    return window_totals / _LARGEST_TOTAL * layout.by_row(sizes)


def bridged(layout: Layout, values: Floats) -> Floats:
    """Fill each gap with a straight line, or at an end of its series with the nearest value.

    A series with no value at all stays NaN.
    """
    is_gap = np.isnan(values)
    if not is_gap.any() or is_gap.all():
        return values
    gaps = np.flatnonzero(is_gap)
    seen = np.flatnonzero(~is_gap)
    later = seen.searchsorted(gaps)
    before = seen[np.maximum(later - 1, 0)]
    after = seen[np.minimum(later, len(seen) - 1)]
    has_before = (before < gaps) & (layout.series[before] == layout.series[gaps])
    has_after = (after > gaps) & (layout.series[after] == layout.series[gaps])
    share = (gaps - before) / np.maximum(after - before, 1)
    line = (1 - share) * values[before] + share * values[after]
    nearest = np.select([has_before, has_after], [values[before], values[after]], np.nan)
    filled = values.copy()
    filled[gaps] = np.where(has_before & has_after, line, nearest)
    return filled


def moving_average(
    layout: Layout, values: Floats, weights: Floats | None, windows: Ints, leads: Ints
) -> Floats:
    """Return the weighted mean of a window at each row, in which a gap has no weight.

    `windows` and `leads` are by series: a row's window begins so many rows before it. Near an end,
    the window stays whole and stops at that end. A window with no weight is bridged.
    """
    windows = np.minimum(windows, layout.lengths)
    first_rows = np.clip(
        layout.rows - layout.by_row(leads), 0, layout.by_row(layout.lengths - windows)
    )
    firsts = first_rows + layout.by_row(layout.starts)
    if weights is None:
        return _window_means(layout, values, windows, firsts)
    weights = np.where(np.isnan(values), 0, weights)
    weighted = _window_means(layout, np.where(weights > 0, values * weights, 0), windows, firsts)
    mean_weights = _window_means(layout, weights, windows, firsts)
    return bridged(layout, weighted / np.where(mean_weights > 0, mean_weights, np.nan))


def _continue_to_ends(layout: Layout, means: Floats, windows: Ints, leads: Ints) -> None:
    """Give the flat ends of a moving average the slope that it has over the window beside them."""
    centred_rows = layout.lengths - windows
    first_centres = layout.starts + leads
    last_centres = first_centres + centred_rows
    spans = np.minimum(windows, centred_rows)
    first_slopes = (means[first_centres + spans] - means[first_centres]) / windows
    last_slopes = (means[last_centres] - means[last_centres - spans]) / windows
    for centres, counts, slopes, direction in (
        (first_centres, leads, first_slopes, -1),
        (last_centres, windows - 1 - leads, last_slopes, 1),
    ):
        ends = Layout(counts)
        distances = direction * (ends.rows + 1)
        means[ends.by_row(centres) + distances] += ends.by_row(slopes) * distances


def smooth_level(layout: Layout, values: Floats, weights: Floats, windows: Ints) -> Floats:
    """Return the level under some values: a centred moving average of a centred moving average.

    The first has each series' entry in `windows`, and the second about half of it. Both go on
    straight at the ends, but the level stays within the range of the values. It is NaN only for a
    series without a value.
    """
    windows = np.minimum(windows, layout.lengths)
    level = moving_average(layout, values, weights, windows, windows // 2)
    is_blank = np.isnan(level)
    level[is_blank] = 0
    _continue_to_ends(layout, level, windows, windows // 2)

    # An even window leans half a row back, so the second is even too, and leans forward.
    half_windows = windows - 2 * (windows // 4)
    leads = (half_windows - 1) // 2
    level = moving_average(layout, level, None, half_windows, leads)
    _continue_to_ends(layout, level, half_windows, leads)

    lows = np.fmin.reduceat(values, layout.starts)
    highs = np.fmax.reduceat(values, layout.starts)
    return np.where(is_blank, np.nan, level.clip(layout.by_row(lows), layout.by_row(highs)))
