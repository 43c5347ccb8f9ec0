"""The fit of the regression on groups of terms, for one series with no gap at either end."""

from dataclasses import dataclass, field

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.regression_specs import (
    ALL_PARTS,
    EXPLAINED_PARTS,
    GROUP_WIDTH,
    MOST_FITTED_GROUPS,
    MOST_FITTED_TERMS,
    ColumnField,
    FitField,
    GroupField,
    Kind,
    Part,
    SettingField,
)
from twins.regression_errors import (
    ErrorModel,
    Filtered,
    learn_error_model,
    learn_spread,
    variance_for_gain,
)
from twins.regression_searches import screened_dates, screened_shifts
from twins.regression_terms import Series, bends, described_column, ramps

_MOST_PASSES = 7


@dataclass
class _Group:
    row: Floats
    terms: Floats
    hurdle: float
    prior: float
    largest_prior: float = 100.0
    parameters: float = 0.0
    means: Floats = field(default_factory=lambda: np.empty(0))
    variances: Floats = field(default_factory=lambda: np.empty(0))

    def set_prior(self, prior: float) -> None:
        is_column = self.row[GroupField.LEFT_KIND] >= Kind.LINE
        drifts = is_column and self.row[GroupField.RIGHT_KIND] == Kind.RAMPS
        self.prior = float(np.clip(prior, 1e-12, 0.01 if drifts else self.largest_prior))


def _candidate(series: Series, row: Floats) -> _Group | None:
    """Return the group with its terms, or None if a column has too few values for it."""
    hurdle = row[GroupField.HURDLE]
    for kind, _, source, _ in row[: GroupField.PART].reshape(2, -1):
        fewest = 3 if kind == Kind.CURVE else 2
        if kind >= Kind.LINE and series.columns[int(source), ColumnField.DISTINCT] < fewest:
            return None
    if row[GroupField.LEFT_KIND] >= Kind.LINE:
        hurdle += 12 * series.columns[int(row[GroupField.LEFT_SOURCE]), ColumnField.SLOWNESS]
    return _Group(row.copy(), series.terms(row), hurdle, 0)


