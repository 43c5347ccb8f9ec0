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
_LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class Bounded:
    """The next turn at each origin, and by level its bounds."""

    point: Points
    lower: dict[float, Points]
    upper: dict[float, Points]


def error_stride(legs: Legs) -> int:
    """The rows between the origins whose errors are kept."""
    return max(int(min(legs.mean_length / _ERRORS_A_LEG, len(legs.y) / _MEMORY)), 1)


def _spreads(legs: Legs, at: Moments, point: Points) -> Points:
    """What errors are measured in. They grow with the threshold, and with how far the forecast
    lies from the running extreme, as the root of it, as for a random walk."""
    size = legs.sizes(at)
    further = np.abs(point.value - at.extreme) / size
    return Points(
        size * np.sqrt(further + _LEAST_SPREAD), np.sqrt(np.abs(point.index - at.extreme_at) + 1)
    )


def _remembered(known: Ints, count: int) -> Ints:
    """Which of `count` errors are among the latest, for origins that know so many of them."""
    steps = np.bincount(np.maximum(known - _MEMORY, 0), minlength=count + 1)
    return np.flatnonzero((steps - np.bincount(known, minlength=count + 1)).cumsum())


def bounded(
    forecast: Callable[[Legs, Moments], Points],
    legs: Legs,
    at: Moments,
    levels: Sequence[float],
    stride: int,
    *,
    consistent: bool,
) -> Bounded:
    """For ascending origins. `consistent` leaves out what the leg so far has ruled out."""
    result = Bounded(point := forecast(legs, at), {}, {})
    if not levels:
        return result
    examples = legs.examples(stride)
    known = np.searchsorted(examples.leg, at.leg)
    numbers = _remembered(known, len(examples.now))
    past = examples[numbers]
    said, actual = forecast(legs, past), legs.outcome(past)
    then, now = _spreads(legs, past, said), _spreads(legs, at, point)

    def widths(errors: Floats) -> Floats:
        """Symmetric, since what the leg has ruled out is cut off afterwards."""
        record, zeros = ErrorRecord(errors[None], numbers, _MEMORY, evidence=-1), 0 * known
        queries = ErrorQueries(known, zeros - 1, zeros + _MEMORY, zeros, np.ones(len(known)))
        scores = normal_scores(tails(level)[1] for level in levels)
        return error_quantiles(record, queries, scores[:, None], 1)[0][:, :, 0].T

    values = widths((actual.value - said.value) / then.value) * now.value
    # Rows are whole, so the fraction of a width covers nothing more.
    rows = np.floor(widths((actual.index - said.index) / then.index) * now.index + 1e-9)
    for level, value, row in zip(levels, values, rows, strict=True):
        lower = Points(np.maximum(point.value - value, legs.rule.least), point.index - row)
        upper = Points(point.value + value, point.index + row)
        if consistent:
            lower, upper = _consistent(at, lower, upper)
        else:
            lower = Points(lower.value, np.maximum(lower.index, legs.last(at).index + 1))
        result.lower[level], result.upper[level] = lower, upper
    return result


def _consistent(at: Moments, lower: Points, upper: Points) -> tuple[Points, Points]:
    """The turn is the running extreme, or else it goes further and lies in the future."""
    top, soonest = at.kind > 0, at.now + 1
    first = np.where(lower.index <= at.extreme_at, at.extreme_at, np.maximum(lower.index, soonest))
    return (
        Points(np.where(top, np.maximum(lower.value, at.extreme), lower.value), first),
        Points(
            np.where(top, upper.value, np.minimum(upper.value, at.extreme)),
            np.maximum(upper.index, soonest),
        ),
    )
