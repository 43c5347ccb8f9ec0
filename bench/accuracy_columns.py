"""The default on seven real tasks whose columns are known ahead, beside stored rivals."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

import tsfast
from bench import data
from bench.tasks import DECILES
from bench.timing import geometric_mean, table

FOLDER = data.BENCHMARKS / "columns"
RIVALS = ("LightGBM", "Chronos-2")
KEYS = ["unique_id", "ds"]


@dataclass(frozen=True)
class Window:
    """All the series of a task, cut at one origin. `actual` is by series and step."""

    past: pd.DataFrame
    plan: pd.DataFrame
    actual: np.ndarray

    @property
    def history(self) -> np.ndarray:
        return self.past["y"].to_numpy(float).reshape(len(self.actual), -1)


def windows(name: str, about: dict[str, Any]) -> Iterator[Window]:
    frame = pd.read_csv(FOLDER / f"{name}.csv.xz", parse_dates=["ds"])
    frame = frame[[*KEYS, "y", *about["columns"]]].sort_values(KEYS)
    times = np.unique(frame["ds"])
    h = about["horizon"]
    for back in range(about["windows"]):
        end = len(times) - h - back * about["step"]
        past = frame[frame["ds"].between(times[max(end - about["history"], 0)], times[end - 1])]
        coming = frame[frame["ds"].between(times[end], times[end + h - 1])]
        yield Window(past, coming.drop(columns="y"), coming["y"].to_numpy(float).reshape(-1, h))


def auto_deciles(window: Window, uses_columns: bool) -> np.ndarray:
    """Return the default's forecast by series, step and decile."""
    past = window.past if uses_columns else window.past[[*KEYS, "y"]]
    plan = window.plan if uses_columns else None
    ahead = tsfast.forecast(past, window.actual.shape[1], future=plan, quantiles=DECILES)
    return ahead.filter(like="q-").to_numpy().reshape(*window.actual.shape, len(DECILES))


def naive_deciles(window: Window, season: int) -> np.ndarray:
    """Return the seasonal naive forecast, with the usual normal intervals."""
    history = window.history
    steps = np.arange(window.actual.shape[1])
    changes = history[:, season:] - history[:, :-season]
    deviations = np.sqrt(np.mean(changes**2, axis=1))[:, None] * np.sqrt(steps // season + 1)
    scores = [NormalDist().inv_cdf(share) for share in DECILES]
    deciles = history[:, steps % season - season, None] + deviations[..., None] * scores
    return np.where((history >= 0).all(axis=1)[:, None, None], np.maximum(deciles, 0), deciles)


def errors(cuts: list[Window], deciles: list[np.ndarray], season: int) -> np.ndarray:
    """Return the median's MASE, the quantile loss, and the share inside the 80% band.

    Zeros do not count for that share, since rounding alone would decide nights and closed days.
    """
    actual = np.array([window.actual for window in cuts])
    changes = [window.history[:, season:] - window.history[:, :-season] for window in cuts]
    units = np.array([np.abs(each).mean(axis=1) for each in changes])
    misses = actual[..., None] - np.array(deciles)
    mase = np.mean(np.abs(misses[..., 4]).mean(axis=2) / units)
    loss = np.maximum(DECILES * misses, (DECILES - 1) * misses).mean()
    is_inside = (misses[..., 0] >= 0) & (misses[..., -1] <= 0)
    return np.array([mase, loss, is_inside[actual != 0].mean()])


def task_row(name: str, about: dict[str, Any]) -> list[float]:
    cuts = list(windows(name, about))
    season = about["season"]
    naive = errors(cuts, [naive_deciles(window, season) for window in cuts], season)
    start = time.process_time()
    with tsfast.threads(1):
        forecasts = [auto_deciles(window, True) for window in cuts]
    seconds = time.process_time() - start
    given = errors(cuts, forecasts, season)
    without = errors(cuts, [auto_deciles(window, False) for window in cuts], season)
    row = []
    for place, score in enumerate(("mase", "wql")):
        row += [given[place] / naive[place], without[place] / naive[place]]
        row += [about["rivals"][rival][score] for rival in RIVALS]
    return [*row, given[2], seconds]


def rows() -> Iterator[list[str]]:
    figures = []
    for name, about in json.loads((FOLDER / "tasks.json").read_text()).items():
        figures.append(task_row(name, about))
        yield [name, *(f"{figure:.3f}" for figure in figures[-1])]
    *ratios, coverage, seconds = np.transpose(figures)
    overall = [*map(geometric_mean, ratios), coverage.mean(), seconds.sum()]
    yield ["all", *(f"{figure:.3f}" for figure in overall)]


def main() -> None:
    models = ("Auto", "no columns", *RIVALS)
    header = [f"{score}: {model}" for score in ("MASE", "WQL") for model in models]
    table("Over seasonal naive", ["Task", *header, "In 80%", "CPU s"], rows())
