"""Holt-Winters in its textbook form, for positive or additive data, and a fit by grid search."""

from itertools import product

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import PARAMETERS


def forecasts(y: Floats, models: Floats, h: int) -> Floats:
    """By model, origin from 0 to len(y), and step. The models all multiply, or all add."""
    alpha, beta, gamma, phi, level, slope, multiplies = models[:, : len(PARAMETERS)].T
    slots, steps = models[:, len(PARAMETERS) :].copy(), np.arange(h)
    join, part = (np.multiply, np.divide) if multiplies.any() else (np.add, np.subtract)
    damping = np.cumsum(phi[:, None] ** (steps + 1), axis=1)
    out = np.full((len(models), len(y) + 1, h), np.nan)
    for t in range(int(np.argmax(~np.isnan(y))), len(y) + 1):
        trend = level[:, None] + damping * slope[:, None]
        out[:, t] = join(trend, slots[:, (t + steps) % slots.shape[1]])
        value = out[:, t, 0] if t == len(y) or np.isnan(y[t]) else y[t]
        effect, before = slots[:, t % slots.shape[1]], level
        level = alpha * part(value, effect) + (1 - alpha) * trend[:, 0]
        slope = beta * (level - before) + (1 - beta) * phi * slope
        effect[:] = gamma * part(value, trend[:, 0]) + (1 - gamma) * effect
    return out


def forecast(y: Floats, models: Floats, shares: Floats, origins: Ints, h: int) -> Floats:
    paths = [forecasts(y, model[None], h)[0, origins] for model in models]
    return np.tensordot(shares, paths, 1)


def squared_errors(y: Floats, models: Floats) -> Floats:
    return np.nansum((forecasts(y, models, 1)[:, :-1, 0] - y) ** 2, axis=1)


def refit(y: Floats, model: Floats, rounds: int = 4) -> Floats:
    """The best smoothing weights for the model's starting state, on ever finer grids."""
    centre, offsets = np.full(3, 0.5), np.array(list(product(np.linspace(-0.5, 0.5, 5), repeat=3)))
    for finer in range(rounds):
        alpha, beta, gamma = (shares := np.clip(centre + offsets / 3**finer, 0, 1)).T
        models = np.tile(model, (len(offsets), 1))
        seasonal = len(model) > len(PARAMETERS) + 1
        models[:, :3] = np.column_stack([alpha, alpha * beta, (1 - alpha) * gamma * seasonal])
        with np.errstate(all="ignore"):
            best = np.nanargmin(squared_errors(y, models))
        centre = shares[best]
    return models[best]
