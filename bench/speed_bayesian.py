"""BayesianDLS and Auto against statsmodels and statsforecast."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from statsforecast.models import MSTL
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from twins import variational as twin

from bench import data
from bench.timing import peak_megabytes, race, table
from bench.workloads import bare, noisy_sine
from tsfast import Auto, BayesianDLS
from tsfast.base.specs import Terms


def paper_rows() -> Iterator[list[object]]:
    test = data.tepco_test("2010-12-15")
    y = test["y"][: test["start"]]
    model = BayesianDLS(seasons=[24], lags=[1], discount="variational")
    plain = partial(twin.fit, bare((y - y.mean()) / y.std()), Terms([1], [24], []), None, 1e-5)
    np.testing.assert_allclose(model.fit(y).discount_, plain().rate, rtol=0.01)
    smoothing = partial(ExponentialSmoothing, y, trend="add", seasonal="add", seasonal_periods=24)
    rivals = {"the twin": plain, "statsmodels' Holt-Winters": lambda: smoothing().fit()}
    times = race({"ours": partial(model.fit, y), **rivals})
    for name in rivals:
        yield [name, times["ours"] * 1e3, times[name] * 1e3, times[name] / times["ours"]]


def m4_rows() -> Iterator[list[object]]:
    """They take turns at each series, so that they share the machine's noise."""
    jobs = {
        f"`{model}`": lambda y, model=model: model.fit(y).predict(48).mean
        for model in (BayesianDLS(seasons=[24, 168]), Auto(seasons=[24, 168]))
    }
    jobs["`MSTL([24, 168])`"] = lambda y: MSTL([24, 168]).forecast(y, 48)["mean"]
    pairs = list(zip(data.m4_hourly("train"), data.m4_hourly("test"), strict=True))
    times, errors = np.zeros((2, len(jobs), len(pairs)))
    for at, (y, actual) in [(0, pairs[0]), *enumerate(pairs)]:  # the first only warms up
        for row, job in enumerate(jobs.values()):
            start, found = time.perf_counter(), job(y)
            times[row, at] = time.perf_counter() - start
            errors[row, at] = 200 * np.mean(np.abs(found - actual) / (np.abs(found) + actual))
    for name, taken, smape in zip(jobs, times.sum(axis=1), errors.mean(axis=1), strict=True):
        yield [name, taken, times[-1].sum() / taken, smape]


def growth_rows() -> Iterator[list[object]]:
    for seasons, n in (
        ([48, 336], 10**4),
        ([48, 336], 10**5),
        ([48, 336], 10**6),
        ([288, 2016], 10**5),
    ):
        job = partial(BayesianDLS(seasons=seasons, discount=0).fit, noisy_sine(n))
        yield [seasons, f"{n:,}", race({"": job}, 3)[""] * 1e3, peak_megabytes(job)]


def main() -> None:
    header = ["Against", "tsfast, ms", "Its ms", "Times"]
    table("One fit of the paper's model on the TEPCO window", header, paper_rows())
    table("BayesianDLS by length", ["Seasons", "Points", "ms", "Peak MB of arrays"], growth_rows())
    table("All of M4 Hourly, fitted and forecast", ["Model", "s", "Times MSTL", "sMAPE"], m4_rows())
