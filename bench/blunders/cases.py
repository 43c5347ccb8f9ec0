"""Made-up series that combine ordinary features at random.

Each feature has its own random stream, so one can be taken out and the rest stay the same.
"""

from dataclasses import dataclass, field, replace
from zlib import crc32

import numpy as np
import pandas as pd

# step: its share of the cases, the seasons, the horizon, the shortest and the longest history
STEPS = {
    "5min": (0.02, (288,), 48, 600, 2400),
    "15min": (0.03, (96, 672), 96, 300, 2400),
    "h": (0.15, (24, 168), 24, 72, 1500),
    "D": (0.30, (7, 365.25), 14, 28, 1300),
    "B": (0.06, (5,), 10, 25, 700),
    "W": (0.14, (52.18,), 13, 26, 320),
    "MS": (0.20, (12,), 12, 18, 200),
    "QS": (0.06, (4,), 8, 12, 100),
    "YS": (0.04, (), 5, 12, 60),
}
# feature: its chance, and its forms
FEATURES = {
    "trend": (0.65, ["up", "down", "growth", "saturating", "walk"]),
    "season": (0.80, ["smooth", "ragged", "peak"]),
    "long season": (0.50, ["yes"]),
    "additive": (0.35, ["yes"]),
    "noise": (0.70, ["proportional", "counts", "few counts", "sensor"]),
    "closed": (0.12, ["nights", "weekends"]),
    "closure": (0.10, ["early", "late"]),
    "gaps": (0.25, ["scattered", "long", "at the end"]),
    "outliers": (0.20, ["spikes", "dropouts"]),
    "shift": (0.20, ["early", "late"]),
    "launch": (0.08, ["zeros", "ramp"]),
    "holidays": (0.20, ["low", "high"]),
    "real column": (0.22, ["promotion", "weather", "price"]),
    "useless column": (0.12, ["noise", "slow"]),
    "calendar column": (0.08, ["position", "year", "counter", "several"]),
    "changing season": (0.08, ["fading", "turning"]),
    "short intermittent": (0.04, ["yes"]),
}
FUTURES = 200


@dataclass(frozen=True)
class Recipe:
    seed: int
    number: int
    step: str
    length: int
    features: dict[str, str] = field(default_factory=dict)

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, crc32(name.encode())])

    def without(self, name: str) -> "Recipe":
        return replace(self, features={k: v for k, v in self.features.items() if k != name})

    def __str__(self) -> str:
        listed = ", ".join(f"{name}={form}" for name, form in self.features.items())
        return f"#{self.number} {self.length} x {self.step}: {listed}"


@dataclass(frozen=True)
class Case:
    """`X` and `holidays` cover the horizon. `truth` is the mean of what may follow the history,
    and each row of `futures` is one thing that may."""

    y: pd.Series
    X: pd.DataFrame | None
    holidays: pd.Series
    seasons: tuple
    truth: np.ndarray
    futures: np.ndarray
    level: float

    def error(self, forecast: np.ndarray) -> float:
        return np.abs(forecast - self.truth).mean()

    @property
    def floor(self) -> float:
        return max(0.1 * self.level, 0.5 * self.futures.std(axis=0).mean())


def recipe(seed: int, number: int) -> Recipe:
    draws = np.random.default_rng([seed, number])
    step = str(draws.choice(list(STEPS), p=[each[0] for each in STEPS.values()]))
    _, seasons, _, shortest, longest = STEPS[step]
    length = int(draws.uniform(shortest**0.5, longest**0.5) ** 2)
    features = {
        name: str(draws.choice(forms))
        for name, (chance, forms) in FEATURES.items()
        if draws.random() < chance
    }
    if "short intermittent" in features:
        length = shortest
        features["noise"] = "few counts"
    within_day = step in ("5min", "15min", "h")
    possible = {
        "season": bool(seasons) and length >= 2 * seasons[0],
        "long season": len(seasons) > 1 and length >= 2 * seasons[1],
        "closed": within_day or (step == "D" and features.get("closed") == "weekends"),
        "changing season": "season" in features and bool(seasons) and length >= 6 * seasons[0],
        "holidays": step == "D" and length >= 120,
    }
    if features.get("closed") == "weekends" and length < 2 * (seasons[-1] if within_day else 7):
        possible["closed"] = False
    if step == "5min" and features.get("closed") == "weekends":
        possible["closed"] = False
    return Recipe(
        seed, number, step, length, {k: v for k, v in features.items() if possible.get(k, True)}
    )


