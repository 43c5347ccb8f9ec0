"""The terms of the regression on groups, for one series."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import (
    BENDS,
    COLUMN_WIDTH,
    MEANS_A_WINDOW,
    ColumnField,
    FitField,
    GroupField,
    Kind,
    Part,
    SettingField,
)

DATE_LABEL_COUNTS = (31, 5, 3, 3, 28, 7, 372, 420)


def date_labels(days: Ints) -> Ints:
    """Return each day's label of each kind, or -1, by kind and day. Months count from March."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    firsts = months.astype("datetime64[D]")
    ends = (months + np.timedelta64(1, "M")).astype("datetime64[D]")
    passed = (dates - firsts).astype(np.int64)
    left = (ends - dates).astype(np.int64) - 1
    weekdays = (days + 3) % 7
    month = (months.astype(np.int64) - 2) % 12
    nth_weekday = passed // 7 * 7 + weekdays
    labels = np.array(
        [
            passed,
            left,
            np.where(weekdays < 5, np.busday_count(firsts, dates), -1),
            np.where(weekdays < 5, np.busday_count(dates, ends) - 1, -1),
            nth_weekday,
            np.where(left < 7, weekdays, -1),
            month * 31 + passed,
            month * 35 + nth_weekday,
        ]
    )
    return np.where(labels < np.array(DATE_LABEL_COUNTS)[:, None], labels, -1)


def share_of_range(column: Floats, x: Floats) -> Floats:
    return (x - column[ColumnField.LOW]) / (column[ColumnField.HIGH] - column[ColumnField.LOW])


def standardised(column: Floats, x: Floats) -> Floats:
    shares = share_of_range(column, x).clip(0, 1)
    return np.nan_to_num((shares - column[ColumnField.CENTRE]) / column[ColumnField.UNIT])


def bends(column: Floats, z: Floats) -> Floats:
    knots, intercepts, slopes = column[ColumnField.KNOTS :].reshape(3, BENDS)
    return np.abs(z[:, None] - knots) - intercepts - slopes * z[:, None]


def _ordinary_values(x: Floats) -> Floats:
    ascending = np.sort(x[~np.isnan(x)])
    tail = 1 + len(ascending) // 50
    if len(ascending) < 10 * tail:
        return ascending
    low, high = ascending[[tail, -1 - tail]]
    margin = 10 * (high - low) if high > low else np.inf
    return ascending[(ascending >= low - margin) & (ascending <= high + margin)]


def _slowness(z: Floats) -> float:
    z = z - z.mean()
    lag = len(z) // 20 + 1
    correlation = np.clip(z[lag:] @ z[:-lag] / (z @ z), 0, 1)
    return float(correlation**2 / (1 + 0.15 * len(z) * np.sum(np.diff(z) ** 2) / (z @ z)))


def described_column(x: Floats, values: Floats) -> Floats:
    """Return what a fit knows of a column before it has learned its effect."""
    column = np.zeros(COLUMN_WIDTH)
    ascending = _ordinary_values(x[~np.isnan(values)])
    column[[ColumnField.LOW, ColumnField.HIGH]] = ascending[[0, -1]] if len(ascending) else np.nan
    if not column[ColumnField.LOW] < column[ColumnField.HIGH]:
        return column
    middle = (len(ascending) - 1) // 2
    shares = share_of_range(column, ascending)
    column[ColumnField.DISTINCT] = len(np.unique(shares))
    has_many = column[ColumnField.DISTINCT] > 6
    column[ColumnField.CENTRE] = shares.mean() if has_many else shares[middle]
    column[ColumnField.UNIT] = shares.std() if has_many else 0.5
    z = standardised(column, ascending)
    places = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.95]) * (len(z) - 1) + 0.5
    knots = z[places.astype(np.int64)]
    slopes, intercepts = np.polyfit(z, np.abs(z[:, None] - knots), 1)
    column[ColumnField.KNOTS :] = np.concatenate([knots, intercepts, slopes])
    episode = np.flatnonzero(~np.isnan(x) & (x != ascending[middle]))
    outside = 1 - (np.ptp(episode) + 1) / len(x) if has_many else 0
    column[ColumnField.SLOWNESS] = max(_slowness(standardised(column, x)), outside)
    return column


