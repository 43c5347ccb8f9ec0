"""Measures and looks up values among which NaN marks a gap."""

import numpy as np

from tsfast.base.checks import Floats, Ints

# A change of level is judged by the means of so many stretches of the series.
_STRETCHES = 5
# The least shares of the variance that those means must explain, for a trend and for wandering.
# Means that all move one way are evidence already, so a trend needs less.
_TREND_SHARE = 0.1
_WANDER_SHARE = 0.45


def spread_of(deviations: Floats) -> float:
    """Return the root mean square, free of overflow, or 0 if there is nothing to measure."""
    sizes = np.abs(deviations[~np.isnan(deviations)])
    largest = float(sizes.max(initial=0))
    return largest * float(np.sqrt(np.mean((sizes / largest) ** 2))) if largest else 0.0


def following(y: Floats, origins: Ints, h: int) -> Floats:
    """Return the h values after each origin, as (n_origins, h), with NaN past the end."""
    first = min(int(origins.min(initial=len(y))), len(y))
    padded = np.append(y[first:], np.full(h, np.nan))
    # This is `sliding_window_view` without the cost of its checks.
    windows = np.ndarray((len(padded) - h + 1, h), np.float64, padded, 0, (8, 8))
    return windows[np.minimum(origins, len(y)) - first]


def gaps_before(y: Floats, origins: Ints) -> Ints:
    """Count the values that are missing just before each origin."""
    if not np.isnan(y[origins - 1]).any():
        return np.zeros(len(origins), dtype=np.int64)
    ends = np.append(0, np.flatnonzero(~np.isnan(y)) + 1)
    return origins - ends[ends.searchsorted(origins, side="right") - 1]


def last_seen(y: Floats, origins: Ints) -> Floats:
    """Return the last observation before each origin, or NaN if there is none."""
    return y[np.maximum(origins - gaps_before(y, origins) - 1, 0)]


def _stretch_means(y: Floats) -> Floats:
    """Return the mean of each stretch, in standard deviations from the series' mean."""
    halves = y[~np.isnan(y)] / 2  # halves keep every difference finite
    deviations = halves - np.sum(halves / max(len(halves), 1))
    if len(halves) < 2 * _STRETCHES or not (unit := spread_of(deviations)):
        return np.zeros(_STRETCHES)
    return np.array([stretch.mean() for stretch in np.array_split(deviations / unit, _STRETCHES)])


def trends(y: Floats) -> bool:
    """Return whether the level keeps moving one way, by enough to matter."""
    means = _stretch_means(y)
    moves_one_way = abs(np.sign(np.diff(means)).sum()) == _STRETCHES - 1
    return bool(moves_one_way and np.mean(means**2) > _TREND_SHARE)


def drifts(y: Floats) -> bool:
    """Return whether the level trends, or wanders far."""
    return trends(y) or bool(np.mean(_stretch_means(y) ** 2) > _WANDER_SHARE)
