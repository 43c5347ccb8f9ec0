"""The effects of dates, by medians; and of columns and harmonics, by generalised least squares."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast._checks import Floats, Ints
from tsfast.reference.outliers import log_offset, logged


def _spread(values: Floats) -> float:
    sizes = np.abs(values[~np.isnan(values)])
    middle = 1.48 * np.median(sizes)
    return float(middle if middle > 0.05 * sizes.mean() else 1.25 * sizes.mean())


def _effect(values: Floats, spread: float, evidence: float) -> float:
    if len(values) < 2:
        return 0
    middle = np.median(values)
    shown = abs(middle) if len(values) > 2 else np.abs(values).min() * (values.prod() > 0)
    spread = max(spread, _spread(values - middle) * (len(values) > 2))
    score = shown * np.sqrt(len(values)) / (1.25 * spread + 1e-300)
    return float(middle * np.clip((score - evidence) / 1.5, 0, 1))


def date_effects(y: Floats, labels: Ints, evidence: Floats, count: int) -> Floats:
    z, effects = logged(y, log_offset(y)), np.zeros(count + 1)  # the last is for no label
    for turn, kind in np.ndindex(2, len(labels)):
        if kind == 0 or (kind == 1 and not turn):
            plain = np.pad(z - effects[labels].sum(axis=0), 14, constant_values=np.nan)
            level = np.nanmedian(sliding_window_view(plain, 29), axis=1)
        rest = z - effects[labels].sum(axis=0) - level
        spread, own = _spread(rest), np.where(np.isnan(z), -1, labels[kind])
        for label in np.unique(own[own >= 0]):
            effects[label] = _effect(
                rest[own == label] + effects[label], spread, float(evidence[kind])
            )
    return effects[:-1]


def _breaks(z: Floats) -> Floats:
    jumps, found = np.abs(np.diff(z[seen := np.flatnonzero(~np.isnan(z))])), np.zeros(len(z))
    if len(sizes := np.sort(jumps[jumps > 0])) >= 20:
        found[seen[1:]] = jumps > 4 * sizes[len(sizes) * 9 // 10]
    return found


def _products(table: Floats, moves: Floats, period: int) -> tuple[Floats, float, float]:
    """Of the whitened changes, less their seasonal means. Also the logarithm of their covariance's
    determinant, and the degrees of freedom. `moves` holds the variance of the level's steps."""
    seen = np.flatnonzero(~np.isnan(table[:, -1]))
    count, slots = len(seen) - 1, seen[1:] % period
    covariance = (
        np.diag(2 + np.diff(np.cumsum(moves)[seen])) - np.eye(count, k=1) - np.eye(count, k=-1)
    )
    root = np.linalg.cholesky(covariance)
    white = np.linalg.solve(root, np.diff(table[seen], axis=0))
    for slot in np.unique(slots) if period > 1 else ():
        white[slots == slot] -= white[slots == slot].mean(axis=0)
    freedom = count - table.shape[1] + 1 - (period > 1) * len(np.unique(slots))
    return white.T @ white, 2 * np.log(np.diag(root)).sum(), freedom


def level_regression(y: Floats, seasons: Floats, x: Floats, harmonics: int) -> tuple[float, Floats]:
    n, offset, unit, tried = len(y), log_offset(y), np.nanmax(np.abs(y)), []
    angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), np.arange(n)) / max(seasons[1], 1)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, n)
    breaks = 1e4 * _breaks(logged(y, offset)) * (not len(x))
    for own in {np.inf: 0, offset: 0}:
        z = y / unit if np.isinf(own) else logged(y, own)
        slope = 0 if np.isinf(own) else np.nanmean(np.log(unit / own) - z)
        for ratio in (0, 0.002, 0.02, 0.2, 2, 100):
            table = np.vstack([x, waves, np.arange(n) / n, z]).T
            gram, cost, freedom = _products(table, ratio + breaks, int(seasons[0]))
            variance = 1 / np.linalg.inv(gram)[-1, -1] / freedom
            cost += freedom * (np.log(variance) - 2 * slope) + np.linalg.slogdet(gram[:-1, :-1])[1]
            tried.append((cost, own, gram, variance, freedom))
    _, offset, gram, variance, freedom = min(tried, key=lambda each: each[0])
    penalties = np.zeros(len(gram) - 1)
    for _ in range(9):
        inverse = np.linalg.inv(gram[:-1, :-1] + np.diag(penalties))
        found, doubts = inverse @ gram[:-1, -1], np.diag(inverse)
        relevant = np.maximum(1 - penalties * doubts, 1e-9) * variance / (found**2 + 1e-30)
        penalties[: len(x)] = np.minimum(relevant[: len(x)], 1e12)
    rounds = (n - np.argmax(~np.isnan(y))) / max(seasons[1], 1)
    strengths = (found**2 / doubts)[len(x) : -1].reshape(-1, 2).sum(axis=1) / (2 * variance)
    found[len(x) : -1] *= np.maximum(1 - (2 + 12 / rounds**2 + 20 / freedom) / strengths, 0).repeat(
        2
    )
    return offset, found[:-1] * (unit if np.isinf(offset) else 1)
