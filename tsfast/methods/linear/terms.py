"""Chooses BayesianDLS's lags, explanatory terms and discount from the training data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import LinearFit, Terms
from tsfast.data.panel import Panel
from tsfast.kernels.variational import Regression
from tsfast.methods.linear.autoregression import choose_order

PILOT_TOLERANCE = 0.3  # enough for a fit that only compares settings

# A hinge doubles a column's terms, so it needs many rows, and values enough to show a bend.
_ROWS_A_HINGED_COLUMN = 100
_MOST_VALUES_WITHOUT_HINGE = 10

_ROWS_A_TERM = 5
_ROWS_FOR_EXTRA_LAGS = 1500
_LONGEST_LAG = 4100  # the test for explosive roots takes the square of this
_LONGEST_NEAR_LAG = 3
# A seasonal lag with this much weight copies the last cycle.
_COPYING_WEIGHT = 0.9

# The discounts that are tried remember so many rows that each is 2.5 times the one before.
_MEMORY_COUNT = 6
_MEMORY_RATIO = 2.5
# They are judged on the latest rows, in stretches of about this length with a refit before each:
# a fit is used for a while before the next, so a discount has to last that long.
_ROWS_A_STRETCH = 120
_FEWEST_STRETCHES = 4
_MOST_STRETCHES = 16
_FEWEST_JUDGED_ROWS = 2000
# A slower discount is preferred unless its error is more than this share above the best.
_ERROR_MARGIN = 0.004


def with_hinges(data: Panel, hinged: list[int]) -> Panel:
    """Append the part above zero of some standardised columns: cold and heat both raise demand."""
    if not hinged:
        return data
    return replace(data, x=np.vstack([data.x, np.maximum(data.x[hinged], 0)]))


def hinged_columns(x: Floats, length: int) -> list[int]:
    """Return the rows of `x` that are to get a hinge, in a series of this length."""
    if length < _ROWS_A_HINGED_COLUMN * len(x):
        return []
    distinct_counts = [len(np.unique(values[~np.isnan(values)])) for values in x]
    return [row for row, count in enumerate(distinct_counts) if count > _MOST_VALUES_WITHOUT_HINGE]


def _lags_around(periods: list[int], offsets: list[int]) -> set[int]:
    return {period + offset for period in periods for offset in offsets}


def lag_choices(z: Floats, seasons: list[int]) -> Iterator[list[int]]:
    """Yield sets of lags, from the richest to the poorest, which suits a short or gappy series."""
    if not seasons:
        order = choose_order(z)
        yield from (list(range(1, count + 1)) for count in (order, min(order, 2), 1, 0))
        return
    usable = [period for period in seasons if period <= min(len(z) // 3, _LONGEST_LAG)]
    offsets = [-1, 0, 1, 2] if len(z) >= _ROWS_FOR_EXTRA_LAGS else [-1, 0, 1]
    for count in range(len(usable), 0, -1):
        if 6 * usable[0] <= len(z):
            yield sorted({1, 2, 3, 2 * usable[0]} | _lags_around(usable[:count], offsets))
        yield sorted({1, 2} | _lags_around(usable[:count], [0, 1]))
    yield from ([1, 2], [1], [])


def term_choices(data: Panel, lags: list[int], seasons: list[int]) -> Iterator[Terms]:
    """Yield the terms that go with these lags of y, from the most lags of X to the fewest.

    An effect that the lags of y carry forward has to be taken back at the same lags of X.
    """
    if len(data.x) and lags:
        yield Terms(lags, seasons, [0, *lags])
        yield Terms(lags, seasons, [0, lags[0]])
    yield Terms(lags, seasons, [0] if len(data.x) else [])


def _term_count(regression: Regression) -> int:
    """Count the coefficients other than the seasons' effects."""
    return regression.size - sum(regression.terms.dense_seasons)


def has_enough_rows(regression: Regression, length: int) -> bool:
    """Return whether gaps leave five rows a term, and a quarter of the rows that the lags allow."""
    usable = length - max(regression.terms.lags, default=0)
    return regression.count >= max(_ROWS_A_TERM * _term_count(regression), usable // 4)


def without_copying(regression: Regression, pilot: LinearFit) -> tuple[Regression, LinearFit]:
    """Drop the seasonal lags if they copy the last cycle, and the last quarter does better without.

    With few cycles, the likelihood can prefer copying the last one, noise and all, to learning the
    season's effects. Returns the regression to use, and its pilot fit.
    """
    terms = regression.terms
    near_lags = [lag for lag in terms.lags if lag <= _LONGEST_NEAR_LAG]
    seasonal_weights = pilot.factors.mean[1 + len(near_lags) : 1 + len(terms.lags)]
    if seasonal_weights.max(initial=0) < _COPYING_WEIGHT:
        return regression, pilot
    x_lags = [lag for lag in terms.x_lags if lag <= _LONGEST_NEAR_LAG]
    plain = Regression(regression.data, Terms(near_lags, terms.seasons, x_lags))
    cut = np.array([len(regression.complete) - regression.count // 4])
    candidates = [(regression, pilot), (plain, plain.fit(0.0, PILOT_TOLERANCE))]
    return min(candidates, key=lambda pair: pair[0].holdout_error(pair[1], [0.0], cut)[0])


def choose_rate(regression: Regression, pilot: LinearFit) -> float:
    """Choose the discount by its one-step errors on the latest rows, each from an earlier fit.

    The paper's own estimate falls as the history grows. This one does not depend on its length.
    """
    terms = regression.terms
    length = len(regression.complete)
    shortest_memory = max(10 * _term_count(regression), 1.5 * max(terms.seasons, default=0))
    complete_share = regression.count / max(length - max(terms.lags, default=0), 1)
    memories = shortest_memory / complete_share * _MEMORY_RATIO ** np.arange(_MEMORY_COUNT)
    usable_memories = memories[memories < length]
    if not len(usable_memories):
        return 0.0
    rates = (-np.expm1(-terms.block / usable_memories[::-1])).tolist()
    if memories[-1] >= length:  # in a longer series, the longest memory loses nothing by forgetting
        rates.insert(0, 0.0)
    judged_rows = int(min(regression.count // 2, max(20 * shortest_memory, _FEWEST_JUDGED_ROWS)))
    stretches = min(max(judged_rows // _ROWS_A_STRETCH, _FEWEST_STRETCHES), _MOST_STRETCHES)
    cuts = np.linspace(length - judged_rows, length, stretches, endpoint=False)
    errors = regression.holdout_error(pilot, rates, np.unique(cuts.astype(np.int64)))
    is_near_best = errors <= errors.min() * (1 + _ERROR_MARGIN) + 1e-9 * judged_rows
    return rates[int(np.argmax(is_near_best))]  # the rates ascend, so this is the slowest
