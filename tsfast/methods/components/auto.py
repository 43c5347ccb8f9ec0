"""The effects of `Auto`, which are those of its regression."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import FitField, Part, SettingField
from tsfast.data.panel import Panel, ranges
from tsfast.data.values import gaps_before
from tsfast.methods.auto.fit import AutoFit
from tsfast.methods.auto.preparation import Preparation
from tsfast.methods.auto.screening import Screening
from tsfast.methods.auto.seasons import seasons_of
from tsfast.methods.components.averages import Layout
from tsfast.methods.components.columns import reference_values, rows_by_column, training_places
from tsfast.methods.components.names import DATES, HOLIDAYS, Parts, column_name, season_table
from tsfast.methods.components.regression import GroupSums, nearest_ranks
from tsfast.methods.components.units import (
    LARGEST_WEIGHT,
    WINDOWS_OF_HISTORY,
    Effects,
    cycles_of,
    level_windows,
)
from tsfast.methods.regression.closures import Closures
from tsfast.methods.regression.fit import Regression
from tsfast.methods.regression.transforms import Form

# A season is centred over whole cycles of about so many rows, which evens out a fractional period.
_CENTRED_ROWS = 56
# The regression looks for dates only in series of weeks or finer steps.
_ROWS_A_YEAR_FOR_DATES = 50
_LOG_LARGEST_WEIGHT = np.log(LARGEST_WEIGHT)


def auto_effects(fit: AutoFit, data: Panel, trained_to: Ints, h: int) -> Effects:
    """Return the effects at all rows if `h` is 0, and else at the latest and the coming ones."""
    periods = season_table(fit.seasons_by_series() or [[]])
    regression = fit.regression or _regression_for_format_2(fit, data, trained_to, periods)
    models = regression.models
    shortest = np.maximum(models.settings[:, SettingField.SPREAD_PERIOD], 1).astype(np.int64)
    cycles = cycles_of(shortest, periods)
    windows = level_windows(models.fits[:, FitField.GAIN], cycles, data.lengths)
    centred_rows = _centred_rows(periods, data.lengths)

    from_rows = np.zeros(data.count, dtype=np.int64)
    if h:
        history = WINDOWS_OF_HISTORY * windows + gaps_before(data.y, data.offsets[1:])
        history = np.maximum(history, centred_rows.max(axis=1, initial=0))
        from_rows = np.maximum(data.lengths - history, 0)
    if h and data.count == 1:  # which may be so long that its old rows are not worth reading
        needed = fit.first_needed(data, len(data.y))
        skipped = max(min(needed, int(from_rows[0]) - regression.column_reach - 1), 0)
        recent = data.rows(skipped)
        from_rows -= skipped
    else:
        recent = data

    layout = Layout(recent.lengths - from_rows + h)
    is_past = layout.rows < layout.by_row(layout.lengths - h)
    past = ranges(recent.offsets[:-1] + from_rows, recent.lengths - from_rows)
    closed_ranks = _closed_ranks(regression.closures, recent, periods, layout, from_rows, h)
    is_unlaunched = layout.rows < layout.by_row(_launches(fit) - recent.first_row - from_rows)
    values = np.full(len(is_past), np.nan)
    values[is_past] = _without_outliers(fit, recent)[past]
    values[(closed_ranks >= 0) | is_unlaunched] = np.nan

    sums = GroupSums(regression, recent, from_rows, h)
    references = _references(sums, data, trained_to)
    causes = _causes(sums, data, references)
    lasting, uncentred_seasons = sums.baseline(periods, references)
    forms = layout.by_row(regression.transforms.forms)
    rows_to_end = layout.by_row(layout.lengths - h) - layout.rows
    seasons = []
    for season, counts in zip(uncentred_seasons, centred_rows.T, strict=True):
        is_counted = is_past & (rows_to_end <= layout.by_row(counts)) & (closed_ranks < 0)
        centres = _season_centres(regression, layout.series[is_counted], season[is_counted])
        seasons.append(season - layout.by_row(centres))
        lasting += layout.by_row(centres)

    passing = sum([*seasons, *causes.values()], np.zeros_like(lasting))
    return Effects(
        layout=layout,
        h=h,
        values=values,
        weights=_weights(forms, lasting, passing),
        lasting=lasting,
        seasons=seasons,
        causes=causes,
        closed_ranks=closed_ranks,
        is_unlaunched=is_unlaunched,
        periods=periods,
        cycles=cycles,
        windows=windows,
        shifted=regression.transforms.shifted,
    )


def _regression_for_format_2(
    fit: AutoFit, data: Panel, trained_to: Ints, periods: Floats
) -> Regression:
    """Fit a regression to the training rows of a model that was saved before Auto had one."""
    holidays = next(filter(None, (getattr(step, "holidays", None) for step in fit.net.steps)), None)
    training = data.head(int(trained_to[0]) - data.first_row)
    year = data.calendar.rows_a_year if data.calendar else 0
    # A year of weeks is shown as 52.
    asked = [year if period == round(year) else period for period in periods[0].tolist()]
    return Preparation.of(training, seasons_of(asked, training), holidays).regression


def _launches(fit: AutoFit) -> Ints:
    """Return, by series, the row before which it had only zeros, or 0."""
    return next(step for step in fit.net.steps if isinstance(step, Screening)).launches


def _without_outliers(fit: AutoFit, data: Panel) -> Floats:
    values = data.y.copy()
    values[fit.outliers(data)] = np.nan
    return values


def _references(sums: GroupSums, data: Panel, trained_to: Ints) -> Floats:
    """Return the columns' usual values, by row of `x` and series. Unused columns get NaN."""
    references = np.full((len(data.x), data.count), np.nan)
    if sums.rows_in_use:
        trained_from = sums.regression.models.fits[:, FitField.START].astype(np.int64)
        training = training_places(data, trained_from, trained_to)
        for column, rows in rows_by_column(data).items():
            if sums.rows_in_use.intersection(rows):
                references[rows] = reference_values(data, column, rows, training)
    return references


