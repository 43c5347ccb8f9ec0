"""The mean of two quantile functions: one given by its knots, and any other."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import erfc

import numpy as np

from tsfast._protocol import Distribution, Draws
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import KNOTS
from tsfast.kernels.errors import normal_scores

_FURTHEST = 3.3
_SCORES = np.array([-_FURTHEST, *normal_scores(KNOTS), _FURTHEST])
_MANY_ERRORS = 30
_MIDDLE = len(_SCORES) // 2
_FINE = np.linspace(-4, 4, 801)
_ABOVE = np.array([erfc(each / 2**0.5) / 2 for each in _FINE])
_TAILS = np.array([erfc(score / 2**0.5) / 2 for score in _SCORES])
_LARGEST = 1e305


def _with_normal_moments(shares: Floats) -> Floats:
    """Return the nearest shares under which the knots' normal scores have the right even moments,
    up to the fourth."""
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
    """By origin, a chance that the whole forecast moves by a jump."""

    jumps: Floats
    chances: Floats

    def moves(self) -> Floats:
        """Return how far each quantile moves, by origin and score: all the way in the tail that the
        chance covers, and less near its edge."""
        beyond = np.where(self.jumps[:, None] > 0, _TAILS, 1 - _TAILS)
        reach = np.maximum(self.chances, 1e-9)[:, None]
        return self.jumps[:, None] * (1.5 - beyond / reach).clip(0, 1)


@dataclass(frozen=True)
class Blended:
    """`knots` gives its own by origin, step and knot, already times their share, `weights`.
    `errors` is by origin about how many `other` rests on. Between knots and beyond them, a quantile
    is linear in its normal score."""

    mean: Floats
    knots: Callable[[], Floats]
    weights: Floats
    errors: Ints
    other: Distribution
    stretch: Stretch | None = None

    @cached_property
    def _table(self) -> Floats:
        """By origin, score and step."""
        knots, other = self.knots().swapaxes(1, 2), self.other.evaluate(_SCORES[:, None])[0]
        further = (_FURTHEST - _SCORES[-2]) / (_SCORES[-2] - _SCORES[-3])
        ends = knots[:, [0, -1]] * (1 + further) - knots[:, [1, -2]] * further
        knots = np.concatenate([ends[:, :1], knots, ends[:, 1:]], axis=1)
        other = other.clip(-_LARGEST, _LARGEST, out=other)
        # The skew of past errors lasts, but their bias was that of a fit to half the data. So the
        # median leaves the forecast only as far as it does both with the bias and without.
        median = other[:, _MIDDLE].copy()
        moves = median - self.other.mean, median - mean_of_knots(other[:, 1:-1].swapaxes(1, 2))
        move = np.clip(0, np.minimum(*moves), np.maximum(*moves))
        other += (self.other.mean + move - median)[:, None]
        rest, middle = 1 - self.weights[:, None], slice(_MIDDLE, _MIDDLE + 1)
        # Past errors have less say in the spread than in the median, unless they are many.
        errors = rest * self.errors[:, None, None] / np.arange(1, other.shape[2] + 1)
        say = np.maximum(rest**2, errors**2 / (errors**2 + _MANY_ERRORS**2))
        with np.errstate(all="ignore"):
            widening = np.where(rest < 1, (1 - say) / (1 - rest), 0)
        medians = knots[:, middle] + rest * other[:, middle]
        table = medians + widening * (knots - knots[:, middle]) + say * (other - other[:, middle])
        return table if self.stretch is None else table + self.stretch.moves()[..., None]

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        table, steps = self._table, np.arange(self.mean.shape[1])
        below = (_SCORES.searchsorted(scores) - 1).clip(0, len(_SCORES) - 2)
        share = (scores - _SCORES[below]) / np.diff(_SCORES)[below]
        low, high = (
            (table[:, at[:, 0]] if at.shape[1] == 1 else table[:, at, steps])
            for at in (below, below + 1)
        )
        return low + share * (high - low), np.empty(0) if thresholds is None else self._chances(
            thresholds
        )

    def _chances(self, thresholds: Floats) -> Floats:
        passed = np.count_nonzero(self._table <= thresholds[:, None], axis=1)
        below = (passed - 1).clip(0, len(_SCORES) - 2)
        low, high = (
            np.take_along_axis(self._table, at[:, None], 1)[:, 0] for at in (below, below + 1)
        )
        with np.errstate(all="ignore"):
            share = np.where(high > low, (thresholds - low) / (high - low), np.where(passed, 9, -9))
        return np.interp(_SCORES[below] + share * np.diff(_SCORES)[below], _FINE, _ABOVE)

    def draw_scores(self, count: int, draws: Draws, origin: int, h: int) -> Floats:
        """Return the scores of `other`, which alone has errors on record."""
        return self.other.draw_scores(count, draws, origin, h)
