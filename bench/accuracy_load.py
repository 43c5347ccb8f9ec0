"""Hourly data: the M4 competition's test period, and Victoria's demand a day ahead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from statsforecast.models import MSTL

from bench import data
from bench.timing import table
from tsfast import Auto, BayesianDLS, Naive, backtest

DAY, WEEK, SAMPLE = 48, 336, 11


def m4_rows() -> Iterator[list[object]]:
    pairs = list(zip(data.m4_hourly("train"), data.m4_hourly("test"), strict=True))
    told = (kind(seasons=[24, 168]) for kind in (Auto, BayesianDLS))
    for model in (Auto(), *told, Naive(season=24)):
        results = (
            backtest(model, np.append(*p), 48, start=len(p[0]), level=[80, 95]) for p in pairs
        )
        means = pd.DataFrame(result.scores(24) for result in results).mean()
        shown = ("smape", "mase", "coverage-80", "coverage-95", "msis-95")
        yield [f"`{model}`", *(f"{means[name]:.3f}" for name in shown)]


def victoria_rows() -> Iterator[list[object]]:
    frame = data.frame("victoria")
    y, x = frame["y"].to_numpy(), frame[["temperature", "holiday"]].to_numpy(float)
    days = {"h": DAY, "start": len(y) - 365 * DAY, "step": DAY, "refit": 7}
    seasonal = BayesianDLS(seasons=[DAY, WEEK])
    for name, model, given in (
        ("BayesianDLS with temperature and holidays", seasonal, x),
        ("BayesianDLS without", seasonal, None),
        ("Naive, a day back", Naive(season=DAY), None),
        ("Naive, a week back", Naive(season=WEEK), None),
    ):
        result = backtest(model, y, X=given, **days)
        errors = np.abs(result.forecast - result.actual)
        yield [name, errors.mean(), errors[::SAMPLE].mean()]
    pasts = (y[origin - 8 * WEEK : origin] for origin in result.origins[::SAMPLE])
    theirs = np.array([MSTL([DAY, WEEK]).forecast(past, DAY)["mean"] for past in pasts])
    yield ["MSTL on the last 8 weeks", "not run", np.abs(theirs - result.actual[::SAMPLE]).mean()]


def main() -> None:
    table("M4 Hourly", ["Model", "sMAPE", "MASE", "In 80%", "In 95%", "MSIS"], m4_rows())
    table("Victoria, 2014: MAE a day ahead", ["Model", "Every day", "Every 11th"], victoria_rows())
