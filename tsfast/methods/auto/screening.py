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

_SHORTEST_LAUNCHED = 4
_UNLIKELY = 1e-3


def launches(data: Panel) -> Ints:
    """By series, the rows of its first zeros, if the later values make so many unlikely."""
    seen = ~np.isnan(data.y)
    firsts = data.nth(seen & (data.y != 0))
    leading, later = firsts - data.nth(seen), data.lengths - firsts
    share = (np.maximum(data.counted(data.y == 0) - leading, 0) + 1) / (later + 2)
    return np.where((later >= _SHORTEST_LAUNCHED) & (share**leading < _UNLIKELY), firsts, 0)


def without_launches(data: Panel) -> Panel:
    """Return the series with gaps in place of the zeros before a launch."""
    y = data.y.copy()
    y[ranges(data.offsets[:-1], launches(data))] = np.nan
    return replace(data, y=y)


def doubted_jumps(given: Panel, screened: Panel, origins: Ints) -> tuple[Floats, Ints]:
    """Return, for each origin, how far its last value lies from the last one that was kept, and how
    many of its last two values were set aside. Such outliers may yet prove to be a new level."""
    latest = np.maximum(origins[:, None] - np.array([1, 2]), 0)
    is_set_aside = np.isnan(screened.y[latest]) & ~np.isnan(given.y[latest])
    counts = is_set_aside[:, 0] * is_set_aside.sum(axis=1)
    jumps = given.y[origins - 1] / 2 - last_seen(screened.y, origins) / 2
    return np.where(counts > 0, np.nan_to_num(2 * jumps), 0), counts


@record("screening")
@dataclass(frozen=True)
class Screening:
    """`series` and `rows` list the outliers of the training data. The rest is by series: values
    from `trained_to` on are judged as they come, by `screens`."""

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
        starts = launches(data)
        y = np.where(is_outage, np.nan, data.y)
        y[ranges(data.offsets[:-1], starts)] = np.nan
        flags, screens = find_outliers(replace(data, y=y), seasons)
        flags |= is_outage
        series = data.series_of((found := np.flatnonzero(flags)) + 1)
        rows, first = found - data.offsets[series], data.first_row
        return Screening(
            series,
            first + rows,
            np.where(starts, first + starts, 0),
            first + data.lengths,
            seasons,
            screens,
        )

    def _hidden(self, data: Panel) -> tuple[Floats, Flags, Floats]:
        """The values with their gaps, the outliers, and the screens after the last row."""
        y, flags, rows = (
            data.y.copy(),
            np.zeros(len(data.y), dtype=bool),
            self.rows - data.first_row,
        )
        within = (rows >= 0) & (rows < data.lengths[self.series])
        flags[(data.offsets[self.series] + rows)[within]] = True
        y[flags] = np.nan
        y[ranges(data.offsets[:-1], (self.launches - data.first_row).clip(0, data.lengths))] = (
            np.nan
        )
        if ((starts := self.trained_to - data.first_row) >= data.lengths).all():
            return y, flags, self.screens
        later, screens = follow_outliers(replace(data, y=y), self.seasons, self.screens, starts)
        y[later] = np.nan
        return y, flags | later, screens

    def advanced(self, data: Panel) -> "Screening":
        """As if one series' training data had ended with these."""
        if (end := data.first_row + data.lengths)[0] <= self.trained_to[0]:
            return self
        _, flags, screens = self._hidden(data)
        rows = np.union1d(self.rows, data.first_row + np.flatnonzero(flags))
        return replace(self, series=0 * rows, rows=rows, trained_to=end, screens=screens)

    def outliers(self, data: Panel) -> Ints:
        return np.flatnonzero(self._hidden(data)[1])

    def apply(self, data: Panel) -> Panel:
        return replace(data, y=self._hidden(data)[0])

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        return values
