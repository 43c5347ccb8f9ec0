"""The regression on groups of terms, against its twin."""

from dataclasses import dataclass, replace
from functools import cache

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from twins.regression import fit_regression
from twins.regression_errors import forecast
from twins.regression_terms import Series

from tsfast.base.regression_specs import (
    ALL_PARTS,
    COLUMN_WIDTH,
    FIT_WIDTH,
    GroupField,
    Kind,
    Part,
    Plans,
    RegressionRows,
    SettingField,
)
from tsfast.kernels.regression import fit_regressions, forecast_regressions, sum_effects
from tsfast.methods.regression.plan import Season, Situation, planned_groups, planned_settings

FIRST_ROW = 1000
STEPS = 20
WEEK = Season(7, False)
SITUATIONS = {
    "days": (420, 1, Situation((WEEK, Season(365.25, True)), 365.25, 7, True, 2, (0, 1))),
    "hours": (
        400,
        1 / 24,
        Situation((Season(24, False), Season(168, False)), 8766, 24, False, 2, (0,)),
    ),
    "weeks": (130, 7, Situation((Season(365.25 / 7, True),), 365.25 / 7, 0, True, 3, (0, 1))),
    "undated": (40, 1, Situation((), 0, 0, False, 1, None)),
    "many columns": (90, 1, Situation((WEEK,), 0, 7, False, 70, None)),
}


@dataclass(frozen=True)
class Case:
    """The rows run on for STEPS past the `trained` ones."""

    rows: RegressionRows
    plans: Plans
    trained: int

    def head(self, count):
        values = self.rows.values[:count]
        offsets = np.array([0, count])
        return replace(self.rows, values=values, x=self.rows.x[:, :count].copy(), offsets=offsets)

    def twin_series(self, count, fit, columns):
        rows = self.rows
        numbers = FIRST_ROW + np.arange(count)
        holidays = rows.holiday_days, rows.holiday_names
        days = rows.days[: count + 1]
        return Series(
            numbers, rows.x[:, :count], days, *holidays, self.plans.settings[0], fit, columns
        )


