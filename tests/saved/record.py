"""Saves and pickles models with the tsfast at hand, and records what they then forecast.

    python tests/saved/record.py tests/saved/vN/recorded

Run it once, at the release of a format. It uses public names only, so that any release can run it.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast
from tsfast import AR, Analog, Auto, BayesianDLS, Direction, HoltWinters, Hybrid, Naive, NeuralNet

ROWS, STEPS = 180, 6
TIMES = {
    "workdays": pd.bdate_range("2022-01-03", periods=ROWS + 3).delete([20, 95, 171]),
    "zoned": pd.date_range("2023-10-24", periods=ROWS, freq="h", tz="Europe/Berlin"),
    "periods": pd.period_range("2001-01", periods=ROWS, freq="M"),
    "month-ends": pd.date_range("2001-01-31", periods=ROWS, freq="BME"),
    "fives": pd.RangeIndex(1000, 1000 + 5 * ROWS, 5),
}
NET = {"dim": 3, "hidden": 3, "select": "all", "max_epochs": 20, "nets": 2}
NET |= {"difference": False, "transform": None}
ANALOG = {"dim": 4, "delay": 1, "k": 5, "local": "mean", "weight_power": 1.0, "upsample": 1}
ANALOG |= {"difference": False, "strategy": "iterated", "transform": None}
PAPER = {"seasons": [12], "lags": [1], "discount": "variational"}


def values(n=ROWS):
    return 20 + 6 * np.sin(np.arange(n) * np.pi / 6) + np.sin(np.arange(n) ** 2)


def explanatory(first, end):
    rows = np.arange(first, end)
    return pd.DataFrame({"heat": np.cos(rows**1.5), "sale": 1.0 * (rows % 7 == 3)})


def models():
    """By name: the model, its kind of times, and whether it is given X."""
    hybrid = Hybrid(net=NeuralNet(**NET), analog=Analog(**ANALOG, window=100), weight=0.5)
    later = {}
    if hasattr(tsfast, "RadialNet"):
        later = {
            "radial-x": (tsfast.RadialNet(), "zoned", True),
            "radial-filtered": (tsfast.RadialNet(memory=2, denoise=True), "periods", False),
            "hybrid-radial": (Hybrid(net=tsfast.RadialNet(memory=2), weight=0.5), "fives", False),
            "multiview-x": (tsfast.Multiview(), "fives", True),
            "auto-pooled": (
                Auto(pooled=True, holidays=["2022-02-21", "2022-05-02"]),
                "workdays",
                False,
            ),
            "bayesian-holidays": (BayesianDLS(holidays=["2022-02-21"]), "workdays", False),
        }
    return later | {
        "auto-workdays": (Auto(), "workdays", False),
        "auto-x": (Auto(), "periods", True),
        "naive-workdays": (Naive(season=5), "workdays", False),
        "holt-winters-zoned": (HoltWinters(), "zoned", False),
        "bayesian-x": (BayesianDLS(), "month-ends", True),
        "bayesian-window": (BayesianDLS(window=100), "fives", False),
        "ar-fives": (AR(strategy="direct"), "fives", False),
        "analog-x": (Analog(dim=3, window=120, transform="log"), "zoned", True),
        "net-x": (NeuralNet(**NET, strategy="direct"), "periods", True),
        "net-similar-x": (NeuralNet(**NET | {"select": "similar"}), "fives", True),
        "hybrid-x": (hybrid, "workdays", True),
        "direction-hybrid": (Direction(model=hybrid, half_width=1), "periods", True),
        "direction-auto": (Direction(model=Auto(), half_width=2), "month-ends", False),
        "direction-twice": (
            Direction(model=Direction(model=BayesianDLS(window=90), half_width=2), half_width=2),
            "fives",
            True,
        ),
    }


def settled():
    """Models with nothing left to choose, whose backtests no later release may change."""
    return {
        "naive": Naive(season=12),
        "ar": AR(order=3, strategy="direct"),
        "holt-winters": HoltWinters(season=12, seasonal="multiplicative"),
        "bayesian": BayesianDLS(**PAPER, window=100),
        "analog": Analog(**ANALOG),
        "net": NeuralNet(**NET),
        "net-similar": NeuralNet(**NET | {"select": "similar"}, examples=16, weight_power=2),
        "hybrid": Hybrid(net=NeuralNet(**NET), analog=Analog(**ANALOG), weight=0.4),
        "direction": Direction(model=AR(order=2), half_width=2),
    }


def backtested(model):
    y = values()
    y[[30, 160]] = np.nan
    return tsfast.backtest(model, y, 3, start=150, step=4, refit=4, X=explanatory(0, ROWS)).forecast


def answers(model, with_x):
    """Its forecast as it stands, and after more values."""

    def x(first, count):
        return explanatory(first, first + count) if with_x else None

    now = model.predict(STEPS, x(ROWS, STEPS), level=[80])
    later = model.update(values(ROWS + 4)[ROWS:], x(ROWS, 4)).predict(STEPS, x(ROWS + 4, STEPS))
    return {
        # 2 was the default of Direction until 0.3.0, so earlier releases did not show it.
        "repr": repr(model).replace(", half_width=2", ""),
        "times": [str(time) for time in (*now.index, *later.index)],
        "forecast": [*now.mean, *later.mean],
    }


def others():
    """What else a program may have pickled."""
    from tsfast.compat.sklearn import KNeighborsRegressor, NeuralNetRegressor
    from tsfast.compat.sktime import Forecaster
    from tsfast.compat.statsforecast import Model

    y, x = values(), explanatory(0, ROWS).to_numpy()
    dated, scanner = pd.Series(y, TIMES["periods"]), tsfast.TurnScanner(0.2)
    scanner.push(y)
    return {
        "unfitted": Direction(model=Hybrid(analog=Analog(dim=3)), half_width=1),
        "forecast": AR(order=2).fit(y).predict(3, level=[80]),
        "backtest": tsfast.backtest(AR(order=2), dated, 2, start=170, level=[80]),
        "posterior": BayesianDLS(**PAPER).fit(y).posterior_,
        "scanner": scanner,
        "turns": tsfast.turning_points(y, 0.2),
        "turn-forecaster": tsfast.TurnForecaster(0.2).fit(dated),
        "next-turn": tsfast.TurnForecaster(0.2).fit(y).predict([80]),
        "turn-backtest": tsfast.backtest_turns(tsfast.TurnForecaster(0.2), y, [150, 160]),
        "statsforecast": Model(Auto(), "ours").fit(y),
        "sktime": Forecaster(HoltWinters()).fit(dated),
        "k-neighbors": KNeighborsRegressor(3).fit(x, y),
        "net-regressor": NeuralNetRegressor(2, max_epochs=20).fit(x, y),
    }


def used(name, thing):
    """The numbers that one of `others` gives."""
    y, x = values(), explanatory(ROWS, ROWS + 3).to_numpy()
    uses = {
        "unfitted": lambda: [thing.half_width, thing.model.analog.dim],
        "forecast": lambda: thing.to_frame().to_numpy(),
        "backtest": lambda: [*thing.to_frame()["hi-80"], thing.scores()["mase"]],
        "posterior": lambda: thing.to_frame().to_numpy(),
        "scanner": lambda: thing.push(y).index,
        "turns": lambda: thing.confirmed_at,
        "turn-forecaster": lambda: thing.update(y[:9]).predict().value,
        "next-turn": lambda: [thing.value, thing.lower[80].value],
        "turn-backtest": lambda: thing.to_frame()["value"],
        "statsforecast": lambda: [thing.predict(3)["mean"], thing.forward(values(190), 3)["mean"]],
        "sktime": lambda: thing.predict([1, 2, 3]),
    }
    return np.ravel(uses.get(name, lambda: thing.predict(x))()).astype(float).tolist()


def record(folder):
    folder.mkdir(parents=True)
    expected = {"models": {}, "others": {}}
    for name, (model, times, with_x) in models().items():
        y, x = pd.Series(values(), TIMES[times]), explanatory(0, ROWS) if with_x else None
        y.iloc[40] = np.nan
        model.fit(y.iloc[:170], x if x is None else x[:170])
        model.update(y.iloc[170:], x if x is None else x[170:])
        model.predict(2, x if x is None else x[:2], level=[80])  # a pickle then holds its caches
        model.save(folder / f"{name}.tsfast")
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
        expected["models"][name] = {"with_x": with_x, **answers(model, with_x)}
    for name, thing in others().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))
        expected["others"][name] = used(name, thing)
    expected["backtests"] = {name: backtested(each).tolist() for name, each in settled().items()}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsfast.Notice)
    record(Path(sys.argv[1]))
