"""The origins late in each series from which Auto's members are scored, and their errors there."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.compose.ensemble import BAND_STARTS
from tsfast.data.panel import Panel, ranges
from tsfast.methods.auto import tuning
from tsfast.methods.auto.extents import observed_lengths, value_ranges

# Multiples of the golden ratio spread evenly, and fall in step with no season.
_GOLDEN_RATIO = 0.6180339887498949
# These keep errors, in units of the series' range, finite and above zero.
_LARGEST_ERROR = 1e6
_SMALLEST_ERROR = 1e-9


@dataclass(frozen=True)
class ValidationOrigins:
    """Ascending origins in `data`, each of which is scored at one step in each band of steps.

    `steps` has shape (n_origins, n_bands). It counts from 1, and is 0 where a band is out of reach.
    """

    data: Panel
    origins: Ints
    steps: Ints

    @staticmethod
    def of(data: Panel, periods: Floats, design: tuning.ValidationDesign) -> "ValidationOrigins":
        """Spread origins over the end of each series, whose short seasons are `periods`."""
        lengths = observed_lengths(data)
        origins = _spread_origins(data, lengths, design)
        series = data.series_of(origins)
        rows_left = data.offsets[series + 1] - origins
        horizons = np.maximum(
            tuning.VALIDATION_CYCLES * periods, lengths // tuning.VALIDATION_ROWS_PER_STEP
        )
        horizons = horizons.clip(tuning.VALIDATION_LEAST_HORIZON, tuning.VALIDATION_MOST_HORIZON)
        reach = np.minimum(horizons[series].astype(np.int64), rows_left)
        starts = np.array(BAND_STARTS)
        ends = np.minimum([*BAND_STARTS[1:], tuning.VALIDATION_MOST_HORIZON], reach[:, None])
        shares = rows_left[:, None] * _GOLDEN_RATIO % 1
        steps = starts + 1 + (shares * (ends - starts)).astype(np.int64)
        return ValidationOrigins(data, origins, np.where(ends > starts, steps, 0))

    @property
    def h(self) -> int:
        """The furthest step that is scored."""
        return int(self.steps.max(initial=1))

    @property
    def counts(self) -> Ints:
        """The number of origins in each series."""
        return np.bincount(self.data.series_of(self.origins), minlength=self.data.count)

    def at_scored_steps(self, forecasts: Floats) -> Floats:
        """Pick the scored steps, from shape (n_origins, h) to (n_origins, n_bands)."""
        return np.take_along_axis(forecasts, np.maximum(self.steps - 1, 0), axis=1)

    def at_all_steps(self, forecasts: Floats) -> Floats:
        """Place the scored steps among zeros, from shape (n_origins, n_bands) to (n_origins, h)."""
        by_step = np.zeros((len(self.origins), self.h + 1))
        np.put_along_axis(by_step, self.steps, forecasts, axis=1)
        return by_step[:, 1:]

    def _actual(self) -> tuple[Floats, Flags]:
        """Return the values at the scored steps, and which of them count."""
        actual = self.at_scored_steps(self.data.following(self.origins, self.h))
        return actual, (self.steps > 0) & ~np.isnan(actual)

    def mean_log_errors(self, forecasts: Floats) -> Floats:
        """Return each member's mean log error on one series, which a few lost paths hardly move.

        `forecasts` has shape (n_members, n_origins, n_bands).
        """
        actual, is_scored = self._actual()
        # The difference of halves cannot overflow.
        sizes = np.abs(forecasts[:, is_scored] / 2 - actual[is_scored] / 2)
        sizes = np.nan_to_num(sizes, nan=1e300)
        floors = tuning.TYPICAL_ERROR_FLOOR * np.median(sizes, axis=1, keepdims=True)
        return np.log(sizes + floors + 1e-300).mean(axis=1)

    def errors(self, forecasts: Floats) -> Floats:
        """Return sqrt(MAE * RMSE), with shape (n_series, n_members, n_bands).

        `forecasts` has shape (n_members, n_origins, n_bands). A band with too few errors takes the
        result of the band before it.
        """
        actual, is_scored = self._actual()
        series = self.data.series_of(self.origins)
        low, high = value_ranges(self.data)
        units = np.where(high > low, high - low, np.where(np.abs(high) > 0, np.abs(high), 1))
        with np.errstate(over="ignore"):
            sizes = np.abs(forecasts / units[series, None] - actual / units[series, None])
        sizes = np.where(is_scored, np.fmin(sizes, _LARGEST_ERROR), 0)

        edges = series.searchsorted(np.arange(self.data.count + 1))
        counts = _sums_between(is_scored[None].astype(np.float64), edges)
        divisors = np.maximum(counts, 1)
        mae = _sums_between(sizes, edges) / divisors
        rmse = np.sqrt(_sums_between(sizes**2, edges) / divisors)
        errors = np.sqrt(mae * rmse) + _SMALLEST_ERROR
        for band in range(1, len(BAND_STARTS)):
            has_enough = counts[..., band] >= tuning.FEWEST_BAND_ERRORS
            errors[..., band] = np.where(has_enough, errors[..., band], errors[..., band - 1])
        return errors.swapaxes(0, 1) * units[:, None, None]


def _spread_origins(data: Panel, lengths: Ints, design: tuning.ValidationDesign) -> Ints:
    """Return ascending origins that lie evenly over the last part of each series."""
    spans = np.minimum((lengths * design.last_share).astype(np.int64), tuning.VALIDATION_ROWS)
    counts = (lengths // design.rows_per_origin).clip(design.fewest_origins, design.most_origins)
    series = np.arange(data.count).repeat(counts)
    ranks = ranges(np.ones_like(counts), counts)
    rows_back = 1 + (ranks * _GOLDEN_RATIO % 1 * spans[series]).astype(np.int64)
    return np.unique((data.offsets[series + 1] - rows_back)[spans[series] > 0])


def _sums_between(values: Floats, edges: Ints) -> Floats:
    """Sum the middle one of three axes between each edge and the next. An empty range gives 0."""
    sums = np.zeros((len(values), len(edges) - 1, values.shape[2]))
    is_filled = edges[1:] > edges[:-1]
    if is_filled.any():
        sums[:, is_filled] = np.add.reduceat(values, edges[:-1][is_filled], axis=1)
    return sums
