"""The regression on groups of terms, for a whole panel: its fit, its effects and its forecasts."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import (
    COLUMN_WIDTH,
    FIT_WIDTH,
    GROUP_WIDTH,
    MOST_FITTED_GROUPS,
    MOST_FITTED_TERMS,
    SHAPE_KNOTS,
    Plans,
    RegressionRows,
    Regressions,
    group_sizes,
)
from tsfast.data.panel import ranges
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run


def fit_regressions(rows: RegressionRows, plans: Plans) -> Regressions:
    """Fit each series with those of its planned groups that its values call for."""
    count = len(plans.settings)
    roomy = Regressions(
        plans.settings,
        np.empty((count, FIT_WIDTH)),
        np.empty((count, len(rows.x), COLUMN_WIDTH)),
        np.zeros(count, dtype=np.int64),
        np.empty((count * MOST_FITTED_GROUPS, GROUP_WIDTH)),
        np.empty(count * MOST_FITTED_TERMS),
    )
    group_starts = MOST_FITTED_GROUPS * np.arange(count + 1, dtype=np.int64)
    coefficient_starts = MOST_FITTED_TERMS * np.arange(count + 1, dtype=np.int64)
    panel = core.RegressionPanel(rows, roomy, group_starts, coefficient_starts)

    def fit_some(part: slice, stop: core.Stop) -> None:
        panel.fit(part, plans.groups, plans.starts, plans.ends, SHAPE_KNOTS, stop)

    planned_groups = float(np.mean(plans.ends - plans.starts))
    run(fit_some, count, 1e-7 * (2 + planned_groups) * len(rows.values) / count)

    groups = roomy.groups[ranges(group_starts[:-1], roomy.group_counts)]
    term_counts = np.bincount(roomy.group_series, group_sizes(groups), count).astype(np.int64)
    coefficients = roomy.coefficients[ranges(coefficient_starts[:-1], term_counts)]
    return replace(roomy, groups=groups, coefficients=coefficients)


def _fitted_panel(rows: RegressionRows, models: Regressions) -> core.RegressionPanel:
    return core.RegressionPanel(rows, models, models.group_offsets, models.coefficient_offsets)


def _seconds_a_series(rows: RegressionRows, models: Regressions) -> float:
    count = len(models.fits)
    return 1e-9 * (10 + len(models.coefficients) / count) * len(rows.values) / count


def sum_effects(rows: RegressionRows, models: Regressions, parts: int, from_rows: Ints) -> Floats:
    """Return the sum of some parts at each row, or 0 before its series' entry in `from_rows`."""
    panel = _fitted_panel(rows, models)
    effects = np.zeros(len(rows.values))
    run(
        lambda part, stop: panel.effects(part, from_rows, parts, effects, stop),
        len(models.fits),
        _seconds_a_series(rows, models),
    )
    return effects


def forecast_regressions(
    rows: RegressionRows, models: Regressions, series: Ints, origins: Ints, h: int, parts: int
) -> tuple[Floats, Floats]:
    """Return the centres and the mean sizes of the errors, both by origin and step.

    `series` ascends, and `origins` counts each one's own rows. A centre holds the level and the
    given parts. Both are NaN where a series has no value before the origin, or never changed.
    """
    panel = _fitted_panel(rows, models)
    count = len(models.fits)
    starts = series.searchsorted(np.arange(count + 1)).astype(np.int64)
    centres = np.empty((len(origins), h))
    spreads = np.empty((len(origins), h))
    run(
        lambda part, stop: panel.forecast(part, origins, starts, parts, centres, spreads, stop),
        count,
        _seconds_a_series(rows, models) + 2e-8 * centres.size / count,
    )
    return centres, spreads
