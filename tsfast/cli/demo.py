"""The commands that read no file."""

from argparse import Namespace
from importlib.util import find_spec
from typing import Any

from tsfast import datasets, plot
from tsfast.cli.output import deliver, tell, write_result
from tsfast.evaluation.backtest import backtest
from tsfast.kernels import parallel
from tsfast.models.auto.model import Auto
from tsfast.models.naive import Naive

_LENGTH, _KNOWN, _STEPS = 5000, 2000, 500


def demo(options: Namespace) -> None:
    """forecast a chaotic series, beside the naive forecast, and draw it"""
    import pandas as pd

    picture = options.plot or ("demo.png" if find_spec("matplotlib") else None)
    if picture:
        plot.require_format(picture)
    y = datasets.mackey_glass(_LENGTH)
    tell(f"Mackey-Glass chaos: fitted on {_KNOWN:,} points, then {_STEPS} steps at a time")
    results = {
        name: backtest(model, y, _STEPS, start=_KNOWN, step=_STEPS)
        for name, model in (("auto", Auto()), ("naive", Naive()))
    }
    scores = pd.DataFrame([{"model": name, **each.scores()} for name, each in results.items()])

    def draw() -> Any:
        return results["auto"].plot(title="Mackey-Glass chaos: Auto()")

    shown = ["model", "rmse", "mae", "nmse", "correlation"]
    deliver(scores[shown], None, picture, draw)
    tell(f"drew {picture}" if picture else "for a picture, pip install matplotlib")


def info(_: Namespace) -> None:
    """show the version, the instruction set and the number of threads"""
    for name, value in parallel.info().items():
        write_result(f"{name}: {', '.join(value) if isinstance(value, list) else value}\n")
