"""The effects of explanatory series and of smooth seasons, about a level that wanders."""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._records import record
from tsfast.compose.holidays import with_holidays
from tsfast.compose.prepared import Effect
from tsfast.data.holidays import Holidays
from tsfast.data.panel import Panel
from tsfast.data.scale import ColumnScales
from tsfast.kernels.ordinary import find_outliers, level_regression
from tsfast.methods.linear.terms import hinged_columns, with_hinges

_MOST_HARMONICS = 6
_ROWS_A_HARMONIC = 7


def harmonic_count(periods: Floats, lengths: Ints) -> Ints:
    return np.minimum(
        np.minimum((periods - 1) // 2, lengths // _ROWS_A_HARMONIC), _MOST_HARMONICS
    ).astype(np.int64)


@record("harmonics")
@dataclass(frozen=True)
class Harmonics(Effect):
    """By member: the period, and the coefficients of each cosine and sine of the angle that has
    passed since `first_row`."""

    periods: Floats
    coefficients: Floats
    first_row: int

    @staticmethod
    def of(data: Panel, periods: Floats, others: Floats) -> "list[Harmonics]":
        """By series, `periods` is 0 for none, and `others` is a whole season to allow for, or 1."""
        counts, offsets = harmonic_count(periods, data.lengths), np.zeros(data.count)
        found, seasons = (
            np.zeros((data.count, 2 * _MOST_HARMONICS)),
            np.column_stack([others, periods]),
        )
        for count in np.unique(counts[counts > 0]).tolist():
            own = np.flatnonzero(counts == count)
            some = data if len(own) == data.count else data.chosen(own)
            offsets[own], found[own, : 2 * count] = level_regression(
                some, seasons[own], some.x[:0], count
            )
        kept = np.flatnonzero(found.any(axis=1))
        return [Harmonics(kept, offsets[kept], periods[kept], found[kept], data.first_row)] * (
            len(kept) > 0
        )

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        periods = self.periods[places]
        angles = 2 * np.pi * ((rows + (data.first_row - self.first_row)) % periods / periods)
        first = np.cos(angles) + 1j * np.sin(angles)
        total, wave = np.zeros(len(rows)), first
        for cosine, sine in self.coefficients.T.reshape(_MOST_HARMONICS, 2, -1):
            total += cosine[places] * wave.real + sine[places] * wave.imag
            wave = wave * first
        return total


@record("column-effects")
@dataclass(frozen=True)
class ColumnEffects(Effect):
    """For one series. The columns are those of X, of any `holidays`, and then the parts above the
    mean of those that are `hinged`. A missing value counts as the mean."""

    holidays: Holidays | None
    scales: ColumnScales
    hinged: list[int]
    coefficients: Floats

    @staticmethod
    def of(data: Panel, seasons: Floats, holidays: Holidays | None) -> "list[ColumnEffects]":
        """`seasons` holds a whole one to allow for, and one to follow by harmonics."""
        given = data if holidays is None else with_holidays(holidays, data, len(data.y))
        if not len(given.x):
            return []
        scales = ColumnScales.of(given.x, np.array([-1.0, 1.0]))
        hinged, one = hinged_columns(given.x, len(data.y)), np.zeros(1, dtype=np.int64)
        effect = ColumnEffects(one, np.empty(1), holidays, scales, hinged, np.empty(0))
        x, count = (
            effect.columns(data, len(data.y)),
            min(harmonic_count(seasons[:, 1], data.lengths)[0], 3),
        )

        def learned(y: Floats) -> ColumnEffects:
            offsets, found = level_regression(replace(data, y=y), seasons, x, max(count, 0))
            return replace(effect, offsets=offsets, coefficients=found[0, : len(x)])

        first = learned(data.y)
        outliers = find_outliers(first.apply(data), seasons)[0]
        return [learned(np.where(outliers, np.nan, data.y)) if outliers.any() else first]

    def columns(self, data: Panel, count: int) -> Floats:
        given = data if self.holidays is None else with_holidays(self.holidays, data, count)
        x = np.zeros((len(given.x), count))
        x[:, : given.x.shape[1]] = np.nan_to_num(self.scales.forward(given.x[:, :count]))
        return with_hinges(replace(data, x=x), self.hinged).x

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        total = np.zeros(len(rows))
        for coefficient, column in zip(
            self.coefficients, self.columns(data, int(rows.max(initial=0)) + 1), strict=True
        ):
            total += coefficient * column[rows]
        return total
