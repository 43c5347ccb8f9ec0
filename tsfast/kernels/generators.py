"""Orbits of chaotic systems, made a block at a time so that Ctrl-C gets through."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.kernels.native import core

FLOWS = ("lorenz", "chua")
_BLOCK = 2**19


def flow(system: str, start: Floats, dt: float, count: int) -> Floats:
    """Return a flow's first coordinate after each of `count` Runge-Kutta steps."""
    state = np.array(start, dtype=np.float64)
    orbit = np.empty(count)
    for first in range(0, count, _BLOCK):
        core.flow_orbit(FLOWS.index(system), state, dt, orbit[first : first + _BLOCK])
    return orbit


def mackey_glass(history: Floats, dt: float, count: int) -> Floats:
    """Return `count` steps that follow `history`, which spans exactly the delay."""
    lag = len(history) - 1
    orbit = np.concatenate([history, np.empty(count)])
    for first in range(0, count, _BLOCK):
        core.mackey_glass_orbit(orbit[first : first + lag + 1 + _BLOCK], lag, dt)
    return orbit[lag + 1 :]


def logistic(start: float, rate: float, count: int) -> Floats:
    """Return `count` values of the logistic map, of which `start` is the first."""
    orbit = np.full(count, start)
    for first in range(0, count, _BLOCK):
        core.logistic_orbit(orbit[first : first + 1 + _BLOCK], rate)
    return orbit
