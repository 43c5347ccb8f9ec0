"""Finds a period in the mean or the spread of a series, by sums over the harmonics in its spectrum.

A forecaster wants only the seasons that are worth learning, and of whole length. The test of a
cause must also have the faint, the fractional and those in the spread, which all give false causes.
"""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.causality.seasons import Season

_HARMONIC_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)  # one suits a wave, and many a narrow peak
_PADDING = 4  # frequencies tried between two that the series can tell apart
_FLOOR_WIDTH = 41  # frequencies whose median power is the noise around a line
_FEWEST_FREQUENCIES = 8  # to measure the noise by
_MOST_TAKEN = 0.3  # of the noise at a frequency, by the shapes that are known
_SEARCHED_ROWS = 50_000
# A score is about minus the logarithm of a line's p-value. It must pass that of the number of rows
# by this much, which noise does in a few runs of a hundred.
_MARGIN = 7.0
_NEARLY_ALL = 0.75  # of the power, since noise and leakage take some
# A length is taken as uncertain by what moves the last cycle by this share of a cycle.
_UNCERTAIN_SLIP = 1 / 8
_LENGTHS_TRIED = 201
_CLEARLY_SMOOTHER = 0.9


def _ranks(values: Floats) -> Floats:
    """Return each value's share of the others below it. Ties share a rank."""
    ordered = np.sort(values)
    twice = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")
    return twice / 2 / len(ordered)


def _power_over_noise(values: Floats, intact: Ints) -> Floats:
    """Return the periodogram over its local noise, from frequency 0 to a half. Noise has mean 1.

    The noise is measured only at the `intact` frequencies, which count cycles in the series.
    """
    persistence = max(float(values[1:] @ values[:-1]), 0) / max(float(values @ values), 1e-300)
    whitened = np.append(0, values[1:] - persistence * values[:-1])
    power = np.abs(np.fft.rfft(whitened - whitened.mean(), _PADDING * len(values))) ** 2
    mirrored = np.pad(power[_PADDING * intact], _FLOOR_WIDTH // 2, mode="reflect")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(mirrored, _FLOOR_WIDTH), axis=1)
    noise = np.interp(np.arange(len(power)), _PADDING * intact, medians / np.log(2))
    return power / np.maximum(noise, 1e-4 * power.mean() + 1e-300)


def _best_line(values: Floats, intact: Ints) -> tuple[float, float]:
    """Return the best score of any period that comes round twice, and that period in rows.

    With K harmonics of mean power m, the score is Chernoff's bound, K (m - 1 - ln m).
    """
    power = _power_over_noise(values, intact)
    best_score = 0.0
    period = 0.0
    for count in _HARMONIC_COUNTS:
        highest = np.arange(2 * _PADDING * count, len(power))  # the place of the last harmonic
        if not len(highest):
            break
        places = np.rint(np.outer(np.arange(1, count + 1) / count, highest)).astype(np.int64)
        means = np.maximum(power[places].mean(axis=0), 1)
        top = int(means.argmax())
        score = float(count * (means[top] - 1 - np.log(means[top])))
        if score > best_score:
            best_score = score
            period = _PADDING * len(values) * count / int(highest[top])
            period /= _repeats_within(power[places[:, top]])
    return best_score, period


def _repeats_within(powers: Floats) -> int:
    """Return the largest n for which every n-th harmonic of a period holds nearly all its power."""
    excess = np.maximum(powers - 1, 0)
    enough = _NEARLY_ALL * excess.sum()
    return max(n for n in range(1, len(excess) + 1) if excess[n - 1 :: n].sum() >= enough)


def _known_shapes(seasons: list[Season], rows: Ints) -> Floats:
    """Return orthonormal columns that span a cubic and the seasons' first harmonics at the rows."""
    terms = [np.polynomial.legendre.legvander(np.linspace(-1, 1, len(rows)), 3)]
    for season in seasons:
        orders = np.arange(1, min(int(season.length / 2), _HARMONIC_COUNTS[-1]) + 1)
        angles = 2 * np.pi * np.outer(season.phases[rows] / season.length, orders)
        terms += [np.cos(angles), np.sin(angles)]
    shapes, sizes, _ = np.linalg.svd(np.hstack(terms), full_matrices=False)
    return shapes[:, sizes > 1e-6 * sizes[0]]


def _refined(period: float, values: Floats) -> float:
    """Return a whole period if one is near enough, unless another near it is clearly smoother.

    Roughness is the mean squared step in order of phase (Lafler and Kinman 1965).
    """

    def roughness(candidate: float) -> float:
        order = np.argsort(np.arange(len(values)) % candidate, kind="stable")
        return float(np.mean(np.diff(values[order]) ** 2))

    uncertainty = _UNCERTAIN_SLIP * period**2 / len(values)
    plain = float(round(period)) if abs(round(period) - period) <= uncertainty else period
    candidates = np.maximum(period + np.linspace(-uncertainty, uncertainty, _LENGTHS_TRIED), 2)
    smoothest = float(min([*candidates, *np.unique(candidates.round())], key=roughness))
    return smoothest if roughness(smoothest) < _CLEARLY_SMOOTHER * roughness(plain) else plain


def views_of(series: Floats) -> Floats:
    """Return a series' values, their ranks and their extremeness, by row and view.

    A season in the spread is one in the mean of the last. Gaps are bridged by straight lines.
    """
    seen = np.flatnonzero(~np.isnan(series))
    values = np.interp(np.arange(len(series)), seen, series[seen])
    ranks = _ranks(values)
    return np.column_stack([values, ranks, np.abs(ranks - 0.5)])


def strongest_period(views: Floats, slots: Ints, known: list[Season]) -> float | None:
    """Return the clearest period in any of the views beyond the `known` seasons, or None.

    `slots` counts the time of each row of the series, and the period is in slots.
    """
    latest_slots = np.arange(slots[0], slots[-1] + 1)[-_SEARCHED_ROWS:]
    rows = np.searchsorted(np.maximum.accumulate(slots), latest_slots)
    shapes = _known_shapes(known, rows)
    rest = views[rows] - shapes @ (shapes.T @ views[rows])
    rest[:, rest.std(axis=0) < 1e-9] = 0  # what is only rounding has no period
    # Without those shapes the spectrum has holes, beside which noise would look like lines.
    share_taken = (np.abs(np.fft.rfft(shapes, axis=0)) ** 2).sum(axis=1) / len(rows)
    intact = np.flatnonzero(share_taken < _MOST_TAKEN)
    if len(intact) < _FEWEST_FREQUENCIES:
        return None
    lines = [_best_line(view, intact) for view in rest.T]
    score, period = max(lines)
    if score < np.log(len(rows)) + _MARGIN:
        return None
    return _refined(period, rest[:, lines.index((score, period))])
