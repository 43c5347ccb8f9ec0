"""Quantiles of errors, from a fresh selection of the known ones for each origin and step."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import ErrorQueries, ErrorRecord

_TABLED = np.linspace(-4, 4, 129)


def _student(z: Floats, dof: float) -> Floats:
    return z + (z**3 + z) / (4 * dof) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * dof**2)


def _probabilities(z: Floats) -> Floats:
    return np.array([NormalDist().cdf(each) for each in z])


def _symmetric(errors: Floats, z: Floats) -> Floats:
    m, sizes = len(errors), np.sort(np.append(0, np.abs(errors)))
    rank = np.abs(2 * _probabilities(z) - 1) * (m + 1)
    beyond = np.maximum(_student(np.abs(z), m) * np.sqrt(np.mean(errors**2)), sizes[-1])
    return np.copysign(np.where(rank < m, np.interp(rank, np.arange(m + 1), sizes), beyond), z)


def _signed(errors: Floats, z: Floats, steps: int, evidence: float) -> tuple[Floats, float]:
    """The quantiles of the signed errors, and their weight."""
    m, ordered, p = len(errors), np.sort(errors), _probabilities(z)
    varies = errors.var() > 1e-12 * np.abs(errors).max() ** 2
    correlation = max(1 - np.mean(np.diff(errors) ** 2) / (2 * errors.var()), 0) if varies else 0
    independent = m * max((1 - correlation) / (1 + correlation), 1 / steps)
    ranks = np.arange(1, m + 1) / (m + 1)
    zeros = ranks[ordered == 0]
    crossing = np.clip(0.5, *zeros[[0, -1]]) if len(zeros) else np.interp(0, ordered, ranks, 0, 1)
    if abs(crossing - 0.5) <= 0.25 and abs(2 * crossing - 1) * np.sqrt(independent) < evidence:
        p = p + (crossing - 0.5) * (4 * p * (1 - p)) ** 2
    tails = np.log(np.minimum(p * (m + 1), 1)) - np.log(np.minimum((1 - p) * (m + 1), 1))
    found = np.interp(p, ranks, ordered) + 0.4 * errors.std() * varies * tails
    return found + 1e-3 * np.sqrt(np.mean(errors**2)) * z, independent / (independent + 20)


def _quantile_function(
    record: ErrorRecord, queries: ErrorQueries, row: int, step: int
) -> Callable[[Floats], Floats]:
    reach = step + (0 if record.dof else queries.gaps[row])
    errors, source, skewed = queries.spreads[row : row + 1], 0, False
    for column in range(min(reach + 1, len(record.errors))):
        age = queries.origins[row] - column - 1 - record.origins
        own = (age >= 0) & (age < queries.spans[row]) & (record.origins > queries.starts[row])
        known = record.errors[column, own & ~np.isnan(record.errors[column])]
        if len(known) >= (4 if column else 1):
            errors, source, skewed = known, column, record.evidence >= 0

    def quantiles(z: Floats) -> Floats:
        plain = _student(z, record.dof) if record.dof else _symmetric(errors, z)
        own, weight = _signed(errors, z, source + 1, record.evidence) if skewed else (plain, 0)
        if queries.kept is not None:
            return plain + weight * queries.kept[row, step] * (own - plain)
        return (plain + weight * (own - plain)) * np.sqrt((reach + 1) / (source + 1))

    return quantiles


def error_quantiles(
    record: ErrorRecord, queries: ErrorQueries, scores: Floats, h: int, thresholds: Floats
) -> tuple[Floats, Floats]:
    found, chances = np.empty((len(queries.origins), len(scores), h)), np.empty_like(thresholds)
    for row, step in np.ndindex(len(found), h):
        quantiles = _quantile_function(record, queries, row, step)
        found[row, :, step] = quantiles(scores[:, min(step, scores.shape[1] - 1)])
        below = np.interp(thresholds[row, step], quantiles(_TABLED), _probabilities(_TABLED))
        chances[row, step] = 1 - below
    return found, chances


def error_growth(forecasts: Floats, floors: Floats, powers: Floats) -> Floats:
    """Return (1 + |forecast| / floor) ** power by origin and step, and NaN for no forecast."""
    return np.exp(powers[:, None] * np.log1p(np.abs(forecasts) / floors[:, None]))
