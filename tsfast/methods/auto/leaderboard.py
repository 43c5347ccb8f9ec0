"""How Auto's members did, and the weights that follow."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.compose.ensemble import BAND_STARTS
from tsfast.data.panel import Panel, ranges

if TYPE_CHECKING:
    import pandas as pd

_GOLDEN = 0.6180339887498949
_FURTHEST, _LATEST = 64, 1500
_BORROWED = 0.7  # of a band's log error, from the mean over all the bands
_LEAST_WEIGHT = 0.02


class TrialDesign(NamedTuple):
    """How many origins a trial has, and the `part`-th at the end of a series in which they lie."""

    rows_an_origin: int
    fewest: int
    most: int
    part: int


# Errors only tilt a short series' weights, so more origins than these do not improve its forecast.
QUICK_TRIAL = TrialDesign(rows_an_origin=10, fewest=3, most=16, part=2)
# A specialist can take all the weight, and is tried on rows that it has not seen.
THOROUGH_TRIAL = TrialDesign(rows_an_origin=6, fewest=4, most=64, part=4)


@dataclass(frozen=True)
class Trial:
    """Ascending origins late in each series, each with a step in each band."""

    data: Panel
    origins: Ints
    steps: Ints

    @staticmethod
    def of(data: Panel, seasons: Floats, design: TrialDesign) -> "Trial":
        lengths = data.lengths - data.nth(~np.isnan(data.y))
        spans = np.minimum(lengths // design.part, _LATEST)
        counts = (lengths // design.rows_an_origin).clip(design.fewest, design.most)
        numbers, series = ranges(0 * counts, counts), np.arange(data.count).repeat(counts)
        # Golden-ratio spacing falls in step with no season.
        back = 1 + ((numbers + 1) * _GOLDEN % 1 * spans[series]).astype(np.int64)
        origins = np.unique((data.offsets[series + 1] - back)[spans[series] > 0])
        series = data.series_of(origins)
        room = data.offsets[series + 1] - origins
        reach = np.minimum(
            np.maximum(2 * seasons, lengths // 30).clip(16, _FURTHEST)[series].astype(np.int64),
            room,
        )
        firsts, ends = (
            np.array(BAND_STARTS),
            np.minimum([*BAND_STARTS[1:], _FURTHEST], reach[:, None]),
        )
        steps = firsts + 1 + (room[:, None] * _GOLDEN % 1 * (ends - firsts)).astype(np.int64)
        return Trial(data, origins, np.where(ends > firsts, steps, 0))

    @property
    def h(self) -> int:
        return int(self.steps.max(initial=1))

    @property
    def counts(self) -> Ints:
        """The number of origins in each series."""
        return np.bincount(self.data.series_of(self.origins), minlength=self.data.count)

    def picked(self, forecasts: Floats) -> Floats:
        """From all the steps to the trial's own."""
        return np.take_along_axis(forecasts, np.maximum(self.steps - 1, 0), axis=1)

    def placed(self, forecasts: Floats) -> Floats:
        """From the trial's own steps to all."""
        found = np.zeros((len(self.origins), self.h + 1))
        np.put_along_axis(found, self.steps, forecasts, axis=1)
        return found[:, 1:]

    def typical_errors(self, forecasts: Floats) -> Floats:
        """By member, for one series: the mean logarithm, which a few lost paths hardly move."""
        actual = self.picked(self.data.following(self.origins, self.h))
        known = (self.steps > 0) & ~np.isnan(actual)
        sizes = np.nan_to_num(np.abs(forecasts[:, known] / 2 - actual[known] / 2), nan=1e300)
        return np.log(sizes + 0.3 * np.median(sizes, axis=1, keepdims=True) + 1e-300).mean(axis=1)

    def errors(self, forecasts: Floats) -> Floats:
        """By series, member and band, from forecasts by member, origin and band: the geometric mean
        of the mean and the root mean square error. A band without any takes the one before it."""
        data, actual = self.data, self.picked(self.data.following(self.origins, self.h))
        known, series = (self.steps > 0) & ~np.isnan(actual), data.series_of(self.origins)
        lows, highs = (each.reduceat(data.y, data.offsets[:-1]) for each in (np.fmin, np.fmax))
        units = np.where(highs > lows, highs - lows, np.where(np.abs(highs) > 0, np.abs(highs), 1))
        with np.errstate(over="ignore"):
            sizes = np.abs(forecasts / units[series, None] - actual / units[series, None])
        sizes = np.where(known, np.fmin(sizes, 1e6), 0)
        edges = series.searchsorted(np.arange(data.count + 1))
        sums, some = (
            np.zeros((3, len(forecasts), data.count, len(BAND_STARTS))),
            edges[1:] > edges[:-1],
        )
        for total, each in zip(sums, (known * np.ones_like(sizes), sizes, sizes**2), strict=True):
            total[:, some] = np.add.reduceat(each, edges[:-1][some], axis=1) if some.any() else 0
        counts = np.maximum(sums[0], 1)
        found = np.sqrt(sums[1] / counts * np.sqrt(sums[2] / counts)) + 1e-9
        for band in range(1, len(BAND_STARTS)):
            found[..., band] = np.where(
                sums[0, ..., band] >= 3, found[..., band], found[..., band - 1]
            )
        return found.swapaxes(0, 1) * units[:, None, None]


def weights_by_error(errors: Floats, priors: Floats, lengths: Ints, origins: Ints) -> Floats:
    """By series, member and band. A short trial is noisy, so it only tilts the priors."""
    # Each member is taken to have made one more error, as large as the second best's, so that
    # luck at a few origins counts for little.
    unseen = np.sort(errors, axis=1)[:, 1:2] / np.sqrt(np.maximum(origins, 1))[:, None, None]
    logs = np.log(np.maximum(np.hypot(errors, unseen), 5e-324))
    logs = (1 - _BORROWED) * logs + _BORROWED * logs.mean(axis=2, keepdims=True)
    sharpness = (3 * lengths / (lengths + 300))[:, None, None]
    least = np.where(priors[:, :, None] > 0, logs, np.inf).min(axis=1, keepdims=True)
    worse = np.maximum(logs - least, 0)
    odds = priors[:, :, None] * np.exp(-sharpness * worse - 1.5 * worse**2)
    weights = np.maximum(odds / odds.sum(axis=1, keepdims=True) - _LEAST_WEIGHT, 0)
    return weights / weights.sum(axis=1, keepdims=True)


@record("leaderboards")
@dataclass(frozen=True)
class Leaderboard:
    """The members' errors and weights, by series, member and band of steps.

    `took_part` flags, by series and member, those that were in the running.
    """

    names: list[str]
    errors: BySeries[Floats]
    weights: BySeries[Floats]
    took_part: BySeries[Flags]

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each band of steps and member, of the first series."""
        import pandas as pd

        shown = np.flatnonzero(self.took_part[0])
        starts = BAND_STARTS[: self.errors.shape[2]]
        steps = [f"{first + 1}-{end}" for first, end in pairwise(starts)]
        steps = [band.replace("1-1", "1") for band in steps] + [f"{starts[-1] + 1} on"]
        return pd.DataFrame(
            {
                "steps": np.repeat(steps, len(shown)),
                "model": [self.names[member] for member in shown] * len(steps),
                "error": self.errors[0, shown].T.ravel(),
                "weight": self.weights[0, shown].T.ravel(),
            }
        )
