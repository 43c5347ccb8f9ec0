"""Averages two quantile functions: one given at knots, and one from past errors.

The knots are the quantiles at the fixed probabilities `KNOTS`. docs/distributions.md has the
equations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import erfc

import numpy as np

from tsfast._protocol import Distribution, Draws
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import KNOTS
from tsfast.kernels.errors import normal_scores

# The table of quantiles reaches this normal score, beyond the outermost knots.
_FURTHEST_SCORE = 3.3
_SCORES = np.array([-_FURTHEST_SCORE, *normal_scores(KNOTS), _FURTHEST_SCORE])
_MIDDLE = len(_SCORES) // 2
_CHANCES_ABOVE_SCORES = np.array([erfc(score / 2**0.5) / 2 for score in _SCORES])
# The normal distribution's upper tail, to be interpolated.
_FINE_SCORES = np.linspace(-4, 4, 801)
_CHANCES_ABOVE_FINE = np.array([erfc(score / 2**0.5) / 2 for score in _FINE_SCORES])
# With so many independent errors, their spread has at least half of the weight.
_MANY_ERRORS = 30
# A stretch moves a quantile less and less, until its tail is so many times the jump's chance.
_STRETCH_FADED_AT = 1.5
# A threshold beside a table with no width is taken to lie so many of its intervals away.
_FAR_OUTSIDE = 9
_LARGEST = 1e305  # sums of a few such values stay finite


def _with_normal_moments(shares: Floats) -> Floats:
    """Adjust the knots' shares, as little as can be, to give a normal's moments 0, 2 and 4."""
    powers = _SCORES[1:-1] ** np.array([[0], [2], [4]])
    shortfall = np.array([1, 1, 3]) - powers @ shares
    return shares * (1 + np.linalg.solve(powers * shares @ powers.T, shortfall) @ powers)


# Each knot stands for the probabilities that are nearest to it, which cuts a long tail short.
NEAREST_SHARES = np.diff([0, *np.convolve(KNOTS, [0.5, 0.5], "valid"), 1])
# These allow for such a tail. Rounding makes them the same on every platform.
TAILED_SHARES = _with_normal_moments(NEAREST_SHARES).round(12)


def mean_of_knots(knots: Floats, shares: Floats = NEAREST_SHARES) -> Floats:
    """Return the mean of quantiles whose last axis is by knot."""
    return np.einsum("...k,k->...", knots, shares)


@dataclass(frozen=True)
class Stretch:
    """The chance, at each origin, that the whole forecast moves by a jump."""

    jumps: Floats
    chances: Floats

    def moves(self) -> Floats:
        """Return how far each quantile moves, with shape (n_origins, n_scores).

        It moves all the way deep in the tail that the chance covers, and less near its edge.
        """
        is_upward = self.jumps[:, None] > 0
        tails = np.where(is_upward, _CHANCES_ABOVE_SCORES, 1 - _CHANCES_ABOVE_SCORES)
        chances = np.maximum(self.chances, 1e-9)[:, None]
        return self.jumps[:, None] * (_STRETCH_FADED_AT - tails / chances).clip(0, 1)


@dataclass(frozen=True)
class Blended:
    """A weighted mean of quantiles that members give and of quantiles from past errors.

    `knots` returns the former, with shape (n_origins, h, n_knots) and already multiplied by their
    share, `weights`. `error_counts` is about how many errors `from_errors` rests on at each origin.
    Between knots and beyond them, a quantile is linear in its normal score.
    """

    mean: Floats
    knots: Callable[[], Floats]
    weights: Floats
    error_counts: Ints
    from_errors: Distribution
    stretch: Stretch | None = None

    def _extended_knots(self) -> Floats:
        """Return the knots at all the scores, going on straight past the outermost two."""
        knots = self.knots().swapaxes(1, 2)
        further = (_FURTHEST_SCORE - _SCORES[-2]) / (_SCORES[-2] - _SCORES[-3])
        ends = knots[:, [0, -1]] * (1 + further) - knots[:, [1, -2]] * further
        return np.concatenate([ends[:, :1], knots, ends[:, 1:]], axis=1)

    def _error_quantiles(self) -> Floats:
        """Return the quantiles from past errors at all the scores, with a cautious median.

        The errors' skew lasts, but their bias was that of a fit to half the data. So the median's
        shift from the forecast is worked out with their mean and without, and the smaller is used.
        If the two differ in sign, there is no shift.
        """
        quantiles, _ = self.from_errors.evaluate(_SCORES[:, None])
        quantiles.clip(-_LARGEST, _LARGEST, out=quantiles)
        forecast = self.from_errors.mean
        median = quantiles[:, _MIDDLE].copy()
        with_bias = median - forecast
        without_bias = median - mean_of_knots(quantiles[:, 1:-1].swapaxes(1, 2))
        shift = np.clip(0, np.minimum(with_bias, without_bias), np.maximum(with_bias, without_bias))
        quantiles += (forecast + shift - median)[:, None]
        return quantiles

    @cached_property
    def _table(self) -> Floats:
        """The blended quantiles, with shape (n_origins, n_scores, h)."""
        knots = self._extended_knots()
        errors = self._error_quantiles()
        knots_median = knots[:, _MIDDLE, None]
        errors_median = errors[:, _MIDDLE, None]
        # The errors' weight is w in the median. In the spread it is max(w², m² / (m² + 30²)), where
        # m is w times their number over the step: a few errors fix a median better than a tail.
        weight = 1 - self.weights[:, None]
        evidence = weight * self.error_counts[:, None, None] / np.arange(1, errors.shape[2] + 1)
        spread_weight = np.maximum(weight**2, evidence**2 / (evidence**2 + _MANY_ERRORS**2))
        with np.errstate(all="ignore"):
            knots_factor = np.where(weight < 1, (1 - spread_weight) / (1 - weight), 0)
        table = knots_median + weight * errors_median + knots_factor * (knots - knots_median)
        table += spread_weight * (errors - errors_median)
        return table if self.stretch is None else table + self.stretch.moves()[..., None]

    def _at(self, places: Ints) -> Floats:
        """Return the table at some of its scores, which are given for each step or once for all."""
        if places.shape[1] == 1:
            return self._table[:, places[:, 0]]
        return self._table[:, places, np.arange(self.mean.shape[1])]

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the quantiles at normal scores, and the chances of lying above any thresholds."""
        below = (_SCORES.searchsorted(scores) - 1).clip(0, len(_SCORES) - 2)
        share = (scores - _SCORES[below]) / np.diff(_SCORES)[below]
        low = self._at(below)
        high = self._at(below + 1)
        chances = np.empty(0) if thresholds is None else self._chances_above(thresholds)
        return low + share * (high - low), chances

    def _chances_above(self, thresholds: Floats) -> Floats:
        passed = np.count_nonzero(self._table <= thresholds[:, None], axis=1)
        below = (passed - 1).clip(0, len(_SCORES) - 2)
        low = np.take_along_axis(self._table, below[:, None], 1)[:, 0]
        high = np.take_along_axis(self._table, below[:, None] + 1, 1)[:, 0]
        outside = np.where(passed > 0, _FAR_OUTSIDE, -_FAR_OUTSIDE)
        with np.errstate(all="ignore"):
            share = np.where(high > low, (thresholds - low) / (high - low), outside)
        scores = _SCORES[below] + share * np.diff(_SCORES)[below]
        return np.interp(scores, _FINE_SCORES, _CHANCES_ABOVE_FINE)

    def draw_scores(self, count: int, draws: Draws, origin: int, h: int) -> Floats:
        """Draw normal scores by path and step, correlated as the past errors are."""
        return self.from_errors.draw_scores(count, draws, origin, h)