def _causes(sums: GroupSums, data: Panel, references: Floats) -> Parts:
    """Return the effects of the holidays, the dates and each column, by name."""
    causes = {}
    if sums.regression.holidays is not None:
        causes[HOLIDAYS] = sums.of_part(Part.HOLIDAYS)
    calendars = [calendar for _, calendar in data.calendars() if calendar]
    if any(calendar.rows_a_year > _ROWS_A_YEAR_FOR_DATES for calendar in calendars):
        causes[DATES] = sums.of_part(Part.DATES)
    changes = sums.columns(rows_by_column(data), references)
    return causes | {column_name(name): change for name, change in changes.items()}


def _centred_rows(periods: Floats, lengths: Ints) -> Ints:
    """Return, by series and season, how many of the latest rows it averages to zero over."""
    rows = np.minimum(lengths, _CENTRED_ROWS)[:, None]
    cycle_counts = np.maximum(rows // np.maximum(periods, 1), 1)
    return np.rint(cycle_counts * periods).astype(np.int64)


def _season_centres(regression: Regression, series: Ints, season: Floats) -> Floats:
    """Return, by series, what to take from a season so that it averages to zero in units of y."""
    multiplies = regression.transforms.forms == Form.LOG
    factors = np.exp(season.clip(-_LOG_LARGEST_WEIGHT, _LOG_LARGEST_WEIGHT))
    changes = np.where(multiplies[series], factors - 1, season)
    counts = np.maximum(np.bincount(series, minlength=len(multiplies)), 1)
    means = np.bincount(series, changes, len(multiplies)) / counts
    return np.log1p(means, out=means, where=multiplies)


def _weights(forms: Ints, lasting: Floats, passing: Floats) -> Floats:
    """Weigh each row by the factor that multiplies it, which makes the level a ratio of totals."""
    factors = np.exp(np.where(forms == Form.LOG, passing, 0).clip(max=_LOG_LARGEST_WEIGHT))
    factors = np.where(forms == Form.RATE, 1 + lasting + passing, factors)
    return factors.clip(1 / LARGEST_WEIGHT, LARGEST_WEIGHT)


def _closed_ranks(
    closures: Closures, data: Panel, periods: Floats, layout: Layout, from_rows: Ints, h: int
) -> Ints:
    """Return the season that closes each row, or -1. A night is the day's, a Sunday the week's."""
    if not closures.exist or not periods.shape[1]:
        return np.full(len(layout.rows), -1)
    slots = Layout(closures.periods)
    shortest = Layout(np.maximum(np.rint(periods[:, 0]), 1).astype(np.int64))
    short_slots = slots.by_row(shortest.starts) + slots.rows % slots.by_row(shortest.lengths)
    is_ever_open = np.bincount(short_slots, ~closures.is_closed) > 0
    long_ranks = nearest_ranks(periods, closures.periods.astype(np.float64))
    slot_ranks = np.where(is_ever_open[short_slots], slots.by_row(long_ranks), 0)

    is_past = layout.rows < layout.by_row(layout.lengths - h)
    is_closed = np.empty(len(is_past), dtype=bool)
    # A gap in a closed slot is closed too.
    was_closed = closures.closed_rows(replace(data, y=np.nan_to_num(data.y)))
    is_closed[is_past] = was_closed[ranges(data.offsets[:-1] + from_rows, data.lengths - from_rows)]
    is_closed[~is_past] = closures.closed_steps(data, data.offsets[1:], h).ravel()
    rows = layout.rows + layout.by_row(data.first_row + from_rows)
    row_slots = layout.by_row(slots.starts) + rows % layout.by_row(closures.periods)
    return np.where(is_closed, slot_ranks[row_slots], -1)
