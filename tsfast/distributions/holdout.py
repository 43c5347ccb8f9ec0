"""Forecasts of a series' own past, by a fit that was learned again on the rows before them.

They are made on a grid of origins that is fixed at `fit`, so that a backtest and a loop of `update`
and `predict` see the same errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tsfast._protocol import Fit, Traits
from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel, ranges

# Primes that divide no common season, so that the origins fall on every part of one.
STRIDES = np.array([1, 5, 11, 23], dtype=np.int64)
# Errors are gathered for at most so many steps, which bounds their cost.
MAX_STEPS = 512
# The grid has so many origins beyond the errors' memory, since the latest lack their later steps.
SPARE_ORIGINS = 64
# A stride is used once a series has so many times the origins that the errors' memory holds.
_MEMORIES_FOR_A_STRIDE = 4

_Rows = TypeVar("_Rows", int, Ints)


def _strides_to_cover(rows: _Rows, stride: _Rows) -> _Rows:
    """Divide rows by a stride, rounding up."""
    return -(-rows // stride)


def stride_for(lengths: Ints | int, traits: Traits) -> Ints:
    """Return the rows between the origins whose errors count, for series of these lengths."""
    least_lengths = _MEMORIES_FOR_A_STRIDE * traits.memory * STRIDES[1:]
    least_lengths[0] = min(least_lengths[0], traits.thinned_from or least_lengths[0])
    return STRIDES[least_lengths.searchsorted(lengths, side="right")]


@record("origin-grid")
@dataclass(frozen=True)
class OriginGrid:
    """The evenly spaced origins whose errors count.

    Each series has its `first` origin, the `stride` between origins, and the end of its training
    data, `trained_to`. All are in rows.
    """

    first: BySeries[Ints]
    stride: BySeries[Ints]
    trained_to: BySeries[Ints]

    @staticmethod
    def of(training: Panel, least: int, traits: Traits, start: Ints | int = 0) -> "OriginGrid":
        """Lay the grid over at most the later half of what follows row `start`.

        The first origin has at least `least` observed values before it.
        """
        lengths = training.lengths
        stride = stride_for(lengths, traits)
        enough = np.minimum(training.nth(~np.isnan(training.y), least - 1) + 1, lengths)
        first = np.maximum.reduce(
            [enough, (start + lengths) // 2, lengths - (traits.memory + SPARE_ORIGINS) * stride]
        )
        return OriginGrid(training.first_row + first, stride, training.first_row + lengths)

    def before(self, data: Panel, origins: Ints, steps: int, memory: int) -> Ints:
        """Return the grid's origins that any of the ascending `origins` may learn from."""
        if data.count == 1 == len(origins):  # as when streaming, where overheads are all the cost
            step = int(self.stride[0])
            end = int(origins[0])
            start = int(self.first[0]) - data.first_row
            oldest = end - steps - memory * step
            start += max(_strides_to_cover(oldest - start, step), 0) * step
            return np.arange(start, end, step, dtype=np.int64)
        series, earliest, origin_counts = np.unique(
            data.series_of(origins), return_index=True, return_counts=True
        )
        latest = earliest + origin_counts - 1
        stride = self.stride[series]
        reach = steps + memory * stride
        first = self.first[series] - data.first_row + data.offsets[series]
        too_old = _strides_to_cover(origins[earliest] - reach - first, stride)
        first += np.maximum(too_old, 0) * stride
        counts = np.maximum(_strides_to_cover(origins[latest] - first, stride), 0)
        grid = ranges(first, counts, stride)
        next_origins = origins[origins.searchsorted(grid, side="right")]
        return grid[next_origins - grid <= reach.repeat(counts)]

    def cuts(self, count: int) -> list[Ints]:
        """Return, for each of `count` holdout fits, the row of each series at which it ends."""
        return [self.first + (self.trained_to - self.first) * cut // count for cut in range(count)]


def holdout_fit(fit: Fit, data: Callable[[], Panel], cut: Ints) -> Fit:
    """Return the fit as it would be had each series ended at its row in `cut`."""
    if not fit.traits.learns:
        return fit
    key = ("holdout", cut.tobytes())
    if key not in fit.memo:
        whole = data()
        fit.memo[key] = fit.refit(whole.head(cut - whole.first_row))
    return fit.memo[key]


def out_of_sample(
    fit: Fit,
    data: Panel,
    grid: OriginGrid,
    origins: Ints,
    h: int,
    holdouts: int,
    whole: Callable[[], Panel],
    known_fits: list[Fit] | None = None,
) -> Floats:
    """Forecast from ascending origins, none before the grid's first, by fits that ended earlier.

    Those learn from `whole`, of which `data` may be the end, unless `known_fits` holds them.
    """
    series = data.series_of(origins)
    rows = data.rows_of(origins)
    if not fit.traits.learns or (rows >= grid.trained_to[series]).all():
        return fit.forecast(data, origins, h)
    cuts = [*grid.cuts(holdouts), grid.trained_to]
    stages = np.sum([rows >= cut[series] for cut in cuts[1:]], axis=0)
    forecasts = np.empty((len(origins), h))
    for stage in np.flatnonzero(np.bincount(stages)).tolist():
        stage_fit = fit
        if stage < holdouts:
            stage_fit = known_fits[stage] if known_fits else holdout_fit(fit, whole, cuts[stage])
        forecasts[stages == stage] = stage_fit.forecast(data, origins[stages == stage], h)
    return forecasts
