"""Series with no skill to find, and pairs with no cause to find.

Every verdict and p-value is tested on these, in `accuracy_claims.py` and in the tests.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bench.systems import red_noise

Draws = np.random.Generator
Maker = Callable[[Draws, int], np.ndarray]  # of a series of the given length

VOLATILITY = 0.005  # of a price's logarithm, in one step


def garch_noise(draws: Draws, n: int) -> np.ndarray:
    """Return GARCH(1, 1) noise of unit variance, whose calm and wild spells last."""
    shocks = draws.normal(size=n)
    variance = 1.0
    for row in range(n):
        shocks[row] *= variance**0.5
        variance = 0.02 + 0.1 * shocks[row] ** 2 + 0.88 * variance
    return shocks


def fat_noise(draws: Draws, n: int) -> np.ndarray:
    """Return Student's t with 3 degrees of freedom, at unit variance."""
    return draws.standard_t(3, n) / 3**0.5


def skewed_noise(draws: Draws, n: int) -> np.ndarray:
    """Return many small rises and a few large falls, with mean 0 and unit variance."""
    return 1 - draws.exponential(size=n)


def price(steps: np.ndarray) -> np.ndarray:
    """Return the price whose logarithm takes these steps, which are in units of its volatility."""
    return 100 * np.exp(VOLATILITY * steps.cumsum())


def walk(draws: Draws, n: int, drift: float = 0.0) -> np.ndarray:
    """Return a price that is a random walk. The drift is in standard deviations of a step."""
    return price(drift + draws.normal(size=n))


def on_ticks(prices: np.ndarray, tick: float) -> np.ndarray:
    """Round prices to a tick, which is in standard deviations of a step."""
    return np.exp(np.round(np.log(prices) / (tick * VOLATILITY)) * tick * VOLATILITY)


def bouncing(draws: Draws, n: int, half_spread: float, drift: float = 0.0) -> np.ndarray:
    """Return trades at the bid or the ask, at random, around a random walk."""
    sides = draws.choice([-1, 1], n)
    return walk(draws, n, drift) * (1 + half_spread * VOLATILITY * sides)


def seasonally_wild(draws: Draws, n: int) -> np.ndarray:
    """Return a random walk whose volatility has a season of 24 steps."""
    volatility = 1 + 0.8 * np.sin(2 * np.pi * np.arange(n) / 24)
    return price(volatility * draws.normal(size=n))


PRICES: dict[str, Maker] = {
    "Random walk": walk,
    "With drift": partial(walk, drift=0.05),
    "With a steep trend": partial(walk, drift=0.2),
    "With a falling trend": partial(walk, drift=-0.1),
    "GARCH": lambda draws, n: price(garch_noise(draws, n)),
    "Fat tails": lambda draws, n: price(fat_noise(draws, n)),
    "Skew": lambda draws, n: price(skewed_noise(draws, n)),
    "Ticks": lambda draws, n: on_ticks(walk(draws, n), 2),
    "Bid-ask bounce": partial(bouncing, half_spread=1),
    "Ticks, bounce and drift": lambda draws, n: on_ticks(bouncing(draws, n, 0.5, 0.1), 1),
    "A season in the spread": seasonally_wild,
}


def line(draws: Draws, n: int) -> np.ndarray:
    """Return a straight rise of four standard deviations of its noise."""
    return np.linspace(0, 4, n) + draws.normal(size=n)


def growth(draws: Draws, n: int) -> np.ndarray:
    """Return twentyfold growth, with noise in proportion."""
    return np.exp(np.linspace(0, 3, n) + 0.2 * draws.normal(size=n))


# Two draws of one of these make a pair of which neither drives the other.
UNRELATED: dict[str, Maker] = {
    "White noise": lambda draws, n: draws.normal(size=n),
    "Red noise": red_noise,
    "GARCH noise": garch_noise,
    "Fat-tailed noise": fat_noise,
    "Skewed red noise": lambda draws, n: np.exp(red_noise(draws, n, 0.7) / 2),
    "Red noise on ticks": lambda draws, n: np.round(red_noise(draws, n, 0.7) / 2),
    "A faint trend": lambda draws, n: np.linspace(0, 1.5, n) + draws.normal(size=n),
    "A straight trend": line,
    "Growth": growth,
} | PRICES


def wave(draws: Draws, phases: np.ndarray) -> np.ndarray:
    """Return a sine with red noise. Here and below, `phases` counts cycles of the season."""
    return 2 * np.sin(2 * np.pi * phases + draws.uniform(0, 6)) + red_noise(draws, len(phases), 0.5)


def peak(draws: Draws, phases: np.ndarray) -> np.ndarray:
    """Return noise with a peak in the first twelfth of each cycle."""
    return 8.0 * (phases % 1 < 1 / 12) + draws.normal(size=len(phases))


def outbreaks(draws: Draws, phases: np.ndarray) -> np.ndarray:
    """Return skewed values whose mean and spread both have the season."""
    return np.exp(2 * np.sin(2 * np.pi * phases) + 0.7 * draws.normal(size=len(phases)))


def storms(draws: Draws, phases: np.ndarray) -> np.ndarray:
    """Return noise whose spread has the season, and whose mean has none."""
    return np.exp(1.5 * np.sin(2 * np.pi * phases)) * draws.normal(size=len(phases))


# How the cause and the effect each follow a season that they share.
SHARED_SEASONS = {
    "a wave": (wave, wave),
    "a peak": (peak, peak),
    "mean and spread": (outbreaks, wave),
    "spread alone": (storms, storms),
}

# By step: its pandas frequency, the rows in a cycle of the season, and the rows in a series.
STEPS = {
    "15 minutes": ("15min", 96, 480),
    "Hours": ("h", 24, 360),
    "Days, with a week": ("D", 7, 210),
    "Days, with a year": ("D", 365.25, 1100),
    "Working days": ("B", 5, 200),
    "Weeks": ("W", 365.25 / 7, 312),
    "Half months": ("SMS", 24, 240),
    "Months": ("MS", 12, 120),
    "Quarters": ("QS", 4, 120),
    "Years, with a cycle of 11": ("YS", 11, 154),
}


def unrelated_pair(draws: Draws, name: str, n: int = 300) -> tuple[np.ndarray, np.ndarray]:
    """Return two independent series of a kind in `UNRELATED`."""
    return UNRELATED[name](draws, n), UNRELATED[name](draws, n)


def seasonal_pair(draws: Draws, shared: str, step: str, dated: bool) -> tuple[pd.Series, ...]:
    """Return two series that share only a season, of a kind in `SHARED_SEASONS`."""
    frequency, season, n = STEPS[step]
    times = pd.date_range("1900-01-01", periods=n, freq=frequency) if dated else None
    phases = (np.arange(n) + 1e-6) / season  # rounding must not move a row to the cycle before
    return tuple(pd.Series(make(draws, phases), times) for make in SHARED_SEASONS[shared])


def mean_reverting(draws: Draws, n: int) -> np.ndarray:
    """Return a price with real skill to find: each step undoes a tenth of its gap to 100."""
    return 100 * np.exp(VOLATILITY * red_noise(draws, n))
