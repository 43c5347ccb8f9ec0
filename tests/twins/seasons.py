"""The strongest season, by an analysis of variance of every length."""

import numpy as np

from tsfast.base.checks import Floats


def strongest_season(y: Floats, longest: int) -> int:
    """0 if there is none. The kernel goes on to test it on each half, and to look for a second."""
    times, seen = np.arange(len(y)), ~np.isnan(y)
    level = y - np.polyval(np.polyfit(times[seen], y[seen], 1), times)
    pairs = seen[1:] & seen[:-1]
    now, before, times = level[1:][pairs], level[:-1][pairs], times[1:][pairs]
    news = now - max(2 * (now @ before) / (now @ now + before @ before), 0) * before
    news -= news.mean()
    explained, scores = np.zeros(longest + 1), np.zeros(longest + 1)
    for period in range(2, longest + 1):
        counts = np.bincount(times % period)
        explained[period] = np.sum(np.bincount(times % period, news) ** 2 / np.maximum(counts, 1))
        between, within = np.count_nonzero(counts) - 1, len(news) - np.count_nonzero(counts)
        root = np.cbrt(explained[period] / between / ((news @ news - explained[period]) / within))
        a, b = 2 / 9 / between, 2 / 9 / within
        scores[period] = ((1 - b) * root - 1 + a) / np.sqrt(b * root**2 + a)
    best = int(np.argmax(np.where((scores > 4) & (explained >= 0.02 * (news @ news)), scores, 0)))
    divisors = (each for each in range(2, best) if best % each == 0)
    return next((each for each in divisors if explained[each] > 0.6 * explained[best]), best)
