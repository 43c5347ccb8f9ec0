"""The experiment of Suzuki and Ota (2008), with the conditional method beside the paper's two."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from bench import data
from bench.timing import table
from tsfast import datasets
from tsfast.turns.backtest import backtest_turns
from tsfast.turns.forecaster import METHODS, TurnForecaster

ORIGINS = 400
NOISE = {"Lorenz": None, "Lorenz, 10 dB": 10, "Lorenz, 5 dB": 5, "Lorenz, 1 dB": 1}
EXCHANGE_RATE = "USD/JPY minutes"
HEADLINES = [("Lorenz", 0.6), ("Lorenz, 10 dB", 0.2), (EXCHANGE_RATE, 0.05)]
LAMBDAS = dict.fromkeys(NOISE, (0.2, 0.6, 1.0, 1.4)) | {EXCHANGE_RATE: (0.01, 0.02, 0.05, 0.1)}
PAPERS_EMBEDDING = dict.fromkeys(NOISE, "1, 5") | {"Lorenz": "16, 4", EXCHANGE_RATE: "3, 10"}


@cache
def series(name: str) -> np.ndarray:
    """Less its minimum, as in the paper. That looks ahead, for every method alike."""
    if name == EXCHANGE_RATE:
        y = data.values("usdjpy-minutes")
    else:
        y = datasets.lorenz(40_000, noise_db=NOISE[name])
    return y - y.min()


def origins(name: str) -> np.ndarray:
    length = len(series(name))
    return np.random.default_rng(0).choice(np.arange(length // 2, length), ORIGINS, replace=False)


@cache
def scores(name: str, threshold: float, method: str) -> dict[str, float]:
    model = TurnForecaster(threshold, method=method, max_steps=200)
    level = [80, 95] if (name, threshold) in HEADLINES else None
    return backtest_turns(model, series(name), origins(name), level=level).scores()


def cell(*figures: float) -> str:
    return " / ".join("-" if np.isnan(each) else f"{each:.2f}" for each in figures)


def headline_rows() -> Iterator[list[object]]:
    measures = ("swing_e", "swing_r", "duration_e", "duration_r")
    for name, threshold in HEADLINES:
        for method in METHODS:
            found = scores(name, threshold, method)
            yield [
                f"{name}, {threshold}",
                method,
                *(f"{found[each]:.3f}" for each in measures),
                f"{found['no_answer']:.0%}",
                cell(found["value_coverage-80"], found["value_coverage-95"]),
                cell(found["index_coverage-80"], found["index_coverage-95"]),
            ]
        found = scores(name, threshold, "conditional")
        baseline = (f"{found[f'baseline_{each}']:.3f}" for each in measures)
        yield [f"{name}, {threshold}", "baseline", *baseline, "0%", "", ""]


def sweep_rows() -> Iterator[list[object]]:
    for name, thresholds in LAMBDAS.items():
        for threshold in thresholds:
            found = [scores(name, threshold, method) for method in METHODS]
            cells = [
                cell(*(each[measure] for each in found), found[0][f"baseline_{measure}"])
                for measure in ("swing_e", "duration_e", "duration_r")
            ]
            yield [name, threshold, *cells, f"{found[-1]['no_answer']:.0%}"]


def embedding_rows() -> Iterator[list[object]]:
    for name, thresholds in LAMBDAS.items():
        training = series(name)[: origins(name).min()]
        iterated, shortcut = (
            TurnForecaster(thresholds[1], method=method).fit(training)
            for method in ("iterated", "shortcut")
        )
        chosen = [f"{model.delay_}, {model.dim_}" for model in (iterated, shortcut)]
        yield [f"{name}, {thresholds[1]}", chosen[0], PAPERS_EMBEDDING[name], chosen[1], "1, 8"]


def main() -> None:
    scored = ["Swing E", "Swing R", "Duration E", "Duration R", "No answer"]
    covered = ["Level in 80% / 95%", "Row in 80% / 95%"]
    table("The next turn", ["Series, lambda", "Method", *scored, *covered], headline_rows())
    table(
        "Over noise and lambda: conditional / shortcut / iterated / baseline",
        ["Series", "Lambda", "Swing E", "Duration E", "Duration R", "Iterated: no answer"],
        sweep_rows(),
    )
    table(
        "Delay and dimension",
        ["Series, lambda", "Iterated", "In the paper", "Shortcut", "In the paper"],
        embedding_rows(),
    )
