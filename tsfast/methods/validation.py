"""Scores forecasts inside the training data, so that settings can be compared on them.

Near and far steps count alike: each band of steps has one vote.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.compose.ensemble import BAND_STARTS
from tsfast.data.values import following, spread_of


def spread_origins(first: int, end: int, count: int) -> Ints:
    """Up to `count` origins of [first, end). Golden-ratio spacing falls in step with no season."""
    if count >= end - first:
        return np.arange(first, end, dtype=np.int64)
    spots = np.arange(count) * 0.6180339887498949 % 1 * (end - first)
    return first + np.unique(spots.astype(np.int64))


@dataclass(frozen=True)
class Outcome:
    """`errors` has a row for each origin and a column for each band of steps."""

    errors: Floats

    @property
    def bands(self) -> Floats:
        means: Floats = self.errors.mean(axis=0) + 1e-9
        return means

    @property
    def loss(self) -> float:
        return float(np.log(self.bands).mean())

    def beats(self, other: "Outcome", margin: float) -> bool:
        """By `margin` in log error, and by half a standard error of the difference as well."""
        differences = (self.errors / self.bands - other.errors / other.bands).mean(axis=1)
        doubt = 0.5 * float(differences.std()) / len(differences) ** 0.5
        return self.loss < other.loss - margin - doubt


class Validation:
    def __init__(self, y: Floats, origins: Ints, h: int, power: float = 1.0) -> None:
        self.power = power  # that errors are raised to
        actual = following(y, origins, h)
        answered = ~np.isnan(actual).all(axis=1)
        self.origins, self.actual, self.h = origins[answered], actual[answered], h
        self.starts = [start for start in BAND_STARTS if start < h]
        self.middle = float(np.median(y[~np.isnan(y)]))
        self.unit = spread_of(y - self.middle) or abs(self.middle) or 1.0

    def outcome(self, forecasts: Floats, rows: Any = slice(None)) -> Outcome:
        with np.errstate(over="ignore"):
            errors = np.minimum(np.abs(forecasts / self.unit - self.actual[rows] / self.unit), 1e6)
        sums = np.add.reduceat(np.nan_to_num(errors), self.starts, axis=1)
        return Outcome((sums / np.diff([*self.starts, self.h])) ** self.power)
