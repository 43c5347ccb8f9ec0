"""Made-up series whose components are known, and how far a model's components are from them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Parts = dict[str, np.ndarray]


@dataclass(frozen=True)
class Case:
    """A series, its columns and its true parts, all of which run `h` rows past the training data.

    `noise` is the root mean square of what the parts leave.
    """

    y: pd.Series
    parts: Parts
    h: int
    x: pd.DataFrame | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def noise(self) -> float:
        return size(self.y.to_numpy() - sum(self.parts.values()))


def size(values: np.ndarray) -> float:
    """Return the root mean square of the values that are not gaps."""
    return float(np.sqrt(np.nanmean(values**2)))


def _days(count: int) -> pd.DatetimeIndex:
    return pd.date_range("2021-01-04", periods=count)


def _week(count: int) -> np.ndarray:
    """Return a week's shape, which has a mean of zero and a peak of 1."""
    return np.resize([-0.6, -0.5, -0.3, 0.0, 0.5, 1.0, -0.1], count)


def _multiplied(trend: np.ndarray, logs: Parts) -> Parts:
    """Return the parts of a trend times some factors, which share in proportion to their logs."""
    total = sum(logs.values())
    total = np.where(np.abs(total) < 1e-9, 1e-9, total)
    return {"trend": trend} | {
        name: trend * np.expm1(total) / total * log for name, log in logs.items()
    }


def _noisy(parts: Parts, deviation: Any, draws: np.random.Generator, index: Any) -> pd.Series:
    return pd.Series(sum(parts.values()) + deviation * draws.normal(size=len(index)), index)


def _shop_columns(count: int, draws: np.random.Generator) -> pd.DataFrame:
    columns = {
        "price": draws.uniform(8, 12, count),
        "promo": (draws.random(count) < 0.12).astype(float),
        "useless": draws.normal(size=count),
    }
    return pd.DataFrame(columns, _days(count))


def additive(draws: np.random.Generator) -> Case:
    count = 428
    h = 28
    x = _shop_columns(count, draws)
    parts = {
        "trend": 200 + 0.05 * np.arange(count),
        "season-7": 20 * _week(count),
        "x-price": -6 * (x["price"] - x["price"][:-h].median()).to_numpy(),
        "x-promo": 30 * x["promo"].to_numpy(),
    }
    return Case(_noisy(parts, 4, draws, x.index), parts, h, x)


def multiplying(draws: np.random.Generator) -> Case:
    count = 428
    h = 28
    x = _shop_columns(count, draws)
    logs = {
        "season-7": np.log1p(0.4 * _week(count)),
        "x-price": -1.5 * np.log(x["price"] / x["price"][:-h].median()).to_numpy(),
        "x-promo": 0.6 * x["promo"].to_numpy(),
    }
    parts = _multiplied(100 * np.exp(np.arange(count) / 600), logs)
    return Case(_noisy(parts, 0.05 * sum(parts.values()), draws, x.index), parts, h, x)


def either_sign(draws: np.random.Generator) -> Case:
    case = additive(draws)
    parts = case.parts | {"trend": case.parts["trend"] - 210}
    return Case(case.y - 210, parts, case.h, case.x)


def _counts(rate: float, draws: np.random.Generator) -> Case:
    count = 428
    h = 28
    x = _shop_columns(count, draws)[["promo", "useless"]]
    logs = {"season-7": np.log1p(0.6 * _week(count)), "x-promo": 0.9 * x["promo"].to_numpy()}
    parts = _multiplied(np.full(count, rate), logs)
    return Case(pd.Series(draws.poisson(sum(parts.values())), x.index, float), parts, h, x)


def counts(draws: np.random.Generator) -> Case:
    return _counts(8.0, draws)


def sparse_counts(draws: np.random.Generator) -> Case:
    return _counts(0.8, draws)


