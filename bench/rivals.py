"""Two strong, simple forecasters of chaos."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

UNITS, WASHOUT, BLOCK = 300, 50, 48


def parrot(past: np.ndarray, h: int) -> np.ndarray:
    """Repeats what followed the nearest match of the last five values (Zhang and Gilpin)."""
    distances = np.linalg.norm(sliding_window_view(past[:-5], 5) - past[-5:], axis=1)
    return np.resize(past[distances.argmin() + 5 :], h)


class Reservoir:
    def __init__(self, radius: float, gain: float) -> None:
        draws = np.random.default_rng(0)
        self.inner = draws.normal(0, radius / UNITS**0.5, (UNITS, UNITS))
        self.gains, self.biases = gain * draws.uniform(-1, 1, UNITS), draws.uniform(-1, 1, UNITS)

    def step(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.tanh(states @ self.inner + values[..., None] * self.gains + self.biases)

    def driven(self, z: np.ndarray) -> np.ndarray:
        """The state before each value, and after the last."""
        states = np.zeros((len(z) + 1, UNITS))
        for t in range(len(z)):
            states[t + 1] = self.step(states[t], z[t])
        return states

    def paths(self, states: np.ndarray, readout: np.ndarray, h: int) -> np.ndarray:
        found = np.empty((len(states), h))
        for step in range(h):
            found[:, step] = (states @ readout).clip(-6, 6)
            states = self.step(states, found[:, step])
        return found


def _readouts(states: np.ndarray, z: np.ndarray, ridges: list[float]) -> list[np.ndarray]:
    left, sizes, right = np.linalg.svd(states[WASHOUT : len(z)], full_matrices=False)
    return [right.T @ (sizes / (sizes**2 + each) * (left.T @ z[WASHOUT:])) for each in ridges]


def echo_state(past: np.ndarray, h: int) -> np.ndarray:
    """The best of 30 settings, by paths through the last quarter."""
    z, cut, ridges = (
        (past - past.mean()) / past.std(),
        len(past) * 3 // 4,
        [1e-10, 1e-7, 1e-4, 1e-2, 1],
    )
    origins, tried = np.linspace(cut, len(z) - BLOCK, 12).astype(int), []
    for radius, gain in product((0.6, 0.9, 1.2), (0.3, 1.0)):
        states = (net := Reservoir(radius, gain)).driven(z)
        for ridge, readout in zip(ridges, _readouts(states, z[:cut], ridges), strict=True):
            misses = (
                net.paths(states[origins], readout, BLOCK) - z[origins[:, None] + np.arange(BLOCK)]
            )
            tried.append((np.log(np.minimum(misses**2, 1).mean(axis=1)).mean(), ridge, net, states))
    _, ridge, net, states = min(tried, key=lambda each: each[0])
    return past.mean() + past.std() * net.paths(states[-1:], _readouts(states, z, [ridge])[0], h)[0]
