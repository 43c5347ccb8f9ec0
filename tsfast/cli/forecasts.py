"""The forecast command."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from tsfast import _checks as check
from tsfast import panel, plot
from tsfast.auto import Auto
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, table_text, tell
from tsfast.cli.summary import default_horizon
from tsfast.files.read import OWN_COLUMNS
from tsfast.models.base import Model
from tsfast.series.inputs import as_series
from tsfast.series.notices import counted, notify

if TYPE_CHECKING:
    import pandas as pd

_MOST_PANELS, _MOST_CHOSEN = 4, 12


def _explain(model: Model, name: str, rows: "pd.DataFrame", x: list[str]) -> None:
    fitted = model._fitted_on(as_series(rows[["ds", "y"]], rows[x] if x else None))
    chosen = {key[:-1]: value for key, value in vars(fitted).items() if key.endswith("_")}
    shown = ", ".join(f"{key}={value}" for key, value in chosen.items())
    tell(f"for {name}, {type(model).__name__} chose {shown or 'nothing: it has no choices'}")
    if isinstance(fitted, Auto):
        sys.stderr.write(table_text(fitted.summary()))


def _draw(
    names: list[str], past: "pd.DataFrame", ahead: "pd.DataFrame", levels: list[float], model: str
) -> Any:
    import pandas as pd

    axes = plot.figure(len(names) or 1, 1.4 + 2.8 * len(names))
    for ax, name in zip(axes, names, strict=False):
        own, rows = (each[each["unique_id"] == name] for each in (past, ahead))
        bands = {p: (rows[f"lo-{p}"].to_numpy(), rows[f"hi-{p}"].to_numpy()) for p in levels}
        known = pd.Index(own["ds"]), own["y"].to_numpy()
        title = f"{name}: {model} forecast"
        plot.forecast(*known, pd.Index(rows["ds"]), rows["forecast"].to_numpy(), bands, title, ax)
    return axes[0]


def _horizon(past: inputs.Input, future: "pd.DataFrame | None") -> int:
    h = default_horizon(past.calendar)
    if future is not None:
        later = future[future["ds"] > past.frame["ds"].max()]
        h = later["ds"].nunique() or h
    tell(f"forecasting {counted(h, 'step')}; --horizon changes that")
    return h


def forecast(options: Namespace) -> None:
    """forecast each series of a file"""
    model = settings.models([options.model], options.set)[options.model]
    h = None if options.horizon is None else check.horizon(options.horizon)
    levels = check.levels(options.level)
    past, future = inputs.read_file(options, words=options.future is not None), None
    shown = past.drawn(options, _MOST_CHOSEN if options.plot_series else _MOST_PANELS)
    if options.future is not None:
        future = inputs.future(options.future, past)
        if not model._takes_x():
            notify(f"--model {options.model} takes no explanatory series, so --future is not used")
    elif past.explanatory:
        notify(f"{', '.join(past.explanatory[:6])}: not used; --future gives their coming values")
    h, frame = h or _horizon(past, future), past.frame
    ahead = panel.forecast(frame, h, model, level=levels, future=future, on_error=options.on_error)
    done = set(ahead["unique_id"])
    shown = [name for name in shown if name in done] or sorted(done)[:_MOST_PANELS]
    x = [] if future is None else [name for name in future if name not in OWN_COLUMNS]
    for name in shown if options.explain else ():
        _explain(model, name, frame[frame["unique_id"] == name], list(map(str, x)))
    name = type(model).__name__
    deliver(ahead, options.output, options.plot, lambda: _draw(shown, frame, ahead, levels, name))
