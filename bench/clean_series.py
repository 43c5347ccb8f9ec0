"""Dated series in which nothing is unusual, on which anomalies are measured."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bench.systems import red_noise

Maker = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # of values at some row numbers


def wave(rows: np.ndarray, season: float) -> np.ndarray:
    """Return a sine of amplitude 1."""
    return np.sin(2 * np.pi * rows / season)


def traffic(rows: np.ndarray) -> np.ndarray:
    """Return hourly means around 100, with a day, and 30% less at weekends."""
    return (100 + 50 * wave(rows, 24)) * np.where(rows // 24 % 7 > 4, 0.7, 1)


def noise(draws: np.random.Generator, rows: np.ndarray) -> np.ndarray:
    """Return standard normal noise."""
    return draws.normal(size=len(rows))


# By name: the pandas frequency, the length and the maker.
KINDS: dict[str, tuple[str, int, Maker]] = {
    "Days: noise": ("D", 500, noise),
    "Days: a random walk": ("D", 500, lambda g, t: 100 + noise(g, t).cumsum()),
    "Days: a week and a trend": ("D", 500, lambda g, t: 50 + t + 10 * wave(t, 7) + noise(g, t)),
    "Days: closed on Mondays": ("D", 730, lambda g, t: (t % 7 > 0) * (100 + 10 * noise(g, t))),
    "Days: log-normal": ("D", 730, lambda g, t: np.exp(noise(g, t))),
    "Days: counts around 0.5": ("D", 730, lambda g, t: g.poisson(0.5, len(t))),
    "Days: counts around 3": ("D", 730, lambda g, t: g.poisson(3 + 1.5 * wave(t, 7))),
    "Days: overdispersed counts": (
        "D",
        730,
        lambda g, t: g.negative_binomial(2, 2 / (12 + 5 * wave(t, 7))),
    ),
    "Days: lumpy demand": (
        "D",
        730,
        lambda g, t: (g.random(len(t)) < 0.1) * g.geometric(0.2, len(t)),
    ),
    "Weeks: a year": ("W", 260, lambda g, t: 100 + 20 * wave(t, 365.25 / 7) + 3 * noise(g, t)),
    "Months: growth": (
        "MS",
        144,
        lambda g, t: 100 * np.exp(0.01 * t + 0.2 * wave(t, 12) + 0.03 * noise(g, t)),
    ),
    "Hours: noise in proportion": ("h", 1344, lambda g, t: traffic(t) * np.exp(noise(g, t) / 20)),
    "Hours: red noise": ("h", 1344, lambda g, t: traffic(t) + 2 * red_noise(g, len(t))),
    "Hours: counts": ("h", 1344, lambda g, t: g.poisson(traffic(t))),
}


def clean(name: str, seed: int) -> pd.Series:
    """Return one series of a kind in `KINDS`, which starts on a Monday."""
    frequency, length, make = KINDS[name]
    values = make(np.random.default_rng(seed), np.arange(length))
    return pd.Series(values, pd.date_range("2018-01-01", periods=length, freq=frequency), float)
