"""A made-up panel of shops and items, with prices and promotions."""

import numpy as np
import pandas as pd

IDS = ["shop", "item"]
COLUMNS = ["price", "display"]


def shops(days=150, count=6, seed=0, times=None, together=0.0):
    """Return daily sales. `together` is the share of the noise's variance that all series share."""
    draws = np.random.default_rng(seed)
    times = pd.date_range("2023-01-02", periods=days) if times is None else times
    common = draws.normal(size=len(times))
    parts = []
    for number in range(count):
        price = draws.choice([2.0, 2.5, 3.0], len(times))
        display = draws.choice(["none", "none", "end", "aisle"], len(times))
        noise = together**0.5 * common + (1 - together) ** 0.5 * draws.normal(size=len(times))
        week = 1 + 0.3 * np.sin(2 * np.pi * times.day_of_week / 7 + number)
        sales = (40 + 10 * number) * week * (price / 2.5) ** -1 * np.where(display == "end", 1.5, 1)
        ids = {"shop": ["north", "south"][number % 2], "item": number // 2}
        columns = {"y": sales * (1 + 0.05 * noise), "price": price, "display": display}
        parts.append(pd.DataFrame(ids | {"ds": times} | columns))
    return pd.concat(parts).sort_values([*IDS, "ds"], ignore_index=True)


def split(data, *counts):
    """Cut a frame by time, so that the later parts hold these numbers of times."""
    times = np.sort(data["ds"].unique())
    cuts = times[len(times) - np.cumsum(counts[::-1])[::-1]]
    numbers = cuts.searchsorted(data["ds"].to_numpy(), side="right")
    return [data[numbers == number] for number in range(len(counts) + 1)]
