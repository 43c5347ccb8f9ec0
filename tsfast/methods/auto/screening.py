"""Turns outliers, and the zeros before a launch, into gaps."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries, Ragged
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel, ranges
from tsfast.data.values import last_seen
from tsfast.kernels.ordinary import find_outliers, follow_outliers
from tsfast.methods.auto import tuning


def launches(data: Panel) -> Ints:
    """Return the row at which each series was launched, or 0.

    A launch ends a run of leading zeros that the later share of zeros makes unlikely.
    """
    is_observed = ~np.isnan(data.y)
    first_nonzero = data.nth(is_observed & (data.y != 0))
    leading_zeros = first_nonzero - data.nth(is_observed)
    later_rows = data.lengths - first_nonzero
    later_zeros = np.maximum(data.counted(data.y == 0) - leading_zeros, 0)
    chance_of_zero = (later_zeros + 1) / (later_rows + 2)  # Laplace's rule of succession
    is_unlikely = chance_of_zero**leading_zeros < tuning.LAUNCH_SIGNIFICANCE
    return np.where(is_unlikely & (later_rows >= tuning.LAUNCH_FEWEST_VALUES), first_nonzero, 0)


def without_launches(data: Panel) -> Panel:
    """Return the series with gaps in place of the zeros before a launch."""
    y = data.y.copy()
    y[ranges(data.offsets[:-1], launches(data))] = np.nan
    return replace(data, y=y)


def doubted_jumps(given: Panel, screened: Panel, origins: Ints) -> tuple[Floats, Ints]:
    """Measure the outliers just before each origin, which may yet prove to be a new level.

    Returns how far the last value lies from the last one that was kept, and how many of the last
    two were set aside. Both are 0 where the last value was kept.
    """
    latest = np.maximum(origins[:, None] - np.array([1, 2]), 0)
    is_set_aside = np.isnan(screened.y[latest]) & ~np.isnan(given.y[latest])
    counts = np.where(is_set_aside[:, 0], is_set_aside.sum(axis=1), 0)
    jumps = given.y[origins - 1] / 2 - last_seen(screened.y, origins) / 2
    return np.where(counts > 0, np.nan_to_num(2 * jumps), 0), counts


@record("screening")
@dataclass(frozen=True)
class Screening:
    """The step that hides outliers, outages and the zeros before a launch.

    `series` and `rows` list the outliers of the training data. The other fields have an entry for
    each series. Values from row `trained_to` on are judged as they come, from the kernel's state in
    `screens`.
    """

    series: Annotated[Ints, Ragged("outlier_counts", numbers_series=True)]
    rows: Annotated[Ints, Ragged("outlier_counts")]
    launches: BySeries[Ints]
    trained_to: BySeries[Ints]
    seasons: BySeries[Floats]
    screens: BySeries[Floats]

    @property
    def outlier_counts(self) -> Ints:
        """How many outliers each series has in its training data."""
        return np.bincount(self.series, minlength=len(self.launches))

    @staticmethod
    def of(data: Panel, seasons: Floats, is_outage: Flags) -> "Screening":
        """Find the outliers of the training data, and count the outages among them."""
        starts = launches(data)
        y = np.where(is_outage, np.nan, data.y)
        y[ranges(data.offsets[:-1], starts)] = np.nan
        flags, screens = find_outliers(replace(data, y=y), seasons)
        flags |= is_outage
        positions = np.flatnonzero(flags)
        series = data.series_of(positions + 1)
        return Screening(
            series=series,
            rows=data.first_row + positions - data.offsets[series],
            launches=np.where(starts, data.first_row + starts, 0),
            trained_to=data.first_row + data.lengths,
            seasons=seasons,
            screens=screens,
        )

    def _screened(self, data: Panel) -> tuple[Floats, Flags, Floats]:
        """Return the values with their gaps, the outliers' flags, and the last row's screens."""
        rows = self.rows - data.first_row
        is_in_data = (rows >= 0) & (rows < data.lengths[self.series])
        is_outlier = np.zeros(len(data.y), dtype=bool)
        is_outlier[(data.offsets[self.series] + rows)[is_in_data]] = True
        unlaunched_rows = (self.launches - data.first_row).clip(0, data.lengths)
        y = data.y.copy()
        y[is_outlier] = np.nan
        y[ranges(data.offsets[:-1], unlaunched_rows)] = np.nan

        first_new = self.trained_to - data.first_row
        if (first_new >= data.lengths).all():
            return y, is_outlier, self.screens
        is_new_outlier, screens = follow_outliers(
            replace(data, y=y), self.seasons, self.screens, first_new
        )
        y[is_new_outlier] = np.nan
        return y, is_outlier | is_new_outlier, screens

    def advanced(self, data: Panel) -> "Screening":
        """Return the screening of one series as if its training data had ended with `data`."""
        end = data.first_row + data.lengths
        if end[0] <= self.trained_to[0]:
            return self
        _, is_outlier, screens = self._screened(data)
        rows = np.union1d(self.rows, data.first_row + np.flatnonzero(is_outlier))
        return replace(self, series=np.zeros_like(rows), rows=rows, trained_to=end, screens=screens)

    def outliers(self, data: Panel) -> Ints:
        """Return the positions of the outliers in `data`."""
        return np.flatnonzero(self._screened(data)[1])

    def apply(self, data: Panel) -> Panel:
        """Return the panel with gaps in place of all that is hidden."""
        return replace(data, y=self._screened(data)[0])

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Return forecasts as they are, since an outlier is not put back."""
        return values