def waves(rows: Ints, size: int, period: float, shrinking: float) -> Floats:
    harmonics = np.arange(1.0, size // 2 + 1)
    angles = 2 * np.pi * (rows % period / period)[:, None] * harmonics
    sizes = harmonics**-shrinking / np.linalg.norm(harmonics**-shrinking)
    return np.dstack([np.cos(angles) * sizes, np.sin(angles) * sizes]).reshape(len(rows), size)


def ramps(shares: Floats, size: int) -> Floats:
    numbers = np.arange(size)
    rising = (shares[:, None] * size - numbers).clip(0, 1)
    return (rising - 1 + (numbers + 0.5) / size) * np.sqrt(6 / size)


@dataclass
class Series:
    """One series' rows, with what has been learned so far. `days` has one more than `rows`."""

    rows: Ints
    x: Floats
    days: Ints
    holiday_days: Ints
    holiday_names: Ints
    settings: Floats
    fit: Floats
    columns: Floats

    @property
    def span(self) -> float:
        return max(float(self.fit[FitField.LAST] - self.fit[FitField.START]), 1)

    def _holidays(self, name: int, side: int) -> Floats:
        named = np.unique(self.holiday_days[(self.holiday_names == name) | (name < 0)])
        today = self.days[:-1]
        following = self.days[1:]
        if self.settings[SettingField.IS_DAILY_OR_FINER]:
            window = today + side, today + side + 1
        elif side < 0:
            window = np.append(2 * today[0] - following[0], today[:-1]) + 1, today + 1
        else:
            window = today + side * (following - today), following + side * (following - today)
        return np.diff(named.searchsorted(window), axis=0).T.astype(np.float64)

    def _column_basis(self, kind: Kind, number: int, memory: int) -> Floats:
        column = self.columns[number]
        z = standardised(column, self.x[number])
        if memory:
            weights = np.array([0.0, 1.0])
            if memory > 0:
                weights = (1 - 1 / memory) ** np.arange(MEANS_A_WINDOW * memory)
            padded = np.pad(z, (len(weights) - 1, 0), "edge")
            z = np.convolve(padded, weights / weights.sum(), "valid")
        if kind == Kind.CURVE:
            return bends(column, z)
        return (z / np.sqrt(1 + z**2 / 4) if kind == Kind.SOFT_LINE else z)[:, None]

    def _day_basis(self, kind: Kind, source: int, option: int) -> Floats:
        if kind == Kind.HOLIDAY:
            return self._holidays(source, option)
        if kind == Kind.DATE:
            return 1.0 * (date_labels(self.days[:-1])[source, :, None] == option)
        weekdays = np.eye(7)[(self.days[:-1] + 3) % 7]
        return weekdays if kind == Kind.WEEKDAYS else weekdays[:, 5:] @ [[1, -0.5], [1, 0.5]]

    def basis(self, basis: Floats) -> Floats:
        """Return a basis's functions, by row and function."""
        kind = Kind(basis[0])
        size, source, option = basis[1:]
        shares = (self.rows - self.fit[FitField.START]) / self.span
        if kind == Kind.ONE:
            return np.ones((len(self.rows), 1))
        if kind == Kind.WAVES:
            return waves(self.rows, int(size), source, option)
        if kind == Kind.STEP:
            return -1.0 * (self.rows < source)[:, None]
        if kind == Kind.RAMPS:
            return ramps(shares, int(size))
        if kind == Kind.TREND:
            return 2 * shares.clip(0, 1)[:, None] - 1
        if kind >= Kind.LINE:
            return self._column_basis(kind, int(source), int(option))
        return self._day_basis(kind, int(source), int(option))

    def terms(self, group: Floats) -> Floats:
        """Return a group's terms, by row and term."""
        left = self.basis(group[: GroupField.RIGHT_KIND])
        right = self.basis(group[GroupField.RIGHT_KIND : GroupField.PART])
        return (right[:, :, None] * left[:, None, :]).reshape(len(self.rows), -1)

    def _straightened(self, changes: Floats) -> Floats:
        if not self.settings[SettingField.IS_LOGGED]:
            return changes
        return (np.log1p(np.maximum(changes, 0)) + np.minimum(changes, 0)).clip(-20, 20)

    def _beyond_range(self) -> tuple[Floats, Floats]:
        changes = np.zeros(len(self.rows))
        doubts = np.zeros(len(self.rows))
        for column, x in zip(self.columns, self.x, strict=True):
            below, above = column[[ColumnField.SLOPE_BELOW, ColumnField.SLOPE_ABOVE]]
            if below or above:
                shares = np.nan_to_num(share_of_range(column, x))
                changes += below * np.minimum(shares, 0) + above * np.maximum(shares - 1, 0)
                doubts += np.isnan(x) * column[ColumnField.BLANK_DOUBT]
        effects = self._straightened(changes)
        sizes = effects.clip(-1, 1) if self.settings[SettingField.IS_LOGGED] else effects
        return effects, doubts + (0.3 * sizes) ** 2

    def sum_parts(self, groups: Floats, coefficients: Floats, parts: int) -> tuple[Floats, Floats]:
        """Return by row the sum of some parts, and the variance of those known least well."""
        sums = np.zeros(len(self.rows))
        doubts = np.zeros(len(self.rows))
        first = 0
        for group in groups:
            end = first + int(group[GroupField.LEFT_SIZE] * group[GroupField.RIGHT_SIZE])
            if int(group[GroupField.PART]) & parts:
                terms = self.terms(group)
                sums += terms @ coefficients[first:end]
                doubts += group[GroupField.DOUBT] * terms[:, 0] ** 2
            first = end
        if parts & Part.COLUMNS:
            effects, more_doubts = self._beyond_range()
            sums += effects
            doubts += more_doubts
        if parts & Part.TREND:
            later = np.maximum(self.rows - self.fit[FitField.LAST], 0)
            compounding = np.minimum(later, self.span / 4)
            slope = self.fit[FitField.TREND_SLOPE]
            sums += slope * compounding + self._straightened(slope * (later - compounding))
        return sums, doubts
