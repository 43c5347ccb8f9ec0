"""The simple rules that a forecast of the next turn has to beat, and the test of whether it does.

Each rule knows only the legs that had ended by its origin, and gives NaN where there are none.
"""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.turns.legs import Legs, Moments, Points

_FEWEST_LEGS = 10
_SCORE_NEEDED = 2.0  # standard errors
# A share of the rule's squared error. No rule is quite the best for a walk with ticks, bounce or
# changing volatility, and on a long series the slightest gain would pass the test.
_LEAST_GAIN = 0.05


def _totals_by_leg(legs: Legs, moments: Moments, values: Floats) -> Floats:
    """Add up a value for each moment within its leg. Returns shape (n_turns,)."""
    return np.bincount(moments.leg, values, len(legs.turns)).astype(np.float64)


def _ratio_so_far(numerators: Floats, denominators: Floats, legs_ended: Ints) -> Floats:
    """Divide the totals of two arrays by leg, each over as many legs as had ended at an origin."""
    top = np.append(0, numerators.cumsum())[legs_ended]
    bottom = np.append(0, denominators.cumsum())[legs_ended]
    return top / np.where(bottom > 0, bottom, np.nan)


def running_extreme_rule(legs: Legs, at: Moments) -> Points:
    """Forecast the leg's extreme so far, plus the mean of what remained at earlier legs' rows."""
    past = legs.examples(1)
    outcome = legs.outcome(past)
    rows_by_leg = _totals_by_leg(legs, past, np.ones(len(past.leg)))

    def mean(remainders: Floats) -> Floats:
        return _ratio_so_far(_totals_by_leg(legs, past, remainders), rows_by_leg, at.leg)

    further = mean(past.kind * (outcome.value - past.extreme))
    later = mean(outcome.index - past.extreme_at)
    return Points(at.extreme + at.kind * further, at.extreme_at + later)


def martingale_rule(legs: Legs, at: Moments) -> Floats:
    """Forecast the level of the next turn as if the series were a martingale.

    By optional stopping, the value that confirms the turn has the last value as its mean. That
    value overshoots the turn's trigger, by a share of the threshold that earlier turns show. So

        trigger(turn) = last value + kind * overshoot
    """
    turns = legs.turns
    triggers = legs.rule.trigger(turns.value, turns.kind)
    overshoots = np.abs(legs.y[turns.confirmed_at] - triggers)
    share = _ratio_so_far(overshoots, np.abs(turns.value - triggers), at.leg + 1)
    last = legs.y[at.now]
    threshold = np.abs(legs.rule.extreme_confirmed_by(last, at.kind) - last)
    level = legs.rule.extreme_confirmed_by(last + at.kind * share * threshold, at.kind)
    return np.maximum(level, legs.rule.least)


def drifting_walk_rule(legs: Legs, at: Moments) -> Floats:
    """Forecast the level of the next turn as if the series were a random walk with drift.

    A drift carries legs of one kind further than the martingale rule expects, and the others less
    far. So what that rule adds to the running extreme is scaled, for tops and bottoms apart, by
    the share of it that came about in earlier legs.
    """
    past = legs.examples(1)
    sizes = legs.sizes(past)
    expected = past.kind * (martingale_rule(legs, past) - past.extreme) / sizes
    happened = past.kind * (legs.outcome(past).value - past.extreme) / sizes

    def share_for(kind: int) -> Floats:
        counted = (past.kind == kind) & ~np.isnan(expected)
        return _ratio_so_far(
            _totals_by_leg(legs, past, np.where(counted, happened, 0)),
            _totals_by_leg(legs, past, np.where(counted, expected, 0)),
            at.leg,
        )

    share = np.where(at.kind > 0, share_for(1), share_for(-1))
    return at.extreme + share * (martingale_rule(legs, at) - at.extreme)


def beats(errors: Floats, rival_errors: Floats, legs: Ints) -> bool:
    """Return whether the squared errors are clearly smaller than a rival's.

    The origins within one leg share their outcome, so their gains are added up and count as one.
    Those gains are skewed, so their t statistic is corrected by the transformation of Hall (1992).
    """
    known = ~np.isnan(errors + rival_errors)
    unit = np.abs(rival_errors[known]).max(initial=0) or 1.0  # keeps the squares finite
    rival_losses = (rival_errors[known] / unit) ** 2
    losses = (errors[known] / unit) ** 2
    gains = np.bincount(np.unique(legs[known], return_inverse=True)[1], rival_losses - losses)
    if len(gains) < _FEWEST_LEGS or gains.sum() <= _LEAST_GAIN * rival_losses.sum():
        return False
    if gains.std() <= 1e-9 * gains.mean():  # every leg gains the same, as on a repeating series
        return True
    ratio = gains.mean() / gains.std(ddof=1)
    skew = np.mean(((gains - gains.mean()) / gains.std()) ** 3)
    corrected = ratio + skew * ratio**2 / 3 + skew**2 * ratio**3 / 27 + skew / (6 * len(gains))
    return bool(corrected * len(gains) ** 0.5 > _SCORE_NEEDED)
