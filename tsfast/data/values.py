"""Small functions of values with gaps."""

import numpy as np

from tsfast.base.checks import Floats, Ints


def spread_of(deviations: Floats) -> float:
    """The root mean square, free of overflow. 0 if there is nothing to measure."""
    sizes = np.abs(deviations[~np.isnan(deviations)])
    largest = float(sizes.max(initial=0))
    return largest * float(np.sqrt(np.mean((sizes / largest) ** 2))) if largest else 0.0


def following(y: Floats, origins: Ints, h: int) -> Floats:
    """The h values after each origin; NaN past the end."""
    first = min(int(origins.min(initial=len(y))), len(y))
    padded = np.append(y[first:], np.full(h, np.nan))
    windows = np.ndarray((len(padded) - h + 1, h), np.float64, padded, 0, (8, 8))
    return windows[np.minimum(origins, len(y)) - first]


def gaps_before(y: Floats, origins: Ints) -> Ints:
    """How many values are missing just before each origin."""
    if not np.isnan(y[origins - 1]).any():
        return np.zeros(len(origins), dtype=np.int64)
    ends = np.append(0, np.flatnonzero(~np.isnan(y)) + 1)
    return origins - ends[ends.searchsorted(origins, side="right") - 1]


def last_seen(y: Floats, origins: Ints) -> Floats:
    """The last observation before each origin; NaN if there is none."""
    return y[np.maximum(origins - gaps_before(y, origins) - 1, 0)]


def _stretch_means(y: Floats) -> Floats:
    """Of five stretches, in standard deviations from the mean."""
    seen = y[~np.isnan(y)] / 2
    away = seen - np.sum(seen / max(len(seen), 1))
    if len(seen) < 10 or not (unit := spread_of(away)):
        return np.zeros(5)
    return np.array([each.mean() for each in np.array_split(away / unit, 5)])


def trends(y: Floats) -> bool:
    """Whether the level keeps moving one way, by enough to matter."""
    means = _stretch_means(y)
    return bool(abs(np.sign(np.diff(means)).sum()) == 4 and np.mean(means**2) > 0.1)


def drifts(y: Floats) -> bool:
    """Whether the level trends, or wanders far."""
    return trends(y) or bool(np.mean(_stretch_means(y) ** 2) > 0.45)
