"""Runs the commands that read no file: demo and info."""

from argparse import Namespace
from importlib.util import find_spec
from typing import Any

from tsfast import datasets, plot
from tsfast.cli.output import deliver, tell, write_result
from tsfast.evaluation.backtest import backtest
from tsfast.kernels import parallel
from tsfast.models.auto.model import Auto
from tsfast.models.naive import Naive

_LENGTH = 5000
_FITTED_POINTS = 2000
_STEPS = 500


def demo(options: Namespace) -> None:
    """Forecast a chaotic series, beside the naive forecast, and draw it."""
    import pandas as pd

    picture = options.plot or ("demo.png" if find_spec("matplotlib") else None)
    if picture:
        plot.require_format(picture)
    y = datasets.mackey_glass(_LENGTH)
    tell(f"Mackey-Glass chaos: fitted on {_FITTED_POINTS:,} points, then {_STEPS} steps at a time")
    results = {
        name: backtest(model, y, _STEPS, start=_FITTED_POINTS, step=_STEPS)
        for name, model in (("auto", Auto()), ("naive", Naive()))
    }
    scores = pd.DataFrame([{"model": name, **result.scores()} for name, result in results.items()])

    def draw() -> Any:
        return results["auto"].plot(title="Mackey-Glass chaos: Auto()")

    shown = ["model", "rmse", "mae", "nmse", "correlation"]
    deliver(scores[shown], None, picture, draw)
    tell(f"drew {picture}" if picture else "for a picture, pip install matplotlib")


def info(_: Namespace) -> None:
    """Show the version, the instruction set and the number of threads."""
    for name, value in parallel.info().items():
        write_result(f"{name}: {', '.join(value) if isinstance(value, list) else value}\n")
