"""The sums of a regression's groups by season, by column and by kind, on its own scale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.regression_specs import FitField, GroupField, Kind, Part, RegressionRows
from tsfast.data.calendar import YEAR
from tsfast.data.panel import Panel, ranges
from tsfast.kernels.regression import sum_effects
from tsfast.methods.regression.fit import Regression
from tsfast.methods.regression.rows import reads_days, regression_rows
from tsfast.methods.regression.transforms import Form

_ANY_SEASON = Part.SEASONS | Part.SMOOTH_SEASONS | Part.SPARSE_SEASONS
_KINDS = [GroupField.LEFT_KIND, GroupField.RIGHT_KIND]
_SOURCES = [GroupField.LEFT_SOURCE, GroupField.RIGHT_SOURCE]


def nearest_ranks(periods: Floats, wanted: Floats) -> Ints:
    """Return, for each row of a `season_table`, the rank of the period nearest to the one wanted.

    It is -1 for a row with no season.
    """
    if not periods.shape[1]:
        return np.full(len(periods), -1)
    distances = np.where(periods > 0, np.abs(periods - wanted[:, None]), np.inf)
    return np.where(periods[:, 0] > 0, distances.argmin(axis=1), -1)


@dataclass(frozen=True)
class GroupSums:
    """Sums chosen groups at each series' rows from `from_rows` on, and at its `h` coming steps."""

    regression: Regression
    data: Panel
    from_rows: Ints
    h: int

    @cached_property
    def _rows(self) -> RegressionRows:
        models = self.regression.models
        needs_days = np.zeros(self.data.count, dtype=bool)
        needs_days[models.group_series[reads_days(models.groups)]] = True
        lengths = self.data.lengths + self.h
        return regression_rows(
            self.data, self.data.y, lengths, needs_days, self.regression.holidays
        )

    @cached_property
    def _places(self) -> Ints:
        counts = self.data.lengths + self.h - self.from_rows
        return ranges(self._rows.offsets[:-1] + self.from_rows, counts)

    def _belong_to(self, parts: Part) -> Flags:
        """Flag the groups of some parts."""
        return self.regression.models.groups[:, GroupField.PART].astype(np.int64) & parts.value > 0

    def _sum(self, is_chosen: Flags, part: Part, x: Floats | None = None) -> Floats:
        """Sum the flagged groups, with other values of the columns if `x` is given.

        They are summed as if they were all of `part`, since the kernel carries the trend and the
        columns on beyond the training data.
        """
        if not is_chosen.any():
            return np.zeros(len(self._places))
        models = self.regression.models
        groups = models.groups.copy()
        groups[:, GroupField.PART] = np.where(is_chosen, part.value, 0)
        rows = self._rows if x is None else replace(self._rows, x=x)
        has_chosen = np.bincount(models.group_series[is_chosen], minlength=self.data.count) > 0
        from_rows = np.where(has_chosen, self.from_rows, self.data.lengths + self.h)
        sums = sum_effects(rows, replace(models, groups=groups), part.value, from_rows)
        return sums[self._places]

    def of_part(self, part: Part) -> Floats:
        """Return the sum of the groups of one part."""
        return self._sum(self._belong_to(part), part)

    def _trend(self) -> Floats:
        """Return the sum of the trend and the shifts.

        A rate's factor is applied to today's level, so a rate leaves its trend to that level.
        """
        is_rate = self.regression.transforms.forms == Form.RATE
        is_trend = self._belong_to(Part.TREND) & ~is_rate[self.regression.models.group_series]
        return self._sum(is_trend, Part.TREND) + self.of_part(Part.SHIFTS)

    def _season_ranks(self, periods: Floats) -> Ints:
        """Return, by group, the column of a `season_table` with which it repeats, or else -1.

        A season's change through a longer one is its own, but the weekend's day is the week's.
        """
        models = self.regression.models
        rows_a_year = [
            calendar.rows_a_year if calendar else 0 for _, calendar in self.data.calendars()
        ]
        weeks = 7 / YEAR * np.array(rows_a_year)[self.data.group_numbers[models.group_series]]
        kinds = models.groups[:, _KINDS]
        sources = models.groups[:, _SOURCES]
        is_season = self._belong_to(_ANY_SEASON)
        is_weekly = ((kinds == Kind.WEEKDAYS) | (kinds == Kind.WEEKEND)).any(axis=1)
        is_wavy = kinds[:, 1] == Kind.WAVES
        is_periodic = is_season | (self._belong_to(Part.COLUMNS) & (is_weekly | is_wavy))
        group_periods = np.select([is_weekly, is_season], [weeks, sources[:, 0]], sources[:, 1])
        return np.where(is_periodic, nearest_ranks(periods[models.group_series], group_periods), -1)

    def baseline(self, periods: Floats, references: Floats) -> tuple[Floats, list[Floats]]:
        """Return what lasts, and a sum for each season, with the columns at their `references`.

        `periods` is a `season_table`, and `references` has shape (rows of x, series). A column's
        product with the hour repeats daily even at its usual value, so that much is the season's.
        """
        usual = references.repeat(self.data.lengths + self.h, axis=1)
        ranks = self._season_ranks(periods)
        is_season = self._belong_to(_ANY_SEASON)
        is_column = self._belong_to(Part.COLUMNS)
        lasting = self._trend() + self._sum(is_column & (ranks < 0), Part.COLUMNS, usual)
        # The model counts a rate's factor from its mean.
        is_rate = self.regression.transforms.forms == Form.RATE
        means = self.regression.models.fits[:, FitField.EFFECT_CENTRES + 1]
        is_centred = is_rate & self.regression.has(Part.COLUMNS)
        lasting -= np.where(is_centred, means, 0).repeat(
            self.data.lengths + self.h - self.from_rows
        )
        seasons = [
            self._sum(is_season & (ranks == rank), Part.SEASONS)
            + self._sum(is_column & (ranks == rank), Part.COLUMNS, usual)
            for rank in range(periods.shape[1])
        ]
        return lasting, seasons

    @cached_property
    def _column_rows(self) -> Ints:
        """The rows of `x` that each group's two bases read, or -1."""
        groups = self.regression.models.groups
        return np.where(groups[:, _KINDS] >= Kind.LINE, groups[:, _SOURCES], -1).astype(np.int64)

    @cached_property
    def rows_in_use(self) -> set[int]:
        """The rows of `x` that have an effect on some series."""
        return set(self._column_rows.ravel().tolist()) - {-1}

    def columns(self, column_rows: dict[str, list[int]], references: Floats) -> dict[str, Floats]:
        """Return what each column adds by not being at its `references` (rows of x, series).

        A column adds the mean of two changes: from moving it alone, and from moving it last. That
        is its Shapley value, since no term has more than two columns, and it shares each product.
        """
        actual = self._rows.x
        usual = references.repeat(self.data.lengths + self.h, axis=1)
        changes = {}
        for column, rows in column_rows.items():
            reads_it = np.count_nonzero(np.isin(self._column_rows, rows), axis=1) > 0
            moved_alone = self._change(reads_it, usual, rows, actual[rows])
            moved_last = -self._change(reads_it, actual, rows, usual[rows])
            changes[column] = moved_alone / 2 + moved_last / 2
        return changes

    def _change(self, is_chosen: Flags, x: Floats, rows: list[int], values: Floats) -> Floats:
        """Return how the flagged groups' sum changes when some rows of `x` take other values."""
        before = self._sum(is_chosen, Part.COLUMNS, x)
        # There may be thousands of columns, so these few are swapped rather than all copied.
        kept = x[rows]
        x[rows] = values
        after = self._sum(is_chosen, Part.COLUMNS, x)
        x[rows] = kept
        return after - before