class _Passes:
    """The state of a fit under way. The targets are standardised."""

    def __init__(self, series: Series, targets: Floats, plan: Floats) -> None:
        self.series = series
        self.targets = targets
        self.errors = targets
        self.is_seen = ~np.isnan(targets)
        self.seen = int(self.is_seen.sum())
        self.weights: Floats = np.ones(len(targets))
        self.planned = [group for row in plan if (group := _candidate(series, row))]
        self.groups: list[_Group] = []
        gain = 0.3 * series.settings[SettingField.LARGEST_GAIN]
        series.fit[FitField.LEVEL_VARIANCE] = variance_for_gain(gain)
        series.fit[FitField.AR] = series.settings[SettingField.FIRST_AR]
        for group in self.planned:
            if not group.row[GroupField.SCREEN]:
                self.admit(group, 3 if group.row[GroupField.LEFT_KIND] == Kind.TREND else 0.04)
        self.reweight()
        self.weights = np.sqrt(self.weights)
        self.noise = 0.1

    def filtered(self, values: Floats) -> Filtered:
        return ErrorModel.of(self.series).filtered(values, self.is_seen)

    def whitened(self, columns: list[Floats]) -> Floats:
        return self.filtered(np.column_stack(columns)).shocks * np.sqrt(self.weights)[:, None]

    def holds(self, group: _Group) -> bool:
        bases = group.row[: GroupField.PART]
        return any(np.array_equal(bases, other.row[: GroupField.PART]) for other in self.groups)

    def admit(self, group: _Group, prior: float) -> bool:
        terms = sum(other.terms.shape[1] for other in [*self.groups, group])
        if self.holds(group) or terms > MOST_FITTED_TERMS or len(self.groups) == MOST_FITTED_GROUPS:
            return False
        if group.row[GroupField.LEFT_KIND] == Kind.STEP:
            group.largest_prior = max(prior, 1e-9)
        group.set_prior(max(prior, 1e-9))
        group.parameters = 0
        self.groups.append(group)
        return True

    def parameters(self, parts: int = ALL_PARTS) -> float:
        return sum(own.parameters for own in self.groups if int(own.row[GroupField.PART]) & parts)

    def update(self, gram: Floats) -> None:
        """Solve for the coefficients, and update the priors and the noise by MacKay's rule."""
        sizes = [group.terms.shape[1] for group in self.groups]
        priors = np.repeat([group.prior for group in self.groups], sizes)
        covariance = np.linalg.inv(gram[:-1, :-1] / self.noise + np.diag(1 / priors))
        means = covariance @ gram[-1, :-1] / self.noise
        for group, end in zip(self.groups, np.cumsum(sizes).tolist(), strict=True):
            places = slice(end - group.terms.shape[1], end)
            group.means = means[places]
            group.variances = np.diag(covariance)[places]
            group.parameters = max(np.sum(1 - group.variances / group.prior), 0)
            size = group.means @ group.means
            margin = size / (2 * group.hurdle * group.variances.sum())
            penalty = (group.hurdle - 1) / (1 + margin**2) / np.sqrt(max(group.parameters, 1))
            group.set_prior(size / (group.parameters * (1 + penalty) + 1e-9))
        residual = np.append(-means, 1)
        freedom = max(self.seen - 1 - self.parameters(), 1)
        self.noise = max(residual @ gram @ residual / freedom, 1e-6)

    def shock_deviation(self) -> float:
        return max(1.25 * np.abs(self.filtered(self.errors).shocks).sum() / (self.seen - 1), 1e-3)

    def relearn_errors(self) -> None:
        is_robust = self.series.settings[SettingField.IS_ROBUST]
        filled = self.filtered(self.errors).filled
        if is_robust:
            beside = np.array(
                [np.append(filled[2], filled[:-1]), np.append(filled[1:], filled[-3])]
            )
            limit = 4 * self.shock_deviation()
            filled = filled.clip(beside.min(axis=0) - limit, beside.max(axis=0) + limit)
        learn_error_model(self.series, filled, self.is_seen)
        self.reweight()

    def reweight(self) -> None:
        is_robust = self.series.settings[SettingField.IS_ROBUST]
        filtered = self.filtered(self.errors)
        scores = is_robust * filtered.shocks / self.shock_deviation()
        self.weights = (filtered.scales > 0) / (3 + scores**2)
        self.weights /= 1 + self.series.settings[SettingField.AGEING] * np.arange(
            len(scores), 0, -1
        )
        self.weights *= (self.seen - 1) / self.weights.sum()
        freedom = max(self.seen - 1 - self.parameters(), 1)
        self.noise = max(self.weights @ filtered.shocks**2 / freedom, 1e-6)

    def run_pass(self, is_first: bool) -> None:
        design = self.whitened([*(group.terms for group in self.groups), self.targets])
        gram = design.T @ design
        for update in range(4):
            self.update(gram)
            if update or not is_first:
                stays = [group.parameters >= 0.05 for group in self.groups]
                kept = np.repeat([*stays, True], [*(len(group.means) for group in self.groups), 1])
                gram = gram[kept][:, kept]
                self.groups = [group for group in self.groups if group.parameters >= 0.05]
        self.errors = self.targets - sum(group.terms @ group.means for group in self.groups)
        self.relearn_errors()

    def admit_missing_groups(self) -> bool:
        missing = [group for group in self.planned if not self.holds(group)]
        design = self.whitened([*(group.terms for group in missing), self.errors])
        ends = np.cumsum([group.terms.shape[1] for group in missing], dtype=np.int64)
        passed = []
        for group, terms in zip(missing, np.split(design, ends, axis=1), strict=False):
            squares = np.sum(terms**2, axis=0)
            information = squares.sum() + 1e-9
            ratio = np.sum((design[:, -1] @ terms) ** 2) / (self.noise * information)
            freedom = information**2 / (squares @ squares + 1e-18)
            score = (ratio - 1) * np.sqrt(freedom / 2)
            if ratio > group.hurdle and score > group.row[GroupField.SCREEN]:
                passed.append((score, group, ratio * self.noise * freedom / information))
        passed.sort(key=lambda entry: -entry[0])
        return sum(self.admit(group, prior) for _, group, prior in passed) > 0

    def admit_found(self, groups: list[tuple[Floats, float]]) -> bool:
        has_admitted = False
        for row, effect in groups:
            group = _Group(row, self.series.terms(row), row[GroupField.HURDLE], 0)
            if self.admit(group, effect**2):
                has_admitted = True
                self.errors = self.errors - effect * group.terms[:, 0]
        return has_admitted

    def run(self) -> None:
        last_size = np.inf
        searches = 0
        for number in range(1, _MOST_PASSES):
            self.run_pass(number == 1)
            size = self.noise * (1 + np.sqrt(self.series.fit[FitField.LEVEL_VARIANCE]))
            is_shrinking = size < 0.85 * last_size
            last_size = size
            if is_shrinking and number <= 3 and self.admit_missing_groups():
                continue
            if searches == 0 or (is_shrinking and searches < 2):
                searches += 1
                has_dates = False
                if self.series.settings[SettingField.SCREENS_DATES]:
                    has_dates = self.admit_found(screened_dates(self.series, self.errors))
                fitted = [group.row for group in self.groups]
                if self.admit_found(screened_shifts(self.series, self.errors, fitted)) or has_dates:
                    self.relearn_errors()
                    continue
            if not is_shrinking:
                return
        self.run_pass(False)


