"""A fitted regression: the effects that it takes out of a series, and its own forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import offsets_of
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.regression_specs import (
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
from tsfast.methods.regression.closures import ROUNDS_TO_CLOSE, Closures
from tsfast.methods.regression.transforms import Form, Transforms

# A holiday can count for a row that is a year long, and for the rows beside that one.
_HOLIDAY_MARGIN = 2 * 366


def _days_of_rows(data: Panel, lengths: Ints, needs_days: Flags) -> tuple[Ints, Ints]:
    """Return the days of each calendar that some series needs, and where each series' begin."""
    days = [np.empty(0, dtype=np.int64)]
    starts = np.full(data.count, -1, dtype=np.int64)
    taken = 0
    for number in sorted(set(data.group_numbers[needs_days].tolist())):
        members, calendar = data.calendars()[number]
        assert calendar is not None
        days.append(calendar.days(int(lengths[members].max()) + 1))
        starts[members] = taken
        taken += len(days[-1])
    return np.concatenate(days), starts


def _laid_out(data: Panel, values: Floats, lengths: Ints, offsets: Ints) -> tuple[Floats, Floats]:
    """Return the values and the columns with `lengths` rows for each series."""
    if data.count > 1 and (lengths == data.lengths).all():
        return np.ascontiguousarray(values), np.ascontiguousarray(data.x)
    laid_out = np.full(offsets[-1], np.nan)
    x = np.full((len(data.x), offsets[-1]), np.nan)
    if data.count == 1:  # whose columns may run on past its values
        laid_out[: len(values)] = values[: offsets[-1]]
        x[:, : data.x.shape[1]] = data.x[:, : offsets[-1]]
        return laid_out, x
    known = np.minimum(lengths, data.lengths)
    sources = _first_rows(known, data.lengths)
    places = _first_rows(known, lengths)
    laid_out[places] = values[sources]
    for column, given in zip(x, data.x, strict=True):
        column[places] = given[sources]
    if data.coming_x is not None:
        steps = np.arange(data.coming_x.shape[2])
        is_reached = steps < (lengths - known)[:, None]
        coming_places = (offsets[:-1] + known)[:, None] + steps
        x[:, coming_places[is_reached]] = data.coming_x[:, is_reached]
    return laid_out, x


def _first_rows(counts: Ints, lengths: Ints) -> Flags:
    """Flag the first `counts` rows of each of some series that lie end to end."""
    return np.tile([True, False], len(counts)).repeat(np.c_[counts, lengths - counts].ravel())


def regression_rows(
    data: Panel, values: Floats, lengths: Ints, needs_days: Flags, holidays: HolidayNames | None
) -> RegressionRows:
    """Lay out `lengths` rows of each series, with blanks past what `data` holds."""
    offsets = offsets_of(lengths)
    laid_out, x = _laid_out(data, values, lengths, offsets)
    days, day_starts = _days_of_rows(data, lengths, needs_days)
    holiday_days = holiday_names = days[:0]
    if holidays is not None and len(days):
        margin = min(2 * int(np.diff(days).max(initial=0)) + 7, _HOLIDAY_MARGIN)
        holiday_days, holiday_names = holidays.table(days.min() - margin, days.max() + margin)
    return RegressionRows(
        laid_out, x, offsets, days, day_starts, holiday_days, holiday_names, data.first_row
    )


def reads_days(groups: Floats) -> Flags:
    """Flag the groups that need the days of the rows."""
    kinds = groups[:, [GroupField.LEFT_KIND, GroupField.RIGHT_KIND]]
    return np.count_nonzero((kinds >= Kind.WEEKDAYS.value) & (kinds <= Kind.DATE.value), axis=1) > 0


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
        """Flag, by series and column, those that some group's terms are made of."""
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
        """By series: sparse counts need their own quantiles, and a constant taught it nothing."""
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
        return max(filtered, ROUNDS_TO_CLOSE * int(self.closures.periods.max()))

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
            effects -= np.repeat(means * is_rate, np.diff(rows.offsets))
        return effects

    def without(self, parts: int, data: Panel) -> Panel:
        """Return the series less the effects of some parts. Zeros that it did not learn from,
        in a closed slot or before a launch, stay zero."""
        rows = self._rows(data, data.y, data.lengths, parts)
        effects = self._effects(rows, parts, 0 * data.lengths)
        effects[self.closures.closed_rows(data)] = 0
        if (starts := self.models.fits[:, FitField.START] - data.first_row).max() > 0:
            early = ranges(data.offsets[:-1], starts.astype(np.int64).clip(0, data.lengths))
            effects[early[data.y[early] == 0]] = 0
        series = np.arange(data.count).repeat(data.lengths)
        return replace(data, y=self.transforms.shifted(series, data.y, effects, -1))

    def restored(self, parts: int, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Put the effects of some parts back into values by origin, step and perhaps knot."""
        h = values.shape[1]
        series, own_origins, lengths = _own_origins(data, origins, h)
        from_rows = lengths.copy()
        from_rows[series[::-1]] = own_origins[::-1]
        rows = self._rows(data, data.y, lengths, parts)
        effects = self._effects(rows, parts, from_rows)
        effects = effects[(rows.offsets[series] + own_origins)[:, None] + np.arange(h)]
        effects = effects.reshape(*effects.shape, *[1] * (values.ndim - 2))
        return self.transforms.shifted(series, values, effects, 1)

    def knots(
        self, data: Panel, origins: Ints, h: int, parts: int, steps: Ints | None = None
    ) -> Floats:
        """Return quantiles by origin, step and knot, which hold the level and the given parts.

        They are 0 where the regression has nothing to go on. `steps` picks some of the h, from 1,
        for each origin.
        """
        series, own_origins, lengths = _own_origins(data, origins, h)
        values = self.transforms.forward(np.arange(data.count).repeat(data.lengths), data.y)
        values[self.closures.closed_rows(data)] = np.nan
        rows = self._rows(data, values, lengths, ~0)
        centres, spreads = forecast_regressions(rows, self.models, series, own_origins, h, parts)
        if steps is not None:
            centres = np.take_along_axis(centres, np.maximum(steps - 1, 0), axis=1)
            spreads = np.take_along_axis(spreads, np.maximum(steps - 1, 0), axis=1)
        deviations = spreads[..., None] * self.models.fits[series, None, FitField.SHAPE :]
        return np.nan_to_num(self.transforms.quantiles(series, centres, deviations), copy=False)


def _own_origins(data: Panel, origins: Ints, h: int) -> tuple[Ints, Ints, Ints]:
    """Return each origin's series and its row there, and by series how far the steps reach."""
    series = data.series_of(origins)
    own_origins = origins - data.offsets[series]
    lengths = np.zeros(data.count, dtype=np.int64)
    lengths[series] = own_origins + h
    return series, own_origins, lengths


@record("regression-effects")
@dataclass(frozen=True)
class RegressionEffects:
    """A step that takes some parts of a regression out of a series, and puts them back."""

    regression: Regression
    parts: int

    def apply(self, data: Panel) -> Panel:
        return self.regression.without(self.parts, data)

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        return self.regression.restored(self.parts, data, origins, values)

    def advanced(self, data: Panel) -> Self:
        return self
