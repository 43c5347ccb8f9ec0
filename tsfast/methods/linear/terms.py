"""Chooses BayesianDLS's lags, explanatory terms and discount from the training data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import LinearFit, Terms
from tsfast.data.panel import Panel
from tsfast.kernels.variational import Regression
from tsfast.methods.linear.autoregression import choose_order

_ROWS_A_TERM = 5
_PLENTY = 1500
_LONGEST_LAG = 4100  # the test for explosive roots takes the square of this
_RUNGS, _RUNG = 6, 2.5
_FEWEST_CUTS, _MOST_CUTS = 4, 16
_MARGIN = 0.004
_COPYING = 0.9
ROUGH = 0.3  # the tolerance of a fit that only compares settings


def with_hinges(data: Panel, hinged: list[int]) -> Panel:
    """Adds the part above its mean of some explanatory series: cold and heat both raise demand."""
    if not hinged:
        return data
    return replace(data, x=np.vstack([data.x, np.maximum(data.x[hinged], 0)]))


def hinged_columns(x: Floats, length: int) -> list[int]:
    """Those with enough distinct values, in a series with enough rows."""
    if length < 100 * len(x):
        return []
    return [row for row, values in enumerate(x) if len(np.unique(values[~np.isnan(values)])) > 10]


def lag_choices(z: Floats, seasons: list[int]) -> Iterator[list[int]]:
    """From the richest to the poorest, for a series that may be short or full of gaps."""
    if not seasons:
        order = choose_order(z)
        yield from (list(range(1, count + 1)) for count in (order, min(order, 2), 1, 0))
        return
    usable = [each for each in seasons if each <= min(len(z) // 3, _LONGEST_LAG)]
    for count in range(len(usable), 0, -1):
        lags = {1, 2, 3, *(each + near for each in usable[:count] for near in (-1, 0, 1))}
        if len(z) >= _PLENTY:
            lags |= {each + 2 for each in usable[:count]}
        if 6 * usable[0] <= len(z):
            yield sorted(lags | {2 * usable[0]})
        yield sorted({1, 2, *(each + near for each in usable[:count] for near in (0, 1))})
    yield from ([1, 2], [1], [])


def term_choices(data: Panel, lags: list[int], seasons: list[int]) -> Iterator[Terms]:
    """An effect that the lags of y carry forward has to be taken back at the same lags."""
    if len(data.x) and lags:
        yield Terms(lags, seasons, [0, *lags])
        yield Terms(lags, seasons, [0, lags[0]])
    yield Terms(lags, seasons, [0] if len(data.x) else [])


def well_founded(regression: Regression, length: int) -> bool:
    terms = regression.size - sum(regression.terms.dense_seasons)
    usable = length - max(regression.terms.lags, default=0)
    return regression.count >= max(_ROWS_A_TERM * terms, usable // 4)


def simplified(regression: Regression, pilot: LinearFit) -> tuple[Regression, LinearFit]:
    """With few rounds of a season, the likelihood can prefer copying the last round, noise and
    all, to learning its effects. Where it does, the last rounds' errors decide."""
    terms = regression.terms
    near = [lag for lag in terms.lags if lag <= 3]
    if pilot.factors.mean[1 + len(near) : 1 + len(terms.lags)].max(initial=0) < _COPYING:
        return regression, pilot
    x_lags = [lag for lag in terms.x_lags if lag <= 3]
    plain = Regression(regression.data, Terms(near, terms.seasons, x_lags))
    cut = np.array([len(regression.complete) - regression.count // 4])
    pairs = (regression, pilot), (plain, plain.fit(0.0, ROUGH))
    return min(pairs, key=lambda pair: pair[0].holdout_error(pair[1], [0.0], cut)[0])


def choose_rate(regression: Regression, pilot: LinearFit) -> float:
    """By one-step error on the latest rows, each forecast from a fit to those before it.

    The paper's own estimate falls as the history grows, and this does not depend on its length.
    """
    terms, end = regression.terms, len(regression.complete)
    shortest = max(
        10 * (regression.size - sum(terms.dense_seasons)), 1.5 * max(terms.seasons, default=0)
    )
    density = regression.count / max(end - max(terms.lags, default=0), 1)
    memories = shortest / density * _RUNG ** np.arange(_RUNGS)
    rates = [0.0, *(-np.expm1(-terms.block / memories[memories < end][::-1])).tolist()]
    if len(rates) == 1:
        return 0.0
    rates = rates[int(memories[-1] < end) :]  # beyond the longest memory, nothing is lost by it
    span = int(min(regression.count // 2, max(20 * shortest, 2000)))
    # A fit is used for a while before the next, so a rate has to last that long.
    count = min(max(span // 120, _FEWEST_CUTS), _MOST_CUTS)
    cuts = np.unique(np.linspace(end - span, end, count, endpoint=False).astype(np.int64))
    errors = regression.holdout_error(pilot, rates, cuts)
    # The slowest of those that do about as well as the best.
    return rates[int(np.argmax(errors <= errors.min() * (1 + _MARGIN) + 1e-9 * span))]
