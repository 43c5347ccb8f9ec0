"""Sixteen public forecasting tasks, by the protocols of GIFT-Eval and the Chronos suite."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bench import data

DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Task:
    """`about` holds its horizon, season, calendar, windows and published scores."""

    name: str
    about: dict[str, Any]
    series: list[np.ndarray]

    @property
    def h(self) -> int:
        return self.about["horizon"]

    def cuts(self) -> range:
        """By window, oldest first, how many of the last values are hidden."""
        return range(self.about["windows"] * self.h, 0, -self.h)

    def frame(self, hidden: int, every: int = 1) -> pd.DataFrame:
        pasts, calendar = [y[:-hidden] for y in self.series[::every]], self.about["calendar"]
        lengths = list(map(len, pasts))
        dates = pd.date_range(calendar["start"], periods=max(lengths), freq=calendar["freq"]).values
        ids, times = np.arange(len(pasts)).repeat(lengths), [dates[:n] for n in lengths]
        return pd.DataFrame(
            {"unique_id": ids, "ds": np.concatenate(times), "y": np.concatenate(pasts)}
        )

    def published(self, model: str, score: str) -> float:
        rows = self.about["published"]
        return rows[model][score] / rows["Seasonal naive"][score]

    def scores(self, deciles: np.ndarray) -> tuple[float, float, float]:
        """MASE and WQL over the published seasonal naive's, and the share inside the 80% band.
        `deciles` is by window, series, step and decile."""
        m, naive = self.about["season"], self.about["published"]["Seasonal naive"]
        actual = np.array([[y[-hidden:][: self.h] for y in self.series] for hidden in self.cuts()])
        units = np.array(
            [
                [np.abs(y[m:-hidden] - y[: -hidden - m]).mean() for y in self.series]
                for hidden in self.cuts()
            ]
        )
        misses = actual[..., None] - deciles
        mase = np.mean(np.abs(misses[..., 4]).mean(axis=2)[units > 0] / units[units > 0])
        losses = 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses).mean(axis=3)
        wql = losses.mean() / np.abs(actual).mean()
        inside = np.mean((misses[..., 0] >= 0) & (misses[..., -1] <= 0))
        return mase / naive["mase"], wql / naive["wql"], inside


def tasks() -> dict[str, Task]:
    folder, found = data.BENCHMARKS / "general", {}
    for name, about in json.loads((folder / "tasks.json").read_text()).items():
        with np.load(folder / "data" / f"{name}.npz") as file:
            series = np.split(file["values"].astype(float), np.cumsum(file["lengths"])[:-1])
        found[name] = Task(name, about, series)
    return found