def _trend(form: str | None, draws: np.random.Generator, t: np.ndarray, n: int) -> np.ndarray:
    size = draws.uniform(0.2, 1)
    if form == "walk":  # its expected future is flat
        return np.exp(np.cumsum(draws.normal(0, 0.4 * size / n**0.5, len(t)) * (t < n)))
    along = t / len(t)
    return {
        None: 1 + 0 * along,
        "up": 1 + 2 * size * along,
        "down": 1 - 0.7 * size * along,
        "growth": np.exp(1.5 * size * along),
        "saturating": 1 + 2 * size * (1 - np.exp(-4 * along)),
    }[form]


def _season(
    form: str | None, draws: np.random.Generator, t: np.ndarray, period: float
) -> np.ndarray:
    size, phase = draws.uniform(0.1, 0.6), (t / period + draws.random()) % 1
    parts = min(round(period), 24)
    part = ((t % period) / period * parts + 1e-9).astype(int)
    if form == "smooth":
        return 1 + size * np.sin(2 * np.pi * phase)
    if form == "ragged":
        return np.exp(0.6 * size * draws.normal(size=parts))[part]
    return 1 + 3 * size * (part == draws.integers(parts))


def _columns(of: Recipe, index: pd.DatetimeIndex) -> tuple[pd.DataFrame | None, np.ndarray | float]:
    """The columns, and the factor by which they move the series."""
    form, t, columns, effect = of.features.get, np.arange(len(index)), {}, 1.0
    draws = of.stream("real column")
    if form("real column") == "promotion":
        columns["promotion"] = (draws.random(len(t)) < 0.15) * 1.0
        effect = 1 + draws.uniform(0.3, 1.5) * columns["promotion"]
    if form("real column") == "weather":
        swing = np.convolve(draws.normal(size=len(t) + 4), np.ones(5) / 5**0.5, "valid")
        columns["temperature"], effect = 15 + 5 * swing, np.exp(draws.uniform(0.05, 0.25) * swing)
    if form("real column") == "price":
        spells = np.cumsum(draws.random(len(t)) < max(0.05, 8 / len(t)))
        columns["price"] = draws.choice([7.99, 8.99, 9.99, 9.99, 10.99], spells[-1] + 1)[spells]
        effect = (columns["price"] / 9.99) ** -draws.uniform(1, 2.5)
    draws = of.stream("useless column")
    for number in range(draws.integers(1, 4) if form("useless column") else 0):
        noise = draws.normal(size=len(t))
        slow = 100 + np.cumsum(noise + 0.3)
        columns[f"other {number}"] = slow if form("useless column") == "slow" else noise
    if form("calendar column") == "position":
        daily, within_day = of.step in ("D", "B"), of.step in ("5min", "15min", "h")
        columns["position"] = (
            index.hour if within_day else index.dayofweek if daily else index.month
        )
    if form("calendar column") in ("year", "counter"):
        columns["time"] = index.year if form("calendar column") == "year" else t
    if form("calendar column") == "several":
        columns |= {name: getattr(index, name) for name in ("year", "month", "day", "dayofweek")}
    return (pd.DataFrame(columns, index, dtype=float) if columns else None), effect


