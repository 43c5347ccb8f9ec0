"""The forecast and backtest commands."""

import sys
from argparse import Namespace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import _checks as check
from tsfast import panel, plot
from tsfast.auto import Auto
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, table_text, tell
from tsfast.evaluation import backtest as evaluation
from tsfast.files.read import read
from tsfast.models.base import Model
from tsfast.models.naive import Naive
from tsfast.series.inputs import as_series, observations
from tsfast.series.notices import notify

if TYPE_CHECKING:
    import pandas as pd

_MOST_PANELS = 4


def _future(options: Namespace, past: "pd.DataFrame") -> "pd.DataFrame | None":
    """The table of --future, with the columns that it shares with the series' own file."""
    others = inputs.other_columns(past)
    if options.future is None:
        if others:
            notify(f"{', '.join(others[:6])}: not used; --future gives their coming values")
        return None
    if not others:
        raise ValueError("--future needs explanatory columns in FILE, which has none")
    alike: dict[str, Any] = {
        name: getattr(options, name) for name in inputs.READING if name not in ("column", "header")
    }
    for name in others:
        try:
            found = read(options.future, column=name, **alike)
        except ValueError as error:
            failure = error
            continue
        found = found.drop(columns=[name], errors="ignore").rename(columns={"y": name})
        ids = ["unique_id"] * bool(found["unique_id"].isin(past["unique_id"]).any())
        return found[[*ids, "ds", *(each for each in others if each in found)]]
    raise ValueError(f"in --future {options.future}: {failure}")


def _explain(model: Model, name: str, rows: "pd.DataFrame", x: list[str]) -> None:
    fitted = model._fitted_on(as_series(rows[["ds", "y"]], rows[x] if x else None))
    chosen = {key[:-1]: value for key, value in vars(fitted).items() if key.endswith("_")}
    shown = ", ".join(f"{key}={value}" for key, value in chosen.items())
    tell(f"for {name}, {type(model).__name__} chose {shown or 'nothing: it has no choices'}")
    if isinstance(fitted, Auto):
        sys.stderr.write(table_text(fitted.summary()))


def _draw(past: "pd.DataFrame", ahead: "pd.DataFrame", levels: list[float], model: str) -> Any:
    import pandas as pd

    shown = list(islice(inputs.each_series(ahead), _MOST_PANELS))
    if ahead["unique_id"].nunique() > _MOST_PANELS:
        notify(f"the picture shows the first {_MOST_PANELS} series")
    axes = plot.figure(len(shown) or 1, 1.4 + 2.8 * len(shown))
    for ax, (name, rows) in zip(axes, shown, strict=False):
        own = past[past["unique_id"] == name].tail(max(60, 4 * len(rows)))
        bands = {p: (rows[f"lo-{p}"].to_numpy(), rows[f"hi-{p}"].to_numpy()) for p in levels}
        known = pd.Index(own["ds"]), own["y"].to_numpy()
        title = f"{name}: {model} forecast"
        plot.forecast(*known, pd.Index(rows["ds"]), rows["forecast"].to_numpy(), bands, title, ax)
    return axes[0]


def forecast(options: Namespace) -> None:
    """forecast each series of a file"""
    model = settings.models([options.model], options.set)[options.model]
    h, levels = check.horizon(options.horizon), check.levels(options.level)
    past = inputs.table(options)
    future = _future(options, past)
    ahead = panel.forecast(past, h, model, level=levels, future=future, on_error=options.on_error)
    if options.explain:
        done = past[past["unique_id"].isin(ahead["unique_id"])]
        for name, rows in islice(inputs.each_series(done), _MOST_PANELS):
            _explain(model, name, rows, [] if future is None else inputs.other_columns(future))
    name = type(model).__name__
    deliver(ahead, options.output, options.plot, lambda: _draw(past, ahead, levels, name))


def backtest(options: Namespace) -> None:
    """score models on the past of each series, beside the naive forecast"""
    import pandas as pd

    models = settings.models(options.model or ["auto"], options.set)
    if getattr(models.get("naive"), "season", 1) > 1:
        models["seasonal naive"] = models.pop("naive")
    models.setdefault("naive", Naive())
    h, levels = check.horizon(options.horizon), check.levels(options.level)
    frame, scores = inputs.table(options), []
    first: dict[str, evaluation.Backtest] = {}
    x, several = inputs.other_columns(frame), frame["unique_id"].nunique() > 1
    if options.explanatory and not x:
        raise ValueError("--explanatory needs other columns of numbers, and the file has none")
    if x and not options.explanatory:
        notify(f"{', '.join(x[:6])}: not used; --explanatory puts them to use")
    origins = {name: getattr(options, name) for name in ("start", "step", "refit")}
    for series, rows in inputs.each_series(frame):
        with inputs.naming(series, several):
            y = observations(rows[["ds", "y"]], rows[x] if options.explanatory else None)
            for name, model in models.items():
                result = evaluation.backtest(model, y, h, level=levels, **origins)
                scores.append({"unique_id": series, "model": name, **result.scores()})
                first.setdefault(name, result)

    def draw() -> Any:
        axes, (name, result) = plot.figure(2, 7), next(iter(first.items()))
        result.plot(axes[0], title=f"{np.asarray(frame['unique_id'])[0]}: {name}")
        evaluation.plot_errors(first, axes[1])
        return axes[0]

    deliver(pd.DataFrame(scores), options.output, options.plot, draw)
