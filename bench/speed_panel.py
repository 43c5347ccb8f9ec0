"""What a panel costs: with holidays, absent days or columns; by night; and at a large size."""

import copy
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast
from bench.timing import peak_megabytes, race, table
from bench.workloads import noisy_sine

LENGTH = 100
STEPS = 28
COLUMNS = ["price", "promotion"]


def job(count: int, length: int = LENGTH) -> partial:
    ids, times = np.divmod(np.arange(count * length), length)
    frame = pd.DataFrame({"unique_id": ids, "ds": times, "y": 5 + noisy_sine(len(ids))})
    return partial(tsfast.forecast, frame, 12)


def shop(length: int, count: int = 300) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return daily sales with prices and promotions, and the plan for the next four weeks."""
    draws = np.random.default_rng(0)
    days = pd.date_range("2022-01-03", periods=length + STEPS)
    shape = count, len(days)
    promotion = draws.random(shape) < 0.1
    price = draws.uniform(2, 3, (count, len(days) // 30 + 1)).repeat(30, axis=1)[:, : len(days)]
    week = np.exp(draws.normal(0, 0.2, (count, 7)))[:, days.day_of_week]
    phase = days.day_of_year.to_numpy() / 365.25 + draws.random((count, 1))
    year = 1 + 0.2 * np.sin(2 * np.pi * phase)
    level = 10 ** draws.uniform(1, 2.5, (count, 1)) * np.exp(draws.normal(0, 0.01, shape).cumsum(1))
    sales = draws.poisson(level * week * year * (1 + 0.6 * promotion) * (price / 2.5) ** -1.5)
    rows = pd.DataFrame(
        {"unique_id": np.arange(count).repeat(len(days)), "ds": np.tile(days, count)}
    )
    rows = rows.assign(
        y=1.0 * sales.ravel(), price=price.ravel(), promotion=1.0 * promotion.ravel()
    )
    is_past = rows["ds"] < days[length]
    return rows[is_past], rows[~is_past].drop(columns="y")


def costs() -> Iterator[list[object]]:
    import holidays

    closed = pd.to_datetime(list(holidays.US(years=range(2022, 2025))))
    for length in (120, 730):
        past, plan = shop(length)
        plain = past.drop(columns=COLUMNS)
        open_days = plain[(plain["ds"].dt.day_of_week < 5) & ~plain["ds"].isin(closed)]
        forecast = partial(tsfast.forecast, h=STEPS, level=[80])
        jobs = {
            "plain": partial(forecast, plain),
            "holidays": partial(forecast, plain, model=tsfast.Auto(holidays="US")),
            "absent days": partial(forecast, open_days),
            "columns": partial(forecast, past, future=plan),
        }
        base, *others = race(jobs, 5).values()
        yield [length, 1e3 * base / 300, *(seconds / base for seconds in others)]


def night() -> list[float]:
    past, plan = shop(730)
    is_today = past["ds"] == past["ds"].max()
    panel = tsfast.fit_panel(past[~is_today], x_cols=COLUMNS)
    jobs = {
        "night": lambda: copy.copy(panel).update(past[is_today]).predict(STEPS, plan, level=[80]),
        "fresh": lambda: tsfast.forecast(past, STEPS, future=plan, level=[80]),
    }
    nightly, fresh = race(jobs, 5).values()
    with tempfile.TemporaryDirectory() as folder:
        panel.save(Path(folder, "panel.tsfast"))
        size = Path(folder, "panel.tsfast").stat().st_size
    return [nightly / fresh, size / past[["y", *COLUMNS]].to_numpy().nbytes]


def main() -> None:
    header = ["Days", "Plain, ms a series", "Holidays", "Absent days", "Two columns"]
    table("300 daily series, and each kind's time over the plain one's", header, costs())
    header = ["A night's update and forecast, over a fresh one", "The file, over its numbers"]
    table("The same, with 730 days and two columns", header, [night()])
    large = job(100_000)
    small_seconds, large_seconds = race({"small": job(10_000), "large": large}, 2, 10).values()
    memory = 1e6 * peak_megabytes(large) / large.args[0].memory_usage().sum()
    header = ["10,000 series, s", "100,000, s", "Their ratio", "Memory, over the frame's"]
    row = [small_seconds, large_seconds, large_seconds / small_seconds, memory]
    table(f"Series of {LENGTH} points", header, [row])