def _slope_beyond(series: Series, effects: Floats) -> float:
    rise = effects[3] - effects[2]
    if rise <= 0 or not series.settings[SettingField.IS_LOGGED]:
        return float(3 * rise)
    lowest = 2 - int(effects[2::-1].argmin())
    return float(3 * min(-np.expm1(-rise), -np.expm1(effects[lowest] - effects[3]) / (3 - lowest)))


def _describe_effect(series: Series, number: int, groups: list[_Group]) -> None:
    column = series.columns[number]
    z = (np.linspace(0, 1, 4) - column[ColumnField.CENTRE]) / (column[ColumnField.UNIT] or 1)
    effects = np.zeros(4)
    for group in groups:
        kind, _, source, memory, right_kind, right_size = group.row[: GroupField.RIGHT_SOURCE]
        if kind not in (Kind.LINE, Kind.CURVE) or source != number:
            continue
        if right_kind in (Kind.ONE, Kind.RAMPS):
            left = bends(column, z) if kind == Kind.CURVE else z[:, None]
            right = ramps(np.ones(1), int(right_size))[0] if right_kind == Kind.RAMPS else [1]
            effects += left @ (right @ group.means.reshape(len(right), -1))
        if len(group.means) == 1 and memory == 0:
            column[ColumnField.BLANK_DOUBT] = group.means[0] ** 2
    column[ColumnField.SLOPE_ABOVE] = _slope_beyond(series, effects)
    column[ColumnField.SLOPE_BELOW] = -_slope_beyond(series, effects[::-1])


def _finish_group(series: Series, group: _Group, unit: float) -> None:
    group.means = unit * group.means
    kind = group.row[GroupField.LEFT_KIND]
    is_flag = kind in (Kind.HOLIDAY, Kind.DATE)
    if kind == Kind.LINE:
        is_flag = series.columns[int(group.row[GroupField.LEFT_SOURCE]), ColumnField.DISTINCT] == 2
    if is_flag and len(group.means) == 1:
        group.row[GroupField.DOUBT] = unit**2 * group.variances[0]
    if kind == Kind.TREND:
        series.fit[FitField.TREND_SLOPE] = 2 * group.means[0] / series.span


def fit_regression(series: Series, values: Floats, plan: Floats) -> tuple[Floats, Floats]:
    """Write the series' `fit` and `columns`, and return its groups and their coefficients."""
    fit = series.fit
    fit[[FitField.START, FitField.LAST]] = series.rows[[0, -1]]
    targets = values.copy()
    for column, x in zip(series.columns, series.x, strict=True):
        column[:] = described_column(x, values)
        targets[1:][((x < column[ColumnField.LOW]) | (x > column[ColumnField.HIGH]))[1:]] = np.nan
    unit = float(np.nanstd(targets))
    passes = _Passes(series, (targets - np.nanmean(targets)) / unit, plan)
    passes.run()
    for group in passes.groups:
        _finish_group(series, group, unit)
    for number in range(len(series.x)):
        _describe_effect(series, number, passes.groups)

    groups = np.array([group.row for group in passes.groups]).reshape(-1, GROUP_WIDTH)
    coefficients = np.concatenate([[], *(group.means for group in passes.groups)])
    errors = unit * passes.errors
    filtered = passes.filtered(errors)
    explained = series.sum_parts(groups, coefficients, EXPLAINED_PARTS)[0]
    trend = series.sum_parts(groups, coefficients, Part.TREND)[0]
    for place, effects in ((FitField.EXPLAINED_SHARE, explained), (FitField.TREND_SHARE, trend)):
        without = passes.filtered(errors + effects).shocks
        fit[place] = max(1 - float(filtered.shocks @ filtered.shocks / (without @ without)), 0)
    fit[FitField.GAIN] = filtered.gains[-1]
    fit[FitField.SEASON_PARAMETERS] = passes.parameters(Part.TREND | Part.SEASONS)
    parameters = 1.6 * (passes.parameters() + len(ErrorModel.of(series).lags) + 1)
    share = min(parameters / passes.seen, 0.7)
    whole = series.sum_parts(groups, coefficients, ALL_PARTS)[0]
    flattery = np.sqrt((1 + share) / (1 - share))
    learn_spread(series, filtered, np.column_stack([whole, explained]), flattery)
    return groups, coefficients
