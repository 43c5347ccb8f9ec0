"""What the linear models share: how many lags to take, and keeping their recursion bounded."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast.base.checks import Floats
from tsfast.base.specs import LinearFit, Terms
from tsfast.kernels.linear import radius

_SEARCHED_ROWS = 20_000
_MOST_LAGS = 32
# Hannan and Quinn's criterion finds the true order, in the limit, with any factor above 2.
_PENALTY_FACTOR = 2.2
# A forecast may grow by e to this power over the length of the training data, or over 20 steps.
_LOG_GROWTH = 2.0
_LEAST_GROWTH_STEPS = 20


def _complete_windows(z: Floats) -> Floats | None:
    """Return the longest windows of which gaps leave enough, or None if that is under 2 lags."""
    lag_count = min(len(z) // 6, _MOST_LAGS)
    while lag_count > 1:
        windows = sliding_window_view(z, lag_count + 1)
        windows = windows[~np.isnan(windows).any(axis=1)]
        if len(windows) >= max(4 * lag_count, len(z) // 8):
            return windows
        lag_count //= 2
    return None


def choose_order(z: Floats) -> int:
    """Return the number of consecutive lags, p, that the Hannan-Quinn criterion prefers.

    Over n rows it minimises n log(squared error) + 2.2 p log log n.
    """
    windows = _complete_windows(z[-_SEARCHED_ROWS:])
    if windows is None:
        return 1
    lag_count = windows.shape[1] - 1
    # With the newest lag first and the target last, one factorisation gives every order's error.
    table = (windows - windows.mean(axis=0))[:, [*range(lag_count - 1, -1, -1), lag_count]]
    gram = np.einsum("ti,tj->ij", table, table)
    ridge = 1e-10 * gram.diagonal().max() or 1.0
    explained_by_lag = np.linalg.cholesky(gram + ridge * np.eye(lag_count + 1))[-1] ** 2
    errors = np.cumsum(explained_by_lag[::-1])[::-1][1:]
    penalty = _PENALTY_FACTOR * np.log(np.log(len(windows))) * np.arange(lag_count)
    return int(np.argmin(len(windows) * np.log(errors) + penalty)) + 1


def bounded(fit: LinearFit, terms: Terms, length: int) -> LinearFit:
    """Return a fit whose recursion does not explode, given the length of its training data.

    If the largest root r is too large, the weight of lag k is divided by r^k, which brings it to 1.
    The other coefficients move to their mean given the new weights.
    """
    factors = fit.factors
    of_lags = slice(1, 1 + len(terms.lags))
    limit = 1 + _LOG_GROWTH / max(length, _LEAST_GROWTH_STEPS)
    largest_root = radius(terms.lags, factors.mean[of_lags], limit)
    if largest_root <= limit:
        return fit
    lag_changes = factors.mean[of_lags] * (largest_root ** -np.array(terms.lags, dtype=float) - 1)
    covariance = factors.covariance
    pulls = np.linalg.lstsq(covariance[of_lags, of_lags], lag_changes, rcond=1e-13)[0]
    changes = covariance[:, of_lags] @ pulls
    changes[of_lags] = lag_changes
    mean = factors.mean.copy()
    mean[: len(changes)] += changes
    # The nested seasons' effects come last, and follow the others through their loadings.
    mean[len(mean) - factors.loadings.shape[1] :] -= changes @ factors.loadings
    return replace(fit, factors=replace(factors, mean=mean))
