"""What the linear models share: how many lags to take, and keeping their recursion bounded."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast.base.checks import Floats
from tsfast.base.specs import LinearFit, Terms
from tsfast.kernels.linear import radius

_SEARCHED_ROWS = 20_000
_MOST_LAGS = 32
_GROWTH = 2.0  # the logarithm of how far a forecast may grow over the length of the training data


def choose_order(z: Floats) -> int:
    """The number of consecutive lags that the Hannan-Quinn criterion prefers."""
    z = z[-_SEARCHED_ROWS:]
    most = min(len(z) // 6, _MOST_LAGS)
    while most > 1:
        rows = sliding_window_view(z, most + 1)
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= max(4 * most, len(z) // 8):
            break
        most //= 2
    else:
        return 1
    # With the newest lag first and the target last, one factorisation gives every order's error.
    table = (rows - rows.mean(axis=0))[:, [*range(most - 1, -1, -1), most]]
    gram = np.einsum("ti,tj->ij", table, table)
    ridge = 1e-10 * gram.diagonal().max() or 1.0
    shares = np.linalg.cholesky(gram + ridge * np.eye(most + 1))[-1] ** 2
    errors = np.cumsum(shares[::-1])[::-1][1:]
    penalty = 2.2 * np.log(np.log(len(rows))) * np.arange(most)
    return int(np.argmin(len(rows) * np.log(errors) + penalty)) + 1


def bounded(fit: LinearFit, terms: Terms, length: int) -> LinearFit:
    """Pulls explosive roots in, and moves the other coefficients to their conditional mean."""
    factors, own = fit.factors, slice(1, 1 + len(terms.lags))
    limit = 1 + _GROWTH / max(length, 20)
    largest = radius(terms.lags, factors.mean[own], limit)
    if largest <= limit:
        return fit
    change = factors.mean[own] * (largest ** -np.array(terms.lags, dtype=float) - 1)
    covariance = factors.covariance
    moved = covariance[:, own] @ np.linalg.lstsq(covariance[own, own], change, rcond=1e-13)[0]
    moved[own] = change
    mean = factors.mean.copy()
    mean[: len(moved)] += moved
    mean[len(mean) - factors.loadings.shape[1] :] -= moved @ factors.loadings
    return replace(fit, factors=replace(factors, mean=mean))
