"""tsfast's Prophet beside the real one, and both beside Auto on real series."""

import logging
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np
import pandas as pd
import prophet

import tsfast
from bench import data
from bench.prophet_cases import agreement, made_up_cases, real_cases, real_series
from bench.timing import table
from tsfast.compat.prophet import Prophet

ORIGINS = 8


def agreement_rows() -> Iterator[list[object]]:
    for name, case in (made_up_cases() | real_cases()).items():
        np.random.seed(0)  # Prophet draws its bands from numpy's global generator
        yield [name, *astuple(agreement(case, case.fit(Prophet), case.fit(prophet.Prophet)))]


def errors(series: pd.Series, horizon: int, season: int) -> np.ndarray:
    """Return the MAE of Prophet, ours, Auto and seasonal naive over the last windows."""
    by_window = []
    for origin in len(series) - horizon * np.arange(1, ORIGINS + 1):
        past = series.iloc[:origin]
        actual = series.iloc[origin : origin + horizon]
        history = pd.DataFrame({"ds": past.index, "y": past.to_numpy()})
        future = pd.DataFrame({"ds": actual.index})
        forecasts = [
            prophet.Prophet(uncertainty_samples=0).fit(history).predict(future)["yhat"],
            Prophet().fit(history).predict(future)["yhat"],
            tsfast.Auto().fit(past).predict(horizon).mean,
            np.resize(past.iloc[-season:], horizon),
        ]
        by_window.append(np.abs(np.array(forecasts) - actual.to_numpy()).mean(axis=1))
    return np.mean(by_window, axis=0)


def error_rows() -> Iterator[list[object]]:
    def dated(name: str) -> pd.Series:
        return real_series(name).set_index("ds")["y"]

    for name, series, horizon, season in (
        ("Tokyo load, daily", data.frame("tepco")["y"].resample("D").mean(), 28, 7),
        ("Victoria load, hourly", dated("victoria_load").iloc[-2000:], 48, 168),
        ("web visits, daily", dated("web_visits"), 28, 7),
        ("bike hires, daily", dated("washington_bikes"), 14, 7),
        ("Walmart sales, weekly", dated("walmart"), 4, 52),
        ("chickenpox, monthly", data.frame("chickenpox")["y"], 12, 12),
    ):
        theirs, ours, auto, naive = errors(series, horizon, season)
        yield [name, horizon, theirs, ours, auto, naive, auto / theirs]


def main() -> None:
    logging.disable(logging.WARNING)
    header = ["Case", "Log posterior, ours less Prophet's", "yhat gap, past", "yhat gap, ahead"]
    header += ["Width over Prophet's, past", "Width, ahead"]
    table("Agreement; gaps are rms, in deviations of the noise", header, agreement_rows())
    header = ["Series", "Steps", "Prophet", "tsfast's Prophet", "Auto", "Seasonal naive"]
    table(f"MAE over the last {ORIGINS} windows", [*header, "Auto over Prophet"], error_rows())
