"""Whole jobs, through public names alone, so that any commit can run them.

`bench.against` starts this file as a script in each build, and asks for one timing a line.
"""

import copy
import io
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast

Job = Callable[[], object]
MODELS = ["Auto", "RadialNet", "Analog", "NeuralNet", "Hybrid", "Direction", "Multiview"]
MODELS += ["BayesianDLS", "HoltWinters", "AR", "Naive"]
COLUMNS = ["price", "promotion"]
_CHEAP = {"BayesianDLS", "HoltWinters", "AR", "Naive"}


def wave(n: int) -> np.ndarray:
    return 5 + np.sin(np.arange(n) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.3, n)


def walk(n: int) -> np.ndarray:
    return np.exp(np.random.default_rng(0).normal(0, 1e-3, n).cumsum())


def long_frame(count: int, length: int) -> pd.DataFrame:
    months = np.tile(pd.date_range("1950", periods=length, freq="MS"), count)
    return pd.DataFrame(
        {"unique_id": np.arange(count).repeat(length), "ds": months, "y": wave(len(months))}
    )


def shop(count: int, length: int) -> pd.DataFrame:
    """Return daily sales that follow the week, a price and a promotion."""
    draws = np.random.default_rng(0)
    days = pd.DatetimeIndex(np.tile(pd.date_range("2022-01-03", periods=length), count))
    price = draws.uniform(2, 3, len(days) // 30 + 1).repeat(30)[: len(days)]
    promotion = (draws.random(len(days)) < 0.1).astype(float)
    rates = 300 * (1 + 0.1 * days.day_of_week) * (1 + 0.6 * promotion) * price**-1.5
    sales = {"unique_id": np.arange(count).repeat(length), "ds": days, "y": draws.poisson(rates)}
    return pd.DataFrame({**sales, "price": price, "promotion": promotion})


def panel_with_holidays() -> Job:
    sales = shop(20, 500).drop(columns=COLUMNS)
    return partial(tsfast.forecast, sales, 28, tsfast.Auto(holidays="US"), level=[80])


def past_and_plan(sales: pd.DataFrame, h: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_past = sales["ds"] <= sales["ds"].max() - pd.Timedelta(days=h)
    return sales[is_past], sales[~is_past].drop(columns="y")


def panel_with_columns() -> Job:
    past, plan = past_and_plan(shop(20, 528), 28)
    return partial(tsfast.forecast, past, 28, future=plan, level=[80])


def nightly_update() -> Job:
    """Each run updates a copy of the panel by its last day, and forecasts."""
    past, plan = past_and_plan(shop(50, 528), 28)
    is_today = past["ds"] == past["ds"].max()
    fitted = tsfast.fit_panel(past[~is_today], x_cols=COLUMNS)
    return lambda: copy.copy(fitted).update(past[is_today]).predict(28, plan, level=[80])


def model(name: str) -> Job:
    kind, y = getattr(tsfast, name), wave(20_000 if name in _CHEAP else 600)
    return lambda: kind().fit(y).predict(12, level=[80])


def stream() -> Job:
    fitted, y = tsfast.BayesianDLS().fit(wave(50_000)), wave(24)
    return lambda: [fitted.update([each]).predict(1, level=[80]) for each in y]


def training() -> Job:
    net = tsfast.NeuralNet(
        dim=8, hidden=4, examples=50, select="recent", tolerance=0, max_epochs=500, nets=1,
        transform=None, difference=False,
    )  # fmt: skip
    return partial(tsfast.backtest, net, wave(364), start=300)


def next_turn() -> Job:
    y = walk(20_000)
    return lambda: tsfast.TurnForecaster(0.02).fit(y).predict()


def read(write: Callable[[pd.DataFrame], bytes]) -> Job:
    data = write(long_frame(100, 600))
    return lambda: tsfast.read(io.BytesIO(data))


JOBS: dict[str, Callable[[], Job]] = {
    "neighbors, chaos": lambda: partial(
        tsfast.neighbors, tsfast.datasets.lorenz(40_000), 4, 16, k=5
    ),
    "neighbors, noise": lambda: partial(tsfast.neighbors, wave(15_000), 24, k=10),
    "neighbors, weighted": lambda: partial(
        tsfast.neighbors, wave(8000), 12, k=10, weights=0.9 ** np.arange(12), metric="manhattan"
    ),
    **{name: partial(model, name) for name in MODELS},
    "streaming": stream,
    "backtest": lambda: partial(tsfast.backtest, tsfast.AR(), wave(10_000), 12, level=[80]),
    "backtest of nets": training,
    "panel": lambda: partial(tsfast.forecast, long_frame(100, 100), 12),
    "panel with levels": lambda: partial(tsfast.forecast, long_frame(20, 400), 12, level=[80]),
    "panel with holidays": panel_with_holidays,
    "panel with columns": panel_with_columns,
    "nightly update": nightly_update,
    "backtest_panel": lambda: partial(tsfast.backtest_panel, long_frame(50, 100), 6),
    "turning_points": lambda: partial(tsfast.turning_points, walk(3_000_000), 0.02),
    "TurnForecaster": next_turn,
    "cross_map": lambda: partial(tsfast.cross_map, cause=wave(400), effect=walk(400)),
    "cross_map_matrix": lambda: partial(
        tsfast.cross_map_matrix, wave(30_000).reshape(-1, 60), dim=4
    ),
    "read, CSV": partial(read, lambda frame: frame.to_csv(index=False).encode()),
    "read, Parquet": partial(read, pd.DataFrame.to_parquet),
    "import": lambda: partial(subprocess.run, [sys.executable, "-c", "import tsfast"], check=True),
}


@cache
def warmed(name: str) -> Job | None:
    """None if this commit lacks what the job calls."""
    try:
        (job := JOBS[name]())()
    except AttributeError as error:
        if error.obj is tsfast:
            return None
        raise
    return job


def seconds(job: Job, least: float = 0.03) -> float:
    """A short job is repeated, since one run would be mostly noise."""
    start, runs = time.perf_counter(), 0
    while not runs or time.perf_counter() - start < least:
        job()
        runs += 1
    return (time.perf_counter() - start) / runs


if __name__ == "__main__":
    if not Path(tsfast.__file__).resolve().is_relative_to(Path.cwd().resolve()):
        sys.exit(f"tsfast was imported from {tsfast.__file__}, and not from this build")
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        found = warmed(line.strip())
        print("nan" if found is None else seconds(found), flush=True)
