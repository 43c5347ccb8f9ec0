"""Intervals for the next turn, from the errors on legs that had ended by the origin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import ErrorQueries, ErrorRecord
from tsfast.distributions.table import tails
from tsfast.kernels.errors import error_quantiles, normal_scores
from tsfast.turns.legs import Legs, Moments, Points

# The latest errors count, taken about two a leg: those of one leg tell much the same story.
_MEMORY = 500
_ERRORS_A_LEG = 2
_LEAST_SPREAD = 0.05  # in thresholds, so that a forecast of the extreme itself has a width


@dataclass(frozen=True)
class Bounded:
    """The forecast `point` of the next turn at each origin, and its bounds by level."""

    point: Points
    lower: dict[float, Points]
    upper: dict[float, Points]


def error_stride(legs: Legs) -> int:
    """Return the number of rows between the origins whose errors are kept."""
    return max(int(min(legs.mean_length / _ERRORS_A_LEG, len(legs.y) / _MEMORY)), 1)


def _spreads(legs: Legs, at: Moments, point: Points) -> Points:
    """Return the units in which the errors of a turn's level and row are measured.

    They grow with the threshold, and as for a random walk with the root of how far the forecast
    lies from the running extreme.
    """
    size = legs.sizes(at)
    further = np.abs(point.value - at.extreme) / size
    return Points(
        size * np.sqrt(further + _LEAST_SPREAD), np.sqrt(np.abs(point.index - at.extreme_at) + 1)
    )


def _remembered(known: Ints, count: int) -> Ints:
    """Return which of `count` errors are among the latest for any origin that knows `known`."""
    starts = np.bincount(np.maximum(known - _MEMORY, 0), minlength=count + 1)
    ends = np.bincount(known, minlength=count + 1)
    return np.flatnonzero((starts - ends).cumsum())


def bounded(
    forecast: Callable[[Legs, Moments], Points],
    legs: Legs,
    at: Moments,
    levels: Sequence[float],
    stride: int,
    *,
    consistent: bool,
) -> Bounded:
    """Forecast the next turn from ascending origins, with an interval for each level.

    The errors are those of `forecast` at every `stride`-th row of the legs that had ended.
    `consistent` leaves out of the intervals what the leg so far has ruled out.
    """
    point = forecast(legs, at)
    result = Bounded(point, {}, {})
    if not levels:
        return result
    examples = legs.examples(stride)
    known = np.searchsorted(examples.leg, at.leg)
    numbers = _remembered(known, len(examples.now))
    past = examples[numbers]
    predicted = forecast(legs, past)
    actual = legs.outcome(past)
    past_units = _spreads(legs, past, predicted)
    units = _spreads(legs, at, point)

    def widths(errors: Floats) -> Floats:
        """Return half widths by level and origin. What is ruled out is cut off afterwards."""
        record = ErrorRecord(errors[None], numbers, _MEMORY, evidence=-1)
        zeros = np.zeros_like(known)
        queries = ErrorQueries(known, zeros - 1, zeros + _MEMORY, zeros, np.ones(len(known)))
        scores = normal_scores(tails(level)[1] for level in levels)
        return error_quantiles(record, queries, scores[:, None], 1)[0][:, :, 0].T

    values = widths((actual.value - predicted.value) / past_units.value) * units.value
    # Rows are whole, so the fraction of a width covers nothing more.
    rows = widths((actual.index - predicted.index) / past_units.index) * units.index
    rows = np.floor(rows + 1e-9)
    for level, value, row in zip(levels, values, rows, strict=True):
        lower = Points(np.maximum(point.value - value, legs.rule.least), point.index - row)
        upper = Points(point.value + value, point.index + row)
        if consistent:
            lower, upper = _consistent(at, lower, upper)
        else:
            lower = Points(lower.value, np.maximum(lower.index, legs.last(at).index + 1))
        result.lower[level] = lower
        result.upper[level] = upper
    return result


def _consistent(at: Moments, lower: Points, upper: Points) -> tuple[Points, Points]:
    """Cut off the part of each interval that the leg so far has ruled out.

    The turn is the running extreme, or else it goes further and lies in the future.
    """
    top = at.kind > 0
    soonest = at.now + 1
    first = np.where(lower.index <= at.extreme_at, at.extreme_at, np.maximum(lower.index, soonest))
    return (
        Points(np.where(top, np.maximum(lower.value, at.extreme), lower.value), first),
        Points(
            np.where(top, upper.value, np.minimum(upper.value, at.extreme)),
            np.maximum(upper.index, soonest),
        ),
    )