def made_up(name, seed, is_logged=True):
    """A series with seasons, holidays, a peak in each month, gaps, a spike and odd columns."""
    trained, days_a_row, situation = SITUATIONS[name]
    draws = np.random.default_rng(seed)
    count = trained + STEPS
    days = 19_700 + (np.arange(count + 1) * days_a_row + 1e-9).astype(np.int64)
    holiday_days = np.sort(draws.choice(np.unique(days), 6, replace=False))
    x = draws.normal(size=(situation.columns, count))
    x[1::3] = x[1::3] > 1
    x[2::3] = x[2::3].cumsum(axis=1)
    values = 0.02 * draws.normal(size=count).cumsum() + 0.1 * draws.normal(size=count)
    values += 0.3 * x[0] + 0.2 * np.abs(x[0]) + 0.5 * x[1:2].sum(axis=0) + 0.1 * np.arange(count)
    values += 0.8 * x[0] * x[1:2].sum(axis=0) + 0.6 * x[0] * np.linspace(0, 1, count)
    values[trained * 3 // 4 :] += 4
    values -= np.isin(days[:-1], holiday_days)
    dates = days[:-1].astype("datetime64[D]")
    values += dates == dates.astype("datetime64[M]")
    for season in situation.seasons:
        shape = np.sin(2 * np.pi * np.arange(count) / season.period) ** 3
        values += np.linspace(0.5, 2, count) * shape
    values[draws.integers(1, trained - 1, trained // 30)] = np.nan
    values[trained // 2] += 3
    x[0, [5, 9, trained + 2, trained + 4, trained + 6]] = np.nan, 500, np.nan, 9, -9
    names = np.arange(6) % 2
    rows = RegressionRows(
        values, x, np.array([0, count]), days, np.zeros(1, np.int64), holiday_days, names, FIRST_ROW
    )
    groups = planned_groups(situation)
    own_settings = planned_settings(situation)
    own_settings[[SettingField.IS_LOGGED, SettingField.IS_ROBUST]] = is_logged
    plans = Plans(own_settings[None], groups, np.array([0]), np.array([len(groups)]))
    return Case(rows, plans, trained)


@cache
def twin_fit(name, is_logged):
    case = made_up(name, 0, is_logged)
    columns = np.zeros((len(case.rows.x), COLUMN_WIDTH))
    series = case.twin_series(case.trained, np.zeros(FIT_WIDTH), columns)
    return series, *fit_regression(series, case.rows.values[: case.trained], case.plans.groups)


@pytest.mark.parametrize("is_logged", [True, False])
@pytest.mark.parametrize("name", SITUATIONS)
def test_the_fit_agrees_with_the_twin(simd, name, is_logged):
    case = made_up(name, 0, is_logged)
    models = fit_regressions(case.head(case.trained), case.plans)
    series, groups, coefficients = twin_fit(name, is_logged)
    assert_allclose(models.groups, groups, rtol=1e-6)
    assert_allclose(models.coefficients, coefficients, rtol=1e-6, atol=1e-9)
    assert_allclose(models.columns[0], series.columns, rtol=1e-6, atol=1e-9)
    assert_allclose(models.fits[0], series.fit, rtol=1e-6, atol=1e-9)


def test_the_cases_reach_every_kind_of_term():
    fitted = [twin_fit(name, is_logged)[1] for name in SITUATIONS for is_logged in (True, False)]
    kinds = np.vstack(fitted)[:, [GroupField.LEFT_KIND, GroupField.RIGHT_KIND]]
    assert set(kinds.ravel()) == set(Kind)


@settings(max_examples=10)
@given(st.sampled_from(list(SITUATIONS)), awkward.seeds, st.booleans(), st.integers(0, 5))
def test_effects_and_forecasts_agree_with_the_twin(simd, name, seed, is_logged, gap):
    case = made_up(name, seed, is_logged)
    models = fit_regressions(case.head(case.trained), case.plans)
    series = case.twin_series(case.trained + STEPS, models.fits[0], models.columns[0])
    for parts in (Part.COLUMNS, Part.HOLIDAYS | Part.DATES, ALL_PARTS):
        expected = series.sum_parts(models.groups, models.coefficients, parts)[0]
        assert_allclose(sum_effects(case.rows, models, parts, np.array([0])), expected, atol=1e-9)

    case.rows.values[case.trained - gap : case.trained] = np.nan
    origins = np.array([case.trained // 3, case.trained])
    centres, spreads = forecast_regressions(
        case.rows, models, 0 * origins, origins, STEPS, ALL_PARTS
    )
    for number, origin in enumerate(origins):
        past = case.rows.values[:origin]
        expected = forecast(series, models.groups, models.coefficients, past, STEPS)
        assert_allclose([centres[number], spreads[number]], expected, rtol=1e-8, atol=1e-9)


def test_a_long_series_is_filtered_from_the_same_row_as_by_the_twin(simd):
    case = made_up("undated", 0)
    models = fit_regressions(case.head(case.trained), case.plans)
    values = np.random.default_rng(0).normal(size=6000).cumsum()
    rows = replace(case.rows, values=values, x=np.zeros((1, 6000)), offsets=np.array([0, 6000]))
    case = replace(case, rows=replace(rows, days=np.arange(6001)))
    series = case.twin_series(6000, models.fits[0], models.columns[0])
    origins = np.array([2000, 3097, 3098, 3099, 5400])
    together = forecast_regressions(case.rows, models, 0 * origins, origins, 600, ALL_PARTS)
    for number, origin in enumerate(origins):
        expected = forecast(series, models.groups, models.coefficients, values[:origin], 600)
        assert_allclose(np.array(together)[:, number], expected, rtol=1e-8)


def test_a_panel_with_columns_gives_each_series_the_bits_that_it_gets_alone(simd):
    cases = [made_up(name, seed) for seed, name in enumerate(["days", "hours", "days"])]
    holidays = {"holiday_days": cases[0].rows.holiday_days}
    heads = [replace(case.head(case.trained), **holidays) for case in cases]
    alone = [fit_regressions(head, case.plans) for head, case in zip(heads, cases, strict=True)]
    rows = replace(
        heads[0],
        values=np.hstack([head.values for head in heads]),
        x=np.hstack([head.x for head in heads]),
        offsets=np.cumsum([0, *(case.trained for case in cases)]),
        days=np.hstack([head.days for head in heads]),
        day_starts=np.cumsum([0, *(len(head.days) for head in heads[:-1])]),
    )
    edges = np.cumsum([0, *(len(case.plans.groups) for case in cases)])
    groups = np.vstack([case.plans.groups for case in cases])
    all_settings = np.vstack([case.plans.settings for case in cases])
    together = fit_regressions(rows, Plans(all_settings, groups, edges[:-1], edges[1:]))
    assert_array_equal(together.coefficients, np.hstack([own.coefficients for own in alone]))
    assert_array_equal(together.fits, np.vstack([own.fits for own in alone]))


@pytest.mark.parametrize(
    ("field", "value"),
    [(GroupField.LEFT_KIND, 99), (GroupField.LEFT_SIZE, 3), (GroupField.LEFT_SOURCE, 5)],
)
def test_a_group_that_would_read_out_of_bounds_is_refused(field, value):
    case = made_up("undated", 0)
    groups = case.plans.groups.copy()
    groups[1, field] = value
    with pytest.raises(ValueError, match="inconsistent arguments: bases"):
        fit_regressions(case.rows, replace(case.plans, groups=groups))
