"""Lays out a panel's values, columns, days and holidays as the regression's kernel reads them."""

import numpy as np

from tsfast.base.by_series import offsets_of
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.regression_specs import GroupField, Kind, RegressionRows
from tsfast.data.holidays import HolidayNames
from tsfast.data.panel import Panel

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
    holiday_days = days[:0]
    holiday_names = days[:0]
    if holidays is not None and len(days):
        days_a_row = int(np.diff(days).max(initial=0))
        margin = min(2 * days_a_row + 7, _HOLIDAY_MARGIN)
        holiday_days, holiday_names = holidays.table(days.min() - margin, days.max() + margin)
    return RegressionRows(
        laid_out, x, offsets, days, day_starts, holiday_days, holiday_names, data.first_row
    )


def reads_days(groups: Floats) -> Flags:
    """Flag the groups that need the days of the rows."""
    kinds = groups[:, [GroupField.LEFT_KIND, GroupField.RIGHT_KIND]]
    return np.count_nonzero((kinds >= Kind.WEEKDAYS.value) & (kinds <= Kind.DATE.value), axis=1) > 0
