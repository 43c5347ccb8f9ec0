"""How well running totals, and totals over series, are forecast."""

import json
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import tsfast
from bench.accuracy_columns import FOLDER, Window, windows
from bench.timing import table

TASKS = json.loads((FOLDER / "tasks.json").read_text())
GROUPINGS = [[], ["shop"], ["brand"]]
IDS = ["shop", "brand"]
DAYS = 300
STEPS = 14


def _autoregression(
    draws: np.random.Generator, shape: tuple[int, int], memory: float
) -> np.ndarray:
    values = draws.normal(size=shape)
    for row in range(1, shape[1]):
        values[:, row] += memory * values[:, row - 1]
    return values


def _week(shape: tuple[int, int]) -> np.ndarray:
    return np.resize([0.9, 0.8, 0.9, 1, 1.2, 1.4, 0.8], shape[1])


MADE_UP: dict[str, Callable[[np.random.Generator, tuple[int, int]], np.ndarray]] = {
    "noise": lambda draws, shape: 100 + 10 * draws.normal(size=shape),
    "autoregression": lambda draws, shape: 100 + 5 * _autoregression(draws, shape, 0.7),
    "random walk": lambda draws, shape: 200 + 2 * _autoregression(draws, shape, 1),
    "weekly counts": lambda draws, shape: draws.poisson(
        30 * _week(shape) * np.exp(0.01 * _autoregression(draws, shape, 1))
    ),
    "sparse counts": lambda draws, shape: draws.poisson(0.4, shape),
}


def as_window(values: np.ndarray, h: int, ids: list[str] | None = None) -> Window:
    """Return daily series, given by series and day, cut h days before their end."""
    days = pd.date_range("2022-01-03", periods=values.shape[1] - h)
    names = np.repeat(ids or np.arange(len(values)), len(days))
    past = pd.DataFrame({"unique_id": names, "ds": np.tile(days, len(values))})
    return Window(past.assign(y=1.0 * values[:, :-h].ravel()), None, 1.0 * values[:, -h:])


def running_coverage(cuts: list[Window]) -> list[str]:
    """Return the shares of the totals over all steps in the 80% interval, and below the 95%."""
    shares = []
    for window in cuts:
        h = window.actual.shape[1]
        asked = {"level": [80], "quantiles": [0.95], "cumulative": True}
        last = tsfast.forecast(window.past, h, future=window.plan, **asked)[h - 1 :: h]
        totals = window.actual.sum(axis=1)
        is_inside = (last["lo-80"] <= totals) & (totals <= last["hi-80"])
        shares.append([is_inside.mean(), (totals <= last["q-0.95"]).mean()])
    return [f"{share:.1%}" for share in np.mean(shares, axis=0)]


def running_rows() -> Iterator[list[str]]:
    for name, make in MADE_UP.items():
        for days in (60, DAYS):
            values = make(np.random.default_rng(0), (600, days + STEPS))
            yield [f"{name}, {days} days", *running_coverage([as_window(values, STEPS)])]
    for name in ("walmart", "orange_juice"):
        yield [name, *running_coverage(list(windows(name, TASKS[name])))]


def _with_ids(rows: pd.DataFrame | None) -> pd.DataFrame | None:
    if rows is None:
        return None
    parts = rows["unique_id"].str.split("/", expand=True).set_axis(IDS, axis=1)
    return pd.concat([parts, rows.drop(columns="unique_id")], axis=1)


