"""The plain methods that the default is judged beside.

Each takes the values, the horizon, one season, and columns that cover both.
"""

import numpy as np
import pandas as pd

from bench.blunders.cases import Case


def _same_times(y: np.ndarray, h: int, season: int, rounds: int) -> np.ndarray:
    filled = pd.Series(y).ffill().bfill().to_numpy()
    found = []
    for row in range(len(y), len(y) + h):
        earlier = y[row % season :: season]
        earlier = earlier[~np.isnan(earlier)][-rounds:]
        found.append(earlier.mean() if len(earlier) else filled[-1])
    return np.array(found)


def seasonal_means(y: np.ndarray, h: int, season: int, columns: np.ndarray) -> np.ndarray:
    return _same_times(y, h, season, 4)


def seasonal_naive(y: np.ndarray, h: int, season: int, columns: np.ndarray) -> np.ndarray:
    return _same_times(y, h, season, 1)


def recent_mean(y: np.ndarray, h: int, season: int, columns: np.ndarray) -> np.ndarray:
    return np.full(h, y[~np.isnan(y)][-max(h // 2, 4) :].mean())


def ridge(y: np.ndarray, h: int, season: int, columns: np.ndarray) -> np.ndarray:
    """On a line, the season and the columns, with more weight on later rows."""
    n, known = len(y), np.flatnonzero(~np.isnan(y))
    t = np.arange(n + h)
    terms = np.column_stack([t, columns[: n + h]])
    terms = (terms - terms[known].mean(axis=0)) / np.where(
        np.ptp(terms[known], axis=0) > 0, terms[known].std(axis=0), np.inf
    )
    if season <= 168:
        terms = np.column_stack([terms, np.eye(season)[t % season]])
    else:
        angles = 2 * np.pi * np.outer(t / season, np.arange(1, 15))
        terms = np.column_stack([terms, np.sin(angles), np.cos(angles)])
    weights = 0.5 ** ((n - known) / max(n / 3, 2 * season))
    centre, weighted = np.average(y[known], weights=weights), terms[known].T * weights
    penalty = 0.1 * np.eye(terms.shape[1])
    return centre + terms[n:] @ np.linalg.solve(
        weighted @ terms[known] + penalty, weighted @ (y[known] - centre)
    )


PLAIN = [seasonal_means, seasonal_naive, recent_mean, ridge]


def usable_seasons(of: Case) -> list[int]:
    return [round(each) for each in of.seasons if each != 365.25 and len(of.y) >= 2 * each]


def plain_ranking(of: Case) -> list[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Return each one's name, forecast and interval, the best on the last three windows first."""
    y, h, n = of.y.to_numpy(), len(of.truth), len(of.y)
    columns = pd.concat([of.holidays, of.X], axis=1).to_numpy(float)
    span, low = min(h, n // 6), 0 if np.nanmin(y) >= 0 else -np.inf
    found = []
    for method in PLAIN:
        tried = []
        for season in usable_seasons(of) or [1]:
            cuts = [n - span, n - 2 * span, n - 3 * span]
            misses = [
                np.maximum(method(y[:cut], span, season, columns), low) - y[cut : cut + span]
                for cut in cuts
            ]
            tried.append((np.nanmean(np.abs(misses)), season, np.nanquantile(np.abs(misses), 0.8)))
        score, season, reach = min(tried)
        forecast = np.maximum(method(y, h, season, columns), low)
        found.append((score, method.__name__, forecast, forecast - reach, forecast + reach))
    return [each[1:] for each in sorted(found, key=lambda each: each[0])]
