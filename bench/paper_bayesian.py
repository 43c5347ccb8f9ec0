"""Iida, Katsuki, Osogami and Nakagawa (2013): the trend test, and TEPCO against Holt-Winters."""

from collections.abc import Iterator

import numpy as np

from bench import data
from bench.timing import spread, table
from tsfast import BayesianDLS, HoltWinters, Naive, backtest

SEEDS = range(5)
SPANS = ("2011-07-03", "2011-06-01", "2011-05-01", "2011-02-01", "2010-12-15", "2008-01-01")


def trend_rows() -> Iterator[list[object]]:
    model, means = BayesianDLS(seasons=[], lags=[1], discount="variational"), []
    for seed in SEEDS:
        y = 5 + 1.5 * np.arange(1, 1001) + np.random.default_rng(seed).normal(size=1000)
        fits = (model.fit(y[:known]) for known in range(600, 1000))
        means.append(np.mean([(f.intercept_, f.ar_[0], f.discount_) for f in fits], axis=0))
    papers = {"mu": "1.48674", "theta": "1.00002", "gamma": "0.000078"}
    for name, values in zip(papers, np.transpose(means), strict=True):
        yield [name, spread(values, 6), papers[name]]


def tepco_rows() -> Iterator[list[object]]:
    paper = {"seasons": [24], "lags": [1], "transform": None}
    for first in SPANS:
        test = data.tepco_test(first)
        models = [BayesianDLS(**paper, discount=each) for each in ("variational", 0, "auto")]
        gamma = models[0].fit(test["y"][: test["start"]]).discount_
        errors = [backtest(model, **test).scores()["rmse"] for model in models]
        for seasonal in ("additive", "multiplicative"):
            model = HoltWinters(season=24, seasonal=seasonal)
            errors.append(backtest(model, **test | {"refit": 1}).scores()["rmse"])
        errors += [
            backtest(m, **test).scores()["rmse"] for m in (BayesianDLS(seasons=[24, 168]), Naive())
        ]
        yield [first, f"{gamma:.4f}", *errors]


def main() -> None:
    table("The trend test: means of 400 refits", ["Parameter", "tsfast", "The paper"], trend_rows())
    header = ["Training from", "Gamma", "The paper's model", "No forgetting", '`discount="auto"`']
    header += ["Holt-Winters, additive", "Multiplicative", "`seasons=[24, 168]`", "Naive"]
    table("TEPCO, one hour ahead: RMSE", header, tepco_rows())
