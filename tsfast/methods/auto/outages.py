"""Runs of zeros in a series that is seldom near zero, as when a shop was shut."""

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.holidays import Holidays, named_days
from tsfast.data.panel import Panel, ranges
from tsfast.methods.auto import tuning


def _inner_runs_of_zeros(data: Panel, seen: Ints, series: Ints) -> tuple[Ints, Ints]:
    """Return the first place in `seen` and the length of each run of two or more that has ended."""
    is_zero = data.y[seen] == 0
    starts_series = np.diff(series, prepend=-1) > 0
    firsts = np.flatnonzero(starts_series | np.diff(is_zero, prepend=False))
    lengths = np.diff(firsts, append=len(seen))
    is_inner = ~starts_series[firsts] & ~np.append(starts_series[firsts[1:]], True)
    is_kept = is_zero[firsts] & is_inner & (lengths > 1)
    return firsts[is_kept], lengths[is_kept]


def _unlikely_runs(data: Panel) -> list[Ints]:
    """Return the positions of each run that the series' other low values make unlikely."""
    seen = np.flatnonzero(~np.isnan(data.y))
    series = data.series_of(seen + 1)
    firsts, lengths = _inner_runs_of_zeros(data, seen, series)
    counts = np.bincount(series, minlength=data.count)
    sizes = np.abs(data.y[seen])
    means = np.bincount(series, sizes / counts[series], data.count)
    lows = np.bincount(series, sizes <= tuning.OUTAGE_LOW_SHARE * means[series], data.count)
    run_series = series[firsts]
    other_lows = lows[run_series] - lengths + tuning.OUTAGE_PRIOR_LOWS
    chance_of_zero = other_lows / (counts[run_series] - lengths + 1)
    is_unlikely = counts[run_series] * chance_of_zero**lengths < tuning.OUTAGE_EXPECTED_RUNS
    positions = seen[ranges(firsts[is_unlikely], lengths[is_unlikely])]
    return np.split(positions, np.cumsum(lengths[is_unlikely]))[:-1]


def _recurs(y: Floats, rows: Ints, seasons: Floats) -> bool:
    """Return whether one series is also zero a season before or after some rows."""
    middle = int(rows[len(rows) // 2])
    lags = [round(season) for season in seasons.tolist() if season > len(rows)]
    others = [middle + side * lag for lag in lags for side in (1, -1)]
    return any(0 <= other < len(y) and y[other] == 0 for other in others)


def _has_a_cause(series: Panel, rows: Ints, holidays: Holidays | None) -> bool:
    """Return whether some rows of one series are holidays, or have unusual values in a column."""
    if holidays is not None and series.calendar is not None:
        days = series.calendar.days(int(rows[-1]) + 1)[rows]
        holiday_days = [day for day, _ in named_days(holidays, days[0], days[-1])]
        if np.isin(days, holiday_days).mean() >= tuning.OUTAGE_HOLIDAY_SHARE:
            return True
    x = np.nan_to_num(series.x[:, : len(series.y)])
    x = x / np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-300)
    rest = np.delete(x, rows, axis=1)
    differences = np.abs(x[:, rows].mean(axis=1) - rest.mean(axis=1))
    return bool((differences > tuning.OUTAGE_COLUMN_DEVIATIONS * rest.std(axis=1) + 1e-9).any())


def outages(data: Panel, seasons: Floats, holidays: Holidays | None) -> Flags:
    """Flag the runs of zeros that have ended, and that neither chance nor a known cause explains.

    `seasons` has a row of periods for each series, with 0 for none.
    """
    flags = np.zeros(len(data.y), dtype=bool)
    if not (data.y == 0).any():
        return flags
    may_have_a_cause = holidays is not None or len(data.x) > 0
    for run in _unlikely_runs(data):
        series = data.series_of(run[:1] + 1)
        first, end = data.offsets[series[0] : series[0] + 2]
        rows = run - first
        if not _recurs(data.y[first:end], rows, seasons[series[0]]):
            flags[run] = not (may_have_a_cause and _has_a_cause(data.take(series), rows, holidays))
    return flags
