"""BayesianDLS and Auto against statsmodels and statsforecast."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from statsforecast.models import MSTL
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from bench import data
from bench.timing import peak_megabytes, race, seconds, table
from bench.workloads import bare, noisy_sine
from tsfast import Auto, BayesianDLS
from tsfast._specs import Terms
from tsfast.reference import variational as twin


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
    """The three take turns at each series, so that they share the machine's noise."""
    ours = {kind.__name__: kind(seasons=[24, 168]) for kind in (BayesianDLS, Auto)}
    totals, series = dict.fromkeys([*ours, "MSTL"], 0.0), data.m4_hourly("train")
    MSTL([24, 168]).forecast(series[0], 48)
    for y in series:
        totals["MSTL"] += seconds(partial(MSTL([24, 168]).forecast, y, 48))
        for name, model in ours.items():
            totals[name] += seconds(lambda model=model, y=y: model.fit(y).predict(48))
    for name in ours:
        yield [name, totals[name], totals["MSTL"], totals["MSTL"] / totals[name]]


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
    table("All of M4 Hourly, fitted and forecast", ["Model", "s", "MSTL, s", "Times"], m4_rows())
