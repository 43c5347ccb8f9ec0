"""The backtest and the weights of the ensemble, for forms that are already fitted."""

import numpy as np

from tsfast.base.checks import Floats
from twins.smoothing import forecasts

_PRIOR = np.array([0.5, 1, 1, 0.5, 0.3])


def held_out(length: int, season: int) -> int:
    held = min(length // 3, max(2 * season, 18))
    return min(held, length - 2 * season) if length >= 2 * season else held


def errors_and_weights(y: Floats, early_models: Floats, held: int) -> tuple[Floats, Floats]:
    """`early_models` were fitted without the last `held` values."""
    h, origins = min(held, 48), np.arange(len(y) - held, len(y))
    actual = np.append(y, np.full(h, np.nan))[origins[:, None] + np.arange(h)]
    paths = np.array([forecasts(y, model[None], h)[0, origins] for model in early_models])
    errors = np.nanmean(np.abs(paths - actual), axis=(1, 2))
    weights = np.where(errors > 2 * errors.min(), 0, _PRIOR / errors**2)
    return errors, weights / weights.sum()
