"""The forecast command."""

import copy
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tsfast import plot
from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Notice
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, table_text, tell
from tsfast.cli.summary import default_horizon
from tsfast.data.notices import counted, notify
from tsfast.distributions.table import Request, quantile_name
from tsfast.files.read import OWN_COLUMNS
from tsfast.models.auto.model import Auto
from tsfast.models.base import Model
from tsfast.panels.forecast import forecast as forecast_panel
from tsfast.storage.saved import fitted_of, learned

if TYPE_CHECKING:
    import pandas as pd

_MOST_PANELS, _MOST_CHOSEN = 4, 12


def _refitted(model: Model, rows: "pd.DataFrame", x: list[str]) -> Model:
    """Its notices have been given already."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        return copy.copy(model).fit(rows[["ds", "y"]], rows[x] if x else None)


def _outliers(model: Model, rows: "pd.DataFrame", x: list[str]) -> tuple[Any, Any] | None:
    if not isinstance(model, Auto):
        return None
    fitted = fitted_of(_refitted(replace(model, pooled=False), rows, x))
    found = fitted.outliers()
    return fitted.data.index()[found], fitted.data.y[found]


def _explain(model: Model, name: str, rows: "pd.DataFrame", x: list[str]) -> None:
    fitted = _refitted(model, rows, x)
    chosen = learned(fitted)
    shown = ", ".join(f"{key}={value}" for key, value in chosen.items())
    tell(f"for {name}, {type(model).__name__} chose {shown or 'nothing: it has no choices'}")
    if isinstance(fitted, Auto):
        sys.stderr.write(table_text(fitted.summary()))


def _draw(
    names: list[str],
    past: "pd.DataFrame",
    ahead: "pd.DataFrame",
    request: Request,
    model: Model,
    x: list[str],
) -> Any:
    import pandas as pd

    axes = plot.figure(len(names) or 1, 1.4 + 2.8 * len(names))
    for ax, name in zip(axes, names, strict=False):
        own, rows = (each[each["unique_id"] == name] for each in (past, ahead))
        bands = {
            p: (rows[f"lo-{p}"].to_numpy(), rows[f"hi-{p}"].to_numpy()) for p in request.levels
        }
        paired, lines = plot.fan({p: rows[quantile_name(p)].to_numpy() for p in request.quantiles})
        known = pd.Index(own["ds"]), own["y"].to_numpy()
        title = f"{name}: {type(model).__name__} forecast"
        plot.forecast(
            *known,
            pd.Index(rows["ds"]),
            rows["forecast"].to_numpy(),
            bands | paired,
            title,
            ax,
            lines,
            _outliers(model, own, x),
        )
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
    request = Request.checked(1, options.level, options.quantiles, options.bounds)
    past, future = inputs.read_file(options, words=options.future is not None), None
    shown = past.drawn(options, _MOST_CHOSEN if options.plot_series else _MOST_PANELS)
    if options.future is not None:
        future = inputs.future(options.future, past)
    elif past.explanatory and not needs_of(model).x_is_past:
        notify(f"{', '.join(past.explanatory[:6])}: not used; --future gives their coming values")
    h, frame = h or _horizon(past, future), past.frame
    if future is not None and not needs_of(model).takes_x:
        notify(f"--model {options.model} takes no explanatory series, so --future is not used")
        future = None
    asked = {name: getattr(options, name) for name in ("level", "quantiles", "bounds", "on_error")}
    ahead = forecast_panel(frame, h, model, future=future, **asked)
    done = set(ahead["unique_id"])
    shown = [name for name in shown if name in done] or sorted(done)[:_MOST_PANELS]
    own_past = past.explanatory if needs_of(model).x_is_past else []
    x = own_past if future is None else [str(name) for name in future if name not in OWN_COLUMNS]
    for name in shown if options.explain else ():
        _explain(model, name, frame[frame["unique_id"] == name], x)
    deliver(
        ahead, options.output, options.plot, lambda: _draw(shown, frame, ahead, request, model, x)
    )