def _summed(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a column's totals, by an id such as "12/*" and by time."""
    parts = [rows.assign(**{name: "*" for name in IDS if name not in kept}) for kept in GROUPINGS]
    summed = pd.concat(parts).groupby([*IDS, "ds"], as_index=False)[column].sum()
    return summed.assign(unique_id=summed["shop"] + "/" + summed["brand"]).drop(columns=IDS)


def min_trace(window: Window, method: str) -> np.ndarray:
    """Return hierarchicalforecast's totals, from the default's own forecasts and residuals."""
    from hierarchicalforecast.methods import MinTrace

    h = window.actual.shape[1]
    totals = _summed(_with_ids(window.past), "y")
    forecasts = []
    fitted = []
    for rows, plan in ((totals, None), (window.past, window.plan)):
        columns = [] if plan is None else [name for name in plan if name not in ("unique_id", "ds")]
        panel = tsfast.fit_panel(rows, x_cols=columns)
        forecasts.append(panel.predict(h, plan)["forecast"].to_numpy().reshape(-1, h))
        length = rows["ds"].nunique()
        past = tsfast.backtest_panel(rows, 1, windows=length // 2, refit=False, x_cols=columns)
        fitted.append(past.to_frame()[["y", "forecast"]].to_numpy().reshape(-1, length // 2, 2))
    series = [name.split("/") for name in window.past["unique_id"].unique()]
    sums = [
        [
            all(part in ("*", own) for part, own in zip(name.split("/"), ids, strict=True))
            for ids in series
        ]
        for name in totals["unique_id"].unique()
    ]
    actual, in_sample = np.moveaxis(np.vstack(fitted), 2, 0)
    matrix = np.vstack([sums, np.eye(len(series))])
    reconciled = MinTrace(method)(
        matrix, np.vstack(forecasts), y_insample=actual, y_hat_insample=in_sample
    )
    return reconciled["mean"][: len(sums)].ravel()


def total_scores(cuts: list[Window], has_peer: bool = False) -> pd.DataFrame:
    """Return, by kind of total, the mean absolute error of each way, and the 80% coverage."""
    parts = []
    for window in cuts:
        h = window.actual.shape[1]
        past = _with_ids(window.past)
        asked = {"id_col": IDS, "future": _with_ids(window.plan)}
        alone = tsfast.forecast(past, h, **asked)
        ahead = tsfast.forecast(past, h, totals=GROUPINGS, level=[80], **asked)[len(alone) :]
        ahead = ahead.fillna("*").sort_values([*IDS, "ds"])
        actual = _summed(alone.assign(y=window.actual.ravel()), "y")["y"].to_numpy()
        ways = {
            "totals": ahead["forecast"],
            "summed": _summed(alone, "forecast")["forecast"],
            "direct": tsfast.forecast(_summed(past, "y"), h)["forecast"],
        }
        if has_peer:
            ways |= {f"MinT {way}": min_trace(window, way) for way in ("mint_shrink", "wls_var")}
        part = pd.DataFrame({way: np.abs(np.asarray(ways[way]) - actual) for way in ways})
        part["in 80%"] = ((ahead["lo-80"] <= actual) & (actual <= ahead["hi-80"])).to_numpy()
        kinds = np.select([ahead["shop"] != "*", ahead["brand"] != "*"], IDS, "all")
        parts.append(part.assign(kind=kinds))
    return pd.concat(parts).groupby("kind").mean()


def chains(together: float, count: int = 40) -> Iterator[Window]:
    """Yield chains of 4 shops and 5 brands. They share this part of their noise's variance."""
    ids = [f"{shop}/{brand}" for shop in range(4) for brand in range(5)]
    for seed in range(count):
        draws = np.random.default_rng(seed)
        shape = len(ids) + 1, DAYS + STEPS
        noise = 0.1 * draws.normal(size=shape) + 0.03 * _autoregression(draws, shape, 0.9)
        mixed = np.sqrt(together) * noise[0] + np.sqrt(1 - together) * noise[1:]
        sizes = 10 ** draws.uniform(1.5, 2.5, (len(ids), 1))
        yield as_window(sizes * _week(shape) * np.exp(mixed), STEPS, ids)


def sparse_chains(count: int = 40) -> Iterator[Window]:
    """Yield chains whose series sell too seldom to show the week and the level that they share."""
    ids = [f"{shop}/{brand}" for shop in range(4) for brand in range(10)]
    for seed in range(count):
        draws = np.random.default_rng(seed)
        shape = len(ids), DAYS // 2 + STEPS
        level = np.exp(0.03 * _autoregression(draws, (1, shape[1]), 1))
        yield as_window(draws.poisson(0.4 * _week(shape) * level, shape), STEPS, ids)


def total_rows() -> Iterator[list[str]]:
    try:
        import hierarchicalforecast as peer
    except ImportError:
        peer = None
    cases = {f"made up, {share:.0%} shared": list(chains(share)) for share in (0, 0.3, 0.8)}
    cases["made up, sparse"] = list(sparse_chains())
    cases["orange juice"] = list(windows("orange_juice", TASKS["orange_juice"]))
    for name, cuts in cases.items():
        scores = total_scores(cuts, peer is not None and name == "orange juice")
        for kind, row in scores.iterrows():
            errors = row.drop("in 80%") / row[["summed", "direct"]].min()
            figures = [f"{error:.3f}" for error in errors] + [""] * (5 - len(errors))
            yield [name, kind, f"{row['in 80%']:.1%}", *figures]


def main() -> None:
    table("The total of all steps", ["Series", "In 80%", "Below 95%"], running_rows())
    ways = ["totals", "summed", "direct", "MinT, shrunk", "MinT, by variance"]
    title = "Totals: the mean absolute error over the better of summed and direct"
    table(title, ["Panel", "Total by", "In 80%", *ways], total_rows())
