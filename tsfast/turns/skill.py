"""The rule that a forecast of the next turn has to beat, and whether it does."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.turns.legs import Legs, Moments, Points

_FEWEST_LEGS, _SCORE_NEEDED = 10, 2.0
_LEAST_GAIN = 0.05  # of the squared error


def running_extreme_rule(legs: Legs, at: Moments) -> Points:
    """The extreme of the leg under way, plus the mean of what remained of the earlier legs at each
    of their rows. On a random walk, nothing does much better."""
    past, size = legs.examples(1), len(legs.turns)
    came = legs.outcome(past)

    def mean(remainders: Floats) -> Floats:
        sums, counts = (
            np.append(0, np.bincount(past.leg, each, size).cumsum())[at.leg]
            for each in (remainders, None)
        )
        return sums / np.where(counts > 0, counts, np.nan)

    rise, wait = mean(past.kind * (came.value - past.extreme)), mean(came.index - past.extreme_at)
    return Points(at.extreme + at.kind * rise, at.extreme_at + wait)


def beats(errors: Floats, others: Floats, legs: Ints) -> bool:
    """Whether squared errors are clearly the smaller. Origins within one leg count as one."""
    known = ~np.isnan(errors + others)
    unit = np.abs(others[known]).max(initial=0) or 1.0
    own, other = ((each[known] / unit) ** 2 for each in (errors, others))
    gains = np.bincount(np.unique(legs[known], return_inverse=True)[1], other - own)
    if len(gains) < _FEWEST_LEGS or gains.sum() <= _LEAST_GAIN * other.sum():
        return False
    return bool(gains.mean() > _SCORE_NEEDED * gains.std(ddof=1) / len(gains) ** 0.5)
