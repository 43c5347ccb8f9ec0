"""Chaos with no settings: 31 systems of Gilpin's dysts, the laser and Mackey-Glass."""

import zlib
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

import tsfast
from bench import data
from bench.rivals import echo_state, parrot
from bench.timing import table
from tsfast import Analog, Auto, Hybrid, Naive, NeuralNet, RadialNet, datasets

STEPS, PERIOD, LOST = 300, 30, 0.4
CONDITIONS = ((512, 0.0), (2000, 0.0), (512, 0.05), (2000, 0.05))
Forecaster = Callable[[np.ndarray, int], np.ndarray]


def default(kind: type) -> Forecaster:
    return lambda past, h: kind().fit(past).predict(h).mean


def cases(length: int, noise: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The past, and the clean truth, of each system's first coordinate at two origins."""
    with np.load(data.BENCHMARKS / "chaos" / "systems.npz") as file:
        for name, orbit in file.items():
            clean = (orbit[:, 0] - orbit[:, 0].mean()) / orbit[:, 0].std()
            draws = np.random.default_rng(zlib.crc32(name.encode())).standard_normal(orbit.shape)
            for end in (2200, 4700):
                yield (clean + noise * draws[:, 0])[end - length : end], clean[end : end + STEPS]


def system_rows() -> Iterator[list[object]]:
    kinds = (RadialNet, Auto, Analog, Hybrid, NeuralNet)
    rivals = {"Echo state net": echo_state, "Parroting": parrot}
    for name, forecast in (
        {f"`{each.__name__}()`": default(each) for each in kinds} | rivals
    ).items():
        times, runaways = [], 0
        for condition in CONDITIONS:
            valid = []
            for past, truth in cases(*condition):
                found = forecast(past, STEPS)
                valid.append(np.cumprod(np.abs(found - truth) <= LOST).sum() / PERIOD)
                runaways += max(found.max() - past.max(), past.min() - found.min()) > np.ptp(past)
            times.append(f"{np.mean(valid):.2f}")
        yield [name, *times, runaways]


def median_nmse(result: tsfast.Backtest) -> float:
    """Each origin's squared error over the variance of its own actual values."""
    squares = ((result.forecast - result.actual) ** 2).mean(axis=1)
    return float(np.median(squares / result.actual.var(axis=1)))


def series_rows() -> Iterator[list[object]]:
    laser, chaos = data.laser(), datasets.mackey_glass(5600)

    def last_step(result: tsfast.Backtest) -> float:
        return float(np.sqrt(np.mean((result.forecast - result.actual)[:, -1] ** 2)) / chaos.std())

    tests = [
        ("Laser, 100 steps, fitted at each origin from 980 to 1,020: median NMSE", median_nmse,
         {"y": laser[:1120], "h": 100, "start": 980, "refit": True}),
        ("Laser, the competition's origin of 1,000: NMSE", median_nmse,
         {"y": laser[:1100], "h": 100, "start": 1000}),
        ("Mackey-Glass from 3,000 points, 50 origins: NRMSE at step 84", last_step,
         {"y": chaos[:5534], "h": 84, "start": 3000, "step": 50}),
    ]  # fmt: skip
    for name, score, settings in tests:
        yield [
            name,
            *(score(tsfast.backtest(each(), **settings)) for each in (RadialNet, Analog, Naive)),
        ]


def main() -> None:
    table("Two series", ["Test", "`RadialNet()`", "`Analog()`", "`Naive()`"], series_rows())
    header = ["Model", "512 clean", "2,000 clean", "512 noisy", "2,000 noisy", "Runaways in 248"]
    with threadpool_limits(1):
        table("Mean valid periods", header, system_rows())
