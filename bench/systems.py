"""Pairs and chains of series whose causes are known."""

import numpy as np


def red_noise(draws: np.random.Generator, n: int = 400, memory: float = 0.9) -> np.ndarray:
    return np.convolve(draws.normal(size=n + 199), memory ** np.arange(200), "valid")


def seasonal(draws: np.random.Generator, n: int = 400) -> np.ndarray:
    return 2 * np.sin(np.arange(n) * np.pi / 6 + draws.uniform(0, 6)) + red_noise(draws, n, 0.5)


def coupled_maps(
    draws: np.random.Generator, n: int = 400, noise: float = 0.02, rate: float = 3.7
) -> np.ndarray:
    """Logistic maps, of which the first drives the second by 0.1."""
    x, y, found = *draws.uniform(0.2, 0.6, 2), []
    for _ in range(n + 100):
        x, y = 3.8 * x * (1 - x), y * (rate - rate * y - 0.1 * x)
        found.append((x, y))
    return np.transpose(found[100:]) + draws.normal(0, noise, (2, n))


def food_chain(draws: np.random.Generator, n: int, noise: float = 0.1) -> np.ndarray:
    """Hastings and Powell's three species, every five units of time. The noise is a share of each
    one's standard deviation."""

    def slopes(state: np.ndarray) -> np.ndarray:
        x, y, z = state
        grazed, hunted = 5 * x * y / (1 + 3 * x), 0.1 * y * z / (1 + 2 * y)
        return np.array([x * (1 - x) - grazed, grazed - hunted - 0.4 * y, hunted - 0.01 * z])

    state, found = np.array([0.8, 0.2, 9]) * draws.uniform(0.9, 1.1, 3), []
    for _ in range(20 * (n + 100)):
        state = state + 0.25 * slopes(state + 0.125 * slopes(state))
        found.append(state)
    clean = np.array(found[2000::20])
    return clean + noise * clean.std(axis=0) * draws.normal(size=clean.shape)
