"""Discounted least squares by plain variational sweeps over one dense joint Gaussian."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Terms
from tsfast.data.panel import Panel
from twins.linear import design

_PRIOR = 1e-6


@dataclass(frozen=True)
class DenseFit:
    mean: Floats
    covariance: Floats
    precisions: Floats
    noise: float
    rate: float
    sweeps: int


def _rows(data: Panel, terms: Terms) -> tuple[Floats, Floats, Ints, Ints]:
    """The complete rows' terms, targets and times, and each coefficient's season or -1."""
    table = design(data.y, data.x, terms, np.arange(len(data.y)))
    times = np.flatnonzero(~np.isnan(table).any(axis=1) & ~np.isnan(data.y))
    seasons = terms.dense_seasons + terms.nested
    groups = np.repeat(np.arange(-1, len(seasons)), [table.shape[1] - sum(seasons), *seasons])
    return table[times], data.y[times], times, groups


def fit(data: Panel, terms: Terms, rate: float | None, tolerance: float = 1e-6) -> DenseFit:
    """A `rate` of None is learned."""
    rows, targets, times, groups = _rows(data, terms)
    ages = (times[-1] - times) // terms.block
    gamma = 1 / (3 + ages[0]) if rate is None else rate
    alphas, beta, sweeps, change = np.ones(len(terms.seasons)), 1.0, 0, np.inf
    while change > tolerance and sweeps < 50_000:
        before, weights = np.array([*alphas, beta, gamma + 1e-300]), (1 - gamma) ** ages
        prior = np.diag(np.append(alphas, _PRIOR)[groups])
        covariance = np.linalg.inv(prior + beta * (rows.T * weights) @ rows)
        mean = beta * covariance @ (rows.T @ (weights * targets))
        squares = (targets - rows @ mean) ** 2 + ((rows @ covariance) * rows).sum(axis=1)
        sizes = np.bincount(groups + 1, mean**2 + np.diag(covariance))[1:]
        alphas = (_PRIOR + np.bincount(groups + 1)[1:] / 2) / (_PRIOR + sizes / 2)
        count = len(rows) if rate is None else weights.sum()
        beta = (_PRIOR + count / 2) / (_PRIOR + weights @ squares / 2)
        if rate is None:
            a = 1 + beta / 2 * gamma * (ages * weights / (1 - gamma)) @ squares
            gamma = a / (a + 1 + ages.sum() / 2)
        change = np.abs(np.log(np.array([*alphas, beta, gamma + 1e-300]) / before)).max()
        sweeps += 1
    return DenseFit(mean, covariance, alphas, beta, gamma, sweeps)


def holdout_error(
    data: Panel, terms: Terms, precisions: Floats, noise: float, rate: float, cuts: Ints
) -> float:
    rows, targets, times, groups = _rows(data, terms)
    end, total = times[-1] + 1, 0.0
    ridge = np.diag(np.append(precisions, _PRIOR)[groups] / noise)
    for cut, until in zip(cuts, [*cuts[1:], end], strict=True):
        past, later = times < cut, (times >= cut) & (times < until)
        ages = (end - 1 - times[past]) // terms.block - (end - cut) // terms.block
        weighted = rows[past].T * (1 - rate) ** ages
        mean = np.linalg.solve(weighted @ rows[past] + ridge, weighted @ targets[past])
        total += np.abs(targets[later] - rows[later] @ mean).sum()
    return total
