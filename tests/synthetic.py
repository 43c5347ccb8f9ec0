"""Helpers for tests on made-up series whose noise-free truth is known."""

import numpy as np
import pandas as pd

import tsfast

WEEK = np.array([1.0, 1.05, 1.1, 1.1, 1.3, 0.8, 0.6])


def noisy(truth, seed, noise=0.05):
    return truth * (1 + noise * np.random.default_rng(seed).normal(size=len(truth)))


def auto_forecast(values, index, fitted_rows, columns=None, **settings):
    """Return the default's forecast of the rows after the fitted ones."""
    history = pd.Series(values[:fitted_rows], index[:fitted_rows])
    h = len(index) - fitted_rows
    if columns is None:
        return tsfast.Auto(**settings).fit(history).predict(h).mean
    x = pd.DataFrame(columns, index=index)
    return tsfast.Auto(**settings).fit(history, x[:fitted_rows]).predict(h, x[fitted_rows:]).mean


def relative_error(forecast, truth, where=slice(None)):
    """Return the mean absolute error, as a share of the true level."""
    return np.abs(forecast - truth)[where].mean() / truth[where].mean()
