"""Judges a forecast of a made-up series. The kinds of blunder:

point: the error against the truth is over twice that of the plain method that won a holdout, over
    10% of the level, and over half the noise.
runaway: a forecast lies more than half their range outside the history and the truth.
narrow: the 80% interval holds under 30% of the possible futures.
wide: it is wider than half the level, 5 times the true one and 3 times the plain method's.
failed: an exception, or a value that is not finite.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import tsfast
from bench.blunders.cases import Case, Recipe, case, recipe
from bench.blunders.plain import plain_ranking

Answer = tuple[np.ndarray, np.ndarray, np.ndarray]  # the forecast and its 80% interval
Method = Callable[[Case], Answer]

KINDS = ["point", "runaway", "narrow", "wide", "failed"]


def auto(of: Case, share_fitted: float = 1.0) -> Answer:
    def columns(start: int, end: int | None) -> pd.DataFrame | None:
        return None if of.X is None else of.X[start:end]

    n, fitted = len(of.y), round(share_fitted * len(of.y))
    model = tsfast.Auto(holidays=list(of.holidays.index[of.holidays]) or None)
    model.fit(of.y[:fitted], columns(0, fitted))
    if fitted < n:
        model.update(of.y[fitted:], columns(fitted, n))
    found = model.predict(len(of.truth), columns(n, None), level=[80])
    return found.mean, found.lower[80], found.upper[80]


def updated(of: Case) -> Answer:
    """Auto, given the last fifth by `update`, as in a nightly job or a default backtest."""
    return auto(of, 0.8)


def judge(of: Recipe, method: Method = auto) -> dict[str, object]:
    """The measures of one recipe, with a flag for each kind of blunder."""
    made = case(of)
    name, plain, plain_lower, plain_upper = plain_ranking(made)[0]
    row = {"recipe": of, "columns": made.X is not None, "pick": name, **dict.fromkeys(KINDS, False)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            forecast, lower, upper = found = np.array(method(made), float)
        if not np.isfinite(found).all():
            raise ValueError("not finite")
    except Exception as error:
        return row | {"failed": True, "why": repr(error)}
    error, plain_error, slack = made.error(forecast), made.error(plain), 1e-3 * made.level
    seen = np.r_[made.y.dropna(), made.truth]
    cover = ((made.futures >= lower - slack) & (made.futures <= upper + slack)).mean()
    true_width = np.ptp(np.quantile(made.futures, [0.1, 0.9], axis=0), axis=0).mean()
    widest = max(0.5 * made.level, 5 * true_width, 3 * (plain_upper - plain_lower).mean())
    return row | {
        "error": error / made.level,
        "plain error": plain_error / made.level,
        "cover": cover,
        "width": (upper - lower).mean() / made.level,
        "point": error > max(2 * plain_error, made.floor),
        "plain blundered": plain_error > max(2 * error, made.floor),
        "runaway": max(forecast.max() - seen.max(), seen.min() - forecast.min())
        > 0.5 * np.ptp(seen),
        "narrow": cover < 0.3,
        "wide": (upper - lower).mean() > widest,
    }


def run(seed: int, count: int, method: Method = auto) -> pd.DataFrame:
    return pd.DataFrame([judge(recipe(seed, number), method) for number in range(count)])


def shrunk(of: Recipe, kind: str, method: Method = auto) -> Recipe:
    """The recipe without the features that this blunder does not need."""
    for name in reversed(list(of.features)):
        if judge(of.without(name), method)[kind]:
            of = of.without(name)
    return of


def cause(of: Recipe) -> str:
    """Of a shrunk recipe: the last of its features, as `FEATURES` goes from common to special."""
    name = next(reversed(of.features), None)
    return f"{name}={of.features[name]}" if name else "nothing"