def day_and_week(draws: np.random.Generator) -> Case:
    count = 24 * 7 * 9
    h = 24 * 7
    hours = np.arange(count)
    parts = {
        "trend": np.full(count, 500.0),
        "season-24": 60 * np.sin(2 * np.pi * hours / 24) + 25 * np.cos(4 * np.pi * hours / 24),
        "season-168": -70 * ((hours // 24 % 7 >= 5) - 2 / 7),
    }
    index = pd.date_range("2021-01-04", periods=count, freq="h")
    return Case(_noisy(parts, 10, draws, index), parts, h)


def column_by_hour(draws: np.random.Generator) -> Case:
    """Return a case whose column is skewed, and acts more strongly by day than by night."""
    count = 24 * 7 * 9
    h = 48
    index = pd.date_range("2021-01-04", periods=count, freq="h")
    daylight = np.sin(2 * np.pi * np.arange(count) / 24)
    heat = draws.exponential(1, count)
    parts = {
        "trend": np.full(count, 500.0),
        "season-24": 60 * daylight,
        "x-heat": 20 * (1 + daylight) * (heat - np.median(heat[:-h])),
    }
    return Case(_noisy(parts, 3, draws, index), parts, h, pd.DataFrame({"heat": heat}, index))


def week_and_year(draws: np.random.Generator) -> Case:
    count = 1160
    h = 60
    parts = {
        "trend": 300 + 0.03 * np.arange(count),
        "season-7": 25 * _week(count),
        "season-365.25": 40 * np.sin(2 * np.pi * np.arange(count) / 365.25),
    }
    return Case(_noisy(parts, 6, draws, _days(count)), parts, h)


def months(draws: np.random.Generator) -> Case:
    count = 132
    h = 12
    season = np.log1p(0.25 * np.sin(2 * np.pi * np.arange(count) / 12))
    parts = _multiplied(100 + 1.5 * np.arange(count), {"season-12": season})
    index = pd.date_range("2010-01-01", periods=count, freq="MS")
    return Case(_noisy(parts, 0.03 * sum(parts.values()), draws, index), parts, h)


def gaps(draws: np.random.Generator) -> Case:
    case = additive(draws)
    y = case.y.mask(draws.random(len(case.y)) < 0.1)
    y.iloc[150:190] = np.nan
    return Case(y, case.parts, case.h, case.x)


def holidays_and_paydays(draws: np.random.Generator) -> Case:
    count = 760
    h = 30
    days = _days(count)
    is_holiday = np.arange(count) % 37 == 5
    parts = {
        "trend": np.full(count, 200.0),
        "season-7": 20 * _week(count),
        "holidays": -60.0 * is_holiday,
        "dates": 40.0 * (days.day == 15),
    }
    return Case(_noisy(parts, 4, draws, days), parts, h, None, {"holidays": list(days[is_holiday])})


def categories(draws: np.random.Generator) -> Case:
    count = 428
    h = 28
    adverts = draws.choice(["tv", "none", "radio"], count, p=[0.15, 0.65, 0.2])
    adverts[0] = "tv"  # so that the commonest is not the first
    parts = {
        "trend": np.full(count, 200.0),
        "season-7": 20 * _week(count),
        "x-advert": 40.0 * (adverts == "tv") + 15.0 * (adverts == "radio"),
    }
    x = pd.DataFrame({"advert": adverts}, _days(count))
    return Case(_noisy(parts, 4, draws, x.index), parts, h, x)


def shift(draws: np.random.Generator) -> Case:
    count = 428
    h = 28
    trend = np.where(np.arange(count) < 250, 200.0, 260.0)
    parts = _multiplied(trend, {"season-7": np.log1p(0.1 * _week(count))})
    return Case(_noisy(parts, 4, draws, _days(count)), parts, h)


def closed_sundays(draws: np.random.Generator) -> Case:
    count = 228
    h = 28
    is_open = np.arange(count) % 7 < 6
    season = np.resize([-12.0, -10, -6, 0, 10, 18, -200], count)
    parts = {"trend": np.full(count, 200.0), "season-7": season}
    return Case(_noisy(parts, 4 * is_open, draws, _days(count)), parts, h)


def wandering_level(draws: np.random.Generator) -> Case:
    case = additive(draws)
    walk = draws.normal(0, 1.5, len(case.y)).cumsum()
    walk[-case.h :] = walk[-case.h - 1]  # which is all that a forecast can know of it
    parts = case.parts | {"trend": case.parts["trend"] + walk}
    return Case(case.y + walk, parts, case.h, case.x)


CASES = [
    additive,
    multiplying,
    either_sign,
    counts,
    sparse_counts,
    day_and_week,
    column_by_hour,
    week_and_year,
    months,
    gaps,
    holidays_and_paydays,
    categories,
    shift,
    closed_sundays,
    wandering_level,
]


def fitted_components(model_class: Any, case: Case) -> tuple[Parts, Parts]:
    """Fit a model to a case's training rows, and return its past and its coming components."""
    h = case.h
    past_x, coming_x = (None, None) if case.x is None else (case.x[:-h], case.x[-h:])
    model = model_class(**case.settings).fit(case.y[:-h], past_x)
    return _parts_in(model.components()), _parts_in(model.predict(h, coming_x).components())


def _parts_in(frame: pd.DataFrame) -> Parts:
    """Return the columns that follow the time and the total."""
    return {name: frame[name].to_numpy() for name in frame.columns[2:]}


def errors(parts: Parts, case: Case, rows: slice) -> dict[str, float]:
    """Return each part's distance from the truth at some rows, in units of the case's noise.

    A part that only one side has counts as zero on the other. `other` is left out.
    """
    names = [name for name in parts | case.parts if name != "other"]
    nothing = np.zeros(len(case.y))
    return {
        name: size(parts.get(name, 0) - case.parts.get(name, nothing)[rows]) / case.noise
        for name in names
    }
