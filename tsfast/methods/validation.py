"""Scores forecasts inside the training data, so that settings can be compared on them.

Near and far steps count alike: each band of steps has one vote.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.compose.ensemble import BAND_STARTS
from tsfast.data.values import following, spread_of

_GOLDEN_FRACTION = 0.6180339887498949  # (sqrt(5) - 1) / 2
# Errors are in units of the series' spread. These bounds keep their logs and their means finite.
_LEAST_MEAN_ERROR = 1e-9
_LARGEST_ERROR = 1e6
# A rival has to win by so many standard errors, so that luck seldom unseats a simpler setting.
_STANDARD_ERRORS_TO_WIN = 0.5


def spread_origins(first: int, end: int, count: int) -> Ints:
    """Return up to `count` ascending origins, spread over [first, end).

    They are spaced by the golden ratio, which falls in step with no season.
    """
    if count >= end - first:
        return np.arange(first, end, dtype=np.int64)
    spots = np.arange(count) * _GOLDEN_FRACTION % 1 * (end - first)
    return first + np.unique(spots.astype(np.int64))


@dataclass(frozen=True)
class Outcome:
    """The errors of one setting, with a row for each origin and a column for each band of steps."""

    errors: Floats

    @property
    def bands(self) -> Floats:
        """The mean error in each band of steps."""
        means: Floats = self.errors.mean(axis=0) + _LEAST_MEAN_ERROR
        return means

    @property
    def loss(self) -> float:
        """The mean of the bands' log errors, in which each band has one vote."""
        return float(np.log(self.bands).mean())

    def beats(self, other: "Outcome", margin: float) -> bool:
        """Return whether the loss is below another's by `margin` plus half a standard error."""
        differences = (self.errors / self.bands - other.errors / other.bands).mean(axis=1)
        doubt = _STANDARD_ERRORS_TO_WIN * float(differences.std()) / len(differences) ** 0.5
        return self.loss < other.loss - margin - doubt


class Validation:
    """The values that followed some origins, against which forecasts are scored.

    Origins that no value follows are dropped. Errors are measured in `unit`, the series' spread
    about its median, and each band's mean error is raised to `power`.
    """

    def __init__(self, y: Floats, origins: Ints, h: int, power: float = 1.0) -> None:
        self.power = power
        actual = following(y, origins, h)
        has_actual = ~np.isnan(actual).all(axis=1)
        self.origins = origins[has_actual]
        self.actual = actual[has_actual]
        self.h = h
        self.starts = [start for start in BAND_STARTS if start < h]
        self.middle = float(np.median(y[~np.isnan(y)]))
        self.unit = spread_of(y - self.middle) or abs(self.middle) or 1.0

    def outcome(self, forecasts: Floats, rows: Any = slice(None)) -> Outcome:
        """Score forecasts of shape (n_origins, h). `rows` picks the origins that they are from."""
        with np.errstate(over="ignore"):
            errors = np.abs(forecasts / self.unit - self.actual[rows] / self.unit)
        errors = np.minimum(errors, _LARGEST_ERROR)
        sums = np.add.reduceat(np.nan_to_num(errors), self.starts, axis=1)
        return Outcome((sums / np.diff([*self.starts, self.h])) ** self.power)
