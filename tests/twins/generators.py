"""Orbits of chaotic systems, step by step."""

import numpy as np

from tsfast.base.checks import Floats

_DIODE_SLOPES = np.array([0.9, -3, 3.5, -2.7, 4, -2.4]) / 7
_DIODE_BREAKS = np.array([1, 2.15, 3.6, 6.2, 9])


def _slope(system: str, state: Floats) -> Floats:
    x, y, z = state
    if system == "lorenz":
        return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])
    bends = np.diff(_DIODE_SLOPES) @ np.clip(x, -_DIODE_BREAKS, _DIODE_BREAKS)
    return np.array([9 * (y - _DIODE_SLOPES[-1] * x + bends), x - y + z, -14.286 * y])


def flow(system: str, start: Floats, dt: float, count: int) -> Floats:
    state, orbit = np.array(start, dtype=np.float64), np.empty(count)
    for t in range(count):
        a = _slope(system, state)
        b = _slope(system, state + dt / 2 * a)
        c = _slope(system, state + dt / 2 * b)
        state = state + dt / 6 * (a + 2 * b + 2 * c + _slope(system, state + dt * c))
        orbit[t] = state[0]
    return orbit


def mackey_glass(history: Floats, dt: float, count: int) -> Floats:
    x, lag = list(history), len(history) - 1
    for _ in range(count):
        feed, next_feed = (0.2 * past / (1 + past**10) for past in (x[-1 - lag], x[-lag]))
        slope = feed - 0.1 * x[-1]
        x.append(x[-1] + dt / 2 * (slope + next_feed - 0.1 * (x[-1] + dt * slope)))
    return np.array(x[lag + 1 :])


def logistic(start: float, rate: float, count: int) -> Floats:
    x = [start]
    while len(x) < count:
        x.append(rate * x[-1] * (1 - x[-1]))
    return np.array(x)
