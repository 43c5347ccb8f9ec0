"""A fitted regression: the effects that it takes out of a series, and its own forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.regression_specs import (
    ALL_PARTS,
    FILTER_BLOCK,
    FILTER_WARM_UP,
    MEANS_A_WINDOW,
    FitField,
    GroupField,
    Kind,
    Part,
    RegressionRows,
    Regressions,
    SettingField,
)
from tsfast.data.holidays import HolidayNames
from tsfast.data.panel import Panel, ranges
from tsfast.kernels.regression import forecast_regressions, sum_effects
from tsfast.methods.regression.closures import CYCLES_TO_CLOSE, Closures
from tsfast.methods.regression.rows import reads_days, regression_rows
from tsfast.methods.regression.transforms import Form, Transforms


@record("regression")
@dataclass(frozen=True)
class Regression:
    """The regressions of a panel's series, each on its own scale and without its closed slots."""

    models: Regressions
    transforms: Transforms
    closures: Closures
    holidays: HolidayNames | None

    def _parts_among(self, group_flags: Flags) -> Ints:
        """Return, by series, the union of the parts of its flagged groups."""
        parts = np.zeros(len(self.models.fits), dtype=np.int64)
        group_parts = self.models.groups[group_flags, GroupField.PART].astype(np.int64)
        np.bitwise_or.at(parts, self.models.group_series[group_flags], group_parts)
        return parts

    @cached_property
    def _parts_by_day(self) -> Ints:
        return self._parts_among(reads_days(self.models.groups))

    def has(self, parts: int) -> Flags:
        """Flag the series that have kept a group of any of these parts."""
        return self._parts_among(np.ones(len(self.models.groups), dtype=bool)) & int(parts) > 0

    def has_found(self, period: float) -> Flags:
        """Flag the series that have kept any terms of a season of this length."""
        groups = self.models.groups
        is_wave = groups[:, GroupField.LEFT_KIND] == Kind.WAVES
        return self._parts_among(is_wave & (groups[:, GroupField.LEFT_SOURCE] == period)) > 0

    def kept_columns(self, count: int) -> Flags:
        """Flag the columns that some kept group uses, with shape (n_series, count)."""
        groups = self.models.groups
        is_kept = np.zeros((len(self.models.fits), count), dtype=bool)
        for kind, source in (
            (GroupField.LEFT_KIND, GroupField.LEFT_SOURCE),
            (GroupField.RIGHT_KIND, GroupField.RIGHT_SOURCE),
        ):
            is_of_column = groups[:, kind] >= Kind.LINE
            columns = groups[is_of_column, source].astype(np.int64)
            is_kept[self.models.group_series[is_of_column], columns] = True
        return is_kept

    @property
    def can_forecast(self) -> Flags:
        """Whether each series can be forecast, which intermittent demand and a constant cannot."""
        has_learned = self.models.fits[:, FitField.TYPICAL_SHOCK] > 0
        return has_learned & (self.transforms.forms != Form.RATE)

    @cached_property
    def column_reach(self) -> int:
        """How many earlier rows the effects at a row may depend on."""
        groups = self.models.groups
        memories = groups[groups[:, GroupField.LEFT_KIND] >= Kind.LINE, GroupField.LEFT_OPTION]
        return 1 + MEANS_A_WINDOW * int(memories.max(initial=0))

    @cached_property
    def reach(self) -> int:
        """How many rows before the last value a forecast may read."""
        longest_lag = int(self.models.settings[:, SettingField.LAGS :].max())
        filtered = FILTER_WARM_UP + FILTER_BLOCK + 2 * longest_lag + 1
        return max(filtered, CYCLES_TO_CLOSE * int(self.closures.periods.max()))

    def _rows(self, data: Panel, values: Floats, lengths: Ints, parts: int) -> RegressionRows:
        needs_days = self._parts_by_day & int(parts) > 0
        holidays = self.holidays if parts & Part.HOLIDAYS.value else None
        return regression_rows(data, values, lengths, needs_days, holidays)

    def _effects(self, rows: RegressionRows, parts: int, from_rows: Ints) -> Floats:
        """Return the sum of some parts by row. A rate's factor is counted from the mean rate."""
        effects = sum_effects(rows, self.models, parts, from_rows)
        is_rate = self.transforms.forms == Form.RATE.value
        if parts & Part.COLUMNS.value and is_rate.any():
            means = self.models.fits[:, FitField.EFFECT_CENTRES + 1]
            effects -= np.repeat(np.where(is_rate, means, 0), np.diff(rows.offsets))
        return effects

    def without(self, parts: int, data: Panel) -> Panel:
        """Return the series less the effects of some parts.

        Zeros that the regression did not learn from, in a closed slot or before a launch, stay
        zero.
        """
        rows = self._rows(data, data.y, data.lengths, parts)
        effects = self._effects(rows, parts, np.zeros_like(data.lengths))
        effects[self.closures.closed_rows(data)] = 0
        starts = self.models.fits[:, FitField.START] - data.first_row
        if starts.max() > 0:
            early = ranges(data.offsets[:-1], starts.astype(np.int64).clip(0, data.lengths))
            effects[early[data.y[early] == 0]] = 0
        series = np.arange(data.count).repeat(data.lengths)
        return replace(data, y=self.transforms.shifted(series, data.y, effects, -1))

    def restored(self, parts: int, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Put the effects of some parts back into values by origin, step and perhaps knot."""
        h = values.shape[1]
        series, origin_rows, lengths = _origins_by_series(data, origins, h)
        from_rows = lengths.copy()
        from_rows[series[::-1]] = origin_rows[::-1]  # reversed, so that the earliest is kept
        rows = self._rows(data, data.y, lengths, parts)
        effects = self._effects(rows, parts, from_rows)
        effects = effects[(rows.offsets[series] + origin_rows)[:, None] + np.arange(h)]
        effects = np.expand_dims(effects, tuple(range(2, values.ndim)))
        return self.transforms.shifted(series, values, effects, 1)

    def knots(
        self, data: Panel, origins: Ints, h: int, parts: int, steps: Ints | None = None
    ) -> Floats:
        """Return quantiles by origin, step and knot, which hold the level and the given parts.

        They are 0 where the regression has nothing to go on. `steps` picks some of the h, from 1,
        for each origin.
        """
        series, origin_rows, lengths = _origins_by_series(data, origins, h)
        values = self.transforms.forward(np.arange(data.count).repeat(data.lengths), data.y)
        values[self.closures.closed_rows(data)] = np.nan
        rows = self._rows(data, values, lengths, ALL_PARTS.value)
        centres, spreads = forecast_regressions(rows, self.models, series, origin_rows, h, parts)
        if steps is not None:
            centres = np.take_along_axis(centres, np.maximum(steps - 1, 0), axis=1)
            spreads = np.take_along_axis(spreads, np.maximum(steps - 1, 0), axis=1)
        deviations = spreads[..., None] * self.models.fits[series, None, FitField.SHAPE :]
        return np.nan_to_num(self.transforms.quantiles(series, centres, deviations), copy=False)


def _origins_by_series(data: Panel, origins: Ints, h: int) -> tuple[Ints, Ints, Ints]:
    """Return each origin's series and its row there, and by series how far the steps reach."""
    series = data.series_of(origins)
    origin_rows = origins - data.offsets[series]
    lengths = np.zeros(data.count, dtype=np.int64)
    lengths[series] = origin_rows + h
    return series, origin_rows, lengths


@record("regression-effects")
@dataclass(frozen=True)
class RegressionEffects:
    """A step that takes some parts of a regression out of a series, and puts them back."""

    regression: Regression
    parts: int

    def apply(self, data: Panel) -> Panel:
        """Return the series less the effects."""
        return self.regression.without(self.parts, data)

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Put the effects back into forecasts from `origins`."""
        return self.regression.restored(self.parts, data, origins, values)

    def advanced(self, data: Panel) -> Self:
        """Return the step as it is, since it has no state to move on."""
        return self