def _mean(of: Recipe, index: pd.DatetimeIndex) -> tuple[np.ndarray, pd.DataFrame | None, pd.Series]:
    """The noise-free series, relative to its level, with its columns and holidays."""
    form, n, t = of.features.get, of.length, np.arange(len(index))
    seasons, h = STEPS[of.step][1:3]
    trend, season = _trend(form("trend"), of.stream("trend"), t, n), np.ones(len(t))
    if form("season"):
        season *= _season(form("season"), of.stream("season"), t, seasons[0])
    if form("changing season"):
        later = _season("ragged", of.stream("changing season"), t, seasons[0])
        later = later if form("changing season") == "turning" else 1
        season += (later - season) * t / len(t)
    if form("long season") and of.step == "D":
        season *= _season("smooth", of.stream("long season"), t, seasons[1])
    elif form("long season"):
        season *= np.where(index.dayofweek >= 5, of.stream("long season").uniform(0.4, 1.5), 1)
    if form("shift"):
        draws, least = of.stream("shift"), max(6, h // 2)
        back = (
            draws.integers(least, 3 * least)
            if form("shift") == "late"
            else n * draws.uniform(0.3, 0.7)
        )
        trend[max(n - int(back), n // 3) :] *= draws.choice([0.4, 0.7, 1.5, 2.5])
    mean = trend + trend.min() * (season - 1) if form("additive") else trend * season
    X, effect = _columns(of, index)
    mean, holidays = mean * effect, np.zeros(len(t), bool)
    if form("holidays"):
        holidays = of.stream("holidays").random(len(t)) < 0.035
        mean[holidays] *= 0.3 if form("holidays") == "low" else 2
    if form("closed"):
        nights = (index.hour < 8) | (index.hour >= 20)
        mean[nights if form("closed") == "nights" else index.dayofweek >= 5] = 0
    if form("closure"):
        draws = of.stream("closure")
        span = draws.integers(2, max(3, min(n // 8, 2 * h)))
        back = (
            draws.integers(4, max(5, h))
            if form("closure") == "late"
            else n * draws.uniform(0.3, 0.7)
        )
        end = max(n - int(back), n // 3)
        mean[max(end - span, 1) : end] = 0
    if form("launch"):
        start = int(n * of.stream("launch").uniform(0.1, 0.4))
        mean *= np.clip((t - start + 1) / (0.15 * n if form("launch") == "ramp" else 1), 0, 1)
    return mean, X, pd.Series(holidays, index)


def _spoiled(of: Recipe, y: np.ndarray) -> np.ndarray:
    """What happens to a record, and not to the thing recorded."""
    form, n, h = of.features.get, len(y), STEPS[of.step][2]
    draws = of.stream("outliers")
    if form("outliers"):
        rows = draws.integers(0, n - 3, 1 + n // 100)
        y[rows] *= draws.choice([3, 5, 10]) if form("outliers") == "spikes" else 0
    draws = of.stream("gaps")
    if form("gaps") == "scattered":
        y[draws.random(n) < draws.uniform(0.02, 0.2)] = np.nan
    if form("gaps") == "long":
        start = draws.integers(2, n // 2)
        y[start : start + n // 5] = np.nan
    if form("gaps") == "at the end":
        y[n - draws.integers(1, max(2, min(h // 3, n // 10))) :] = np.nan
    return y


def case(of: Recipe) -> Case:
    seasons, h = STEPS[of.step][1:3]
    n, draws, noise = of.length, of.stream("level"), of.features.get("noise")
    start = pd.Timestamp("1950-01-01" if of.step == "YS" else "2001-01-01")
    index = pd.date_range(
        start + pd.Timedelta(days=draws.integers(3000)), periods=n + h, freq=of.step
    )
    level, spread, rate = 10 ** draws.uniform([1, -1.8, -0.5], [5, -0.7, 0.6])
    rate = min(rate, 0.5) if "short intermittent" in of.features else rate
    mean, X, holidays = _mean(of, index)
    mean = mean * {"counts": level**0.5 * 2, "few counts": rate}.get(noise, level)
    draws = of.stream("noise")
    past, coming = draws.normal(size=n), draws.normal(size=(FUTURES, h))
    truth = mean[n:]
    if noise in ("counts", "few counts"):
        y, futures = draws.poisson(mean[:n]) * 1.0, draws.poisson(truth, (FUTURES, h))
    elif noise == "sensor":  # errors that persist, and values of either sign
        for row in range(1, n):
            past[row] = 0.8 * past[row - 1] + 0.6 * past[row]
        coming[:, 0] *= 0.6
        for step in range(1, h):
            coming[:, step] = 0.8 * coming[:, step - 1] + 0.6 * coming[:, step]
        y = mean[:n] + level * (spread * past - 0.5)
        truth = truth + level * (spread * past[-1] * 0.8 ** np.arange(1, h + 1) - 0.5)
        futures = truth + level * spread * coming
    elif noise == "proportional":
        y, futures = (
            m * np.exp(spread * e - spread**2 / 2) for m, e in [(mean[:n], past), (truth, coming)]
        )
    else:
        y, futures = (
            np.maximum(m + level * spread * e, 0) * (m > 0)
            for m, e in [(mean[:n], past), (truth, coming)]
        )
    typical = max(mean[n:].mean(), mean[-10 * h :].mean())
    return Case(
        pd.Series(_spoiled(of, y), index[:n]), X, holidays, seasons, truth, futures, typical
    )
