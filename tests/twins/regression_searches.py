"""The searches of a regression's errors for dates and for shifts of level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import Kind, Part, SettingField
from twins.regression_terms import Series, date_labels

_DATE_HURDLES = (3.4, 3.1, 3.3, 3.3, 3.5, 3.3, 4.0, 4.2)


def _daily_errors(series: Series, errors: Floats) -> tuple[Ints, Floats]:
    """Return the days that have an error, and their mean errors about a slow level."""
    is_seen = ~np.isnan(errors)
    days, places = np.unique(series.days[:-1][is_seen], return_inverse=True)
    means = np.bincount(places, errors[is_seen]) / np.bincount(places)
    blocks = max(len(days) // 28, 2)
    edges = len(days) * np.arange(1, blocks) // blocks
    levels = np.array([np.median(block) for block in np.split(means, edges)])
    positions = (np.arange(len(days)) + 0.5) * blocks / len(days) - 0.5
    left = positions.clip(0, blocks - 2).astype(np.int64)
    return days, means - levels[left] - (positions - left) * np.diff(levels)[left]


def screened_dates(series: Series, errors: Floats) -> list[tuple[Floats, float]]:
    """Return the group and the rough effect of each date that the errors show."""
    days, means = _daily_errors(series, errors)
    labels = date_labels(days)
    deviation = np.sqrt(np.mean(means**2))
    if series.settings[SettingField.IS_ROBUST]:
        deviation = 1.48 * np.median(np.abs(means))
    limit = 3.5 * max(deviation, 1e-3)
    dates: list[tuple[Floats, float]] = []
    while len(days) >= 56 and len(dates) < 60:
        clipped = means.clip(-limit, limit)
        scores = np.zeros((len(labels), 420))
        for kind, hurdle in enumerate(_DATE_HURDLES):
            counts = np.bincount(labels[kind] + 1, minlength=421)[1:]
            totals = np.bincount(labels[kind] + 1, clipped, 421)[1:]
            sums = np.bincount(labels[kind] + 1, means, 421)[1:]
            explained = sums**2 / np.maximum(counts, 1)
            scatter = np.bincount(labels[kind] + 1, means**2, 421)[1:] - explained
            is_steady = (counts >= 2) & (explained * (counts - 1) >= 2.5**2 * scatter)
            scores[kind] = is_steady * totals**2 / np.maximum(counts, 1) / hurdle**2
        if scores.max() <= max(np.mean(clipped**2), 1e-6):
            break
        kind, label = np.argwhere(scores >= scores.max() * (1 - 1e-9))[0]
        effect = means[labels[kind] == label].mean()
        means[labels[kind] == label] -= effect
        row = np.array([Kind.DATE, 1, kind, label, Kind.ONE, 1, 0, 0, Part.DATES, 4, 1, 0], float)
        dates.append((row, effect))
    return dates


def _change(values: Floats, place: int, window: int) -> float:
    return float(
        values[place : place + window].mean() - values[max(place - window, 0) : place].mean()
    )


def _scatter(values: Floats) -> float:
    return float(np.abs(values - values.mean()).mean())


def _largest_change(
    series: Series, rows: Ints, values: Floats, window: int
) -> tuple[float, int, float]:
    """Return its score, of which 1 passes, its place and its size."""
    places = np.arange(3, len(values) - 2)
    changes = np.array([_change(values, place, window) for place in places.tolist()])
    drift = np.median(changes)
    shortest = np.minimum(places, len(values) - places).clip(0, window)
    sizes = np.abs(changes - drift) * np.sqrt(2 * shortest / (shortest + window))
    best = int(np.argmax(sizes >= sizes.max() * (1 - 1e-9)))
    others = np.sort(sizes[np.abs(places - places[best]) >= window])
    size = changes[best] - drift
    span = max(4 * window, 2 * int(series.settings[SettingField.SPREAD_PERIOD]))
    before = values[max(places[best] - span, 0) : places[best]]
    after = values[places[best] :][:span]
    is_calm = _scatter(after) <= 0.1 * abs(size) + 1.5 * _scatter(before)
    stays = (
        len(after) >= 5 and (after.mean() - before.mean() - drift * span / window) / size >= 0.65
    )
    if len(others) < 2 * window or not (is_calm and stays):
        return 0, 0, 0
    season = series.settings[SettingField.LONG_SEASON]
    is_round = np.abs(np.abs(rows - rows[places[best]]) - season) <= 1 + season // 100
    echoes = [
        _change(values, place, window) for place in np.flatnonzero(is_round).tolist() if place
    ]
    if season > 2 * window and any(echo / size > 0.5 for echo in echoes):
        return 0, 0, 0
    limit = 3 * (1 + 2 * window / len(others)) * others[len(others) * 9 // 10] + 1e-3
    return sizes[best] / limit, places[best], size


def screened_shifts(
    series: Series, errors: Floats, fitted: list[Floats]
) -> list[tuple[Floats, float]]:
    """Return the group and the rough effect of each shift that the errors show."""
    rows = series.rows[~np.isnan(errors)]
    values = errors[~np.isnan(errors)]
    settling = 2 * int(series.settings[SettingField.SPREAD_PERIOD])
    taken = [group[2] for group in fitted if group[0] == Kind.STEP]
    windows = [8, 24, 72]
    if series.settings[SettingField.IS_ROBUST]:
        values = np.pad(np.median(sliding_window_view(values, 3), axis=1), 1, "edge")
        windows.insert(0, 3)
    shifts: list[tuple[Floats, float]] = []
    while len(shifts) < 6:
        changes = [
            _largest_change(series, rows, values, window)
            for window in windows
            if 4 * window <= len(values)
        ]
        score, place, size = max(changes, default=(0, 0, 0))
        if score <= 1 or any(abs(other - rows[place]) < settling for other in taken):
            break
        taken.append(rows[place])
        values[:place] += size
        row = np.array(
            [Kind.STEP, 1, rows[place], 0, Kind.ONE, 1, 0, 0, Part.SHIFTS, 4, 1, 0], float
        )
        shifts.append((row, size))
    return shifts
