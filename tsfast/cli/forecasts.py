"""The forecast command: forecasts each series of a file, or of a saved panel."""

from argparse import Namespace
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.cli import inputs, settings
from tsfast.cli.forecast_pictures import Shown
from tsfast.cli.output import deliver, tell
from tsfast.cli.panel_files import (
    SavedPanel,
    following_on,
    lock_on,
    refuse_flags_of_a_fit,
    with_joined_ids,
)
from tsfast.cli.summary import default_horizon
from tsfast.data.calendar import Calendar
from tsfast.data.frames import Names
from tsfast.data.notices import counted, notify
from tsfast.distributions.table import Request
from tsfast.files.later import Roles
from tsfast.files.request import Request as ReadingRequest
from tsfast.models.base import Model
from tsfast.panels.fitted_panel import FittedPanel, fit_panel
from tsfast.panels.forecast import forecast as forecast_panel
from tsfast.storage.archive import is_archive
from tsfast.storage.saved import fitted_of, with_fit

if TYPE_CHECKING:
    import pandas as pd

_USUALLY_DRAWN = 4
_MOST_DRAWN = 12
_GRAND_TOTAL = "all"
_ASKED = ("level", "quantiles", "bounds", "cumulative", "components")


def _read_future(path: str, roles: Roles, request: ReadingRequest) -> "pd.DataFrame":
    if not roles.sources:
        raise ValueError("--future needs explanatory columns in FILE, which has none")
    try:
        future = roles.read_future(path, request)
    except ValueError as error:
        raise ValueError(f"in --future {path}: {error}") from None
    if "ds" not in future and roles.time != []:
        raise ValueError(f"--future {path} needs the times of its rows, in a column as FILE has")
    return future


def _horizon(options: Namespace, calendar: Calendar | None, later_times: "pd.Series | None") -> int:
    """Return --horizon, or else the number of times in --future, or else one to suit the step."""
    if options.horizon is not None:
        return check.horizon(options.horizon)
    h = (0 if later_times is None else later_times.nunique()) or default_horizon(calendar)
    tell(f"forecasting {counted(h, 'step')}; --horizon changes that")
    return h


def _groupings(words: list[str] | None, roles: Roles) -> list[list[str]] | None:
    """Return the groupings that --totals names by the file's labels."""
    if not words:
        return None
    by_label = {(label or name).casefold(): name for name, label in roles.ids.items()}
    groupings = []
    for word in words:
        is_grand = word.casefold() == _GRAND_TOTAL and _GRAND_TOTAL not in by_label
        labels = [] if is_grand else word.casefold().split(",")
        if any(label not in by_label for label in labels) or len(set(labels)) == len(by_label):
            known = ", ".join(label or name for name, label in roles.ids.items())
            raise ValueError(
                f"--totals takes {_GRAND_TOTAL}, or some of the id columns but not every one, "
                f"not {word!r}; the ids are {known}"
            )
        groupings.append([by_label[label] for label in labels])
    return groupings


def _show(options: Namespace, panel: FittedPanel, ahead: "pd.DataFrame") -> None:
    """Write the answer of a fitted panel, with its picture and what the models chose."""
    request = Request.checked(1, options.level, options.quantiles, None, options.cumulative)
    fit = fitted_of(panel)
    shown = Shown(fit, ahead, fit.job.request(request))
    most = _MOST_DRAWN if options.plot_series else _USUALLY_DRAWN
    names = inputs.drawn(shown.names, options, 1 if options.components and options.plot else most)
    for name in names if options.explain else ():
        shown.explain(name)

    def draw() -> Any:
        return (
            shown.draw_components(names[0]) if options.components and names else shown.draw(names)
        )

    deliver(ahead, options.output, options.plot, draw)


def _asked(options: Namespace) -> dict[str, Any]:
    return {name: value for name in _ASKED if (value := getattr(options, name))}


def _save(panel: FittedPanel, path: str | None) -> None:
    if path is not None:
        with lock_on(path):
            panel.save(path)
        tell(f"saved {path}: {SavedPanel(path, panel).described}")


def _from_saved(options: Namespace) -> None:
    refuse_flags_of_a_fit(options, options.file)
    inputs.refuse_bad_targets(options)
    saved = SavedPanel.opened(options.file)
    job = saved.fit.job
    future = later_times = None
    if options.future is not None:
        future = saved.as_its_own(
            _read_future(options.future, saved.roles, inputs.request_of(options))
        )
        last_times = saved.last_times()
        if job.names.time not in future:
            future = saved.as_its_own(following_on(future, last_times))
        times = future[job.names.time]
        later_times = times[times > last_times["ds"].max()]
    elif job.x_names and needs_of(job.model).takes_x and not needs_of(job.model).x_is_past:
        raise ValueError(
            f"the panel needs --future, with the coming values of {', '.join(job.x_names)}"
        )
    calendars = (batch.fitted.data.calendars()[0][1] for batch in saved.fit.series.batches)
    h = _horizon(options, next(filter(None, calendars), None), later_times)
    panel = saved.in_pandas()
    ahead = with_joined_ids(panel.predict(h, future, **_asked(options)), job.names)
    _save(saved.panel, options.save)
    _show(options, panel, ahead)


def _future_of(options: Namespace, past: inputs.Input, model: Model) -> "pd.DataFrame | None":
    """Return the table of --future, with a notice of the columns that are not used."""
    if options.future is None:
        if past.explanatory and not needs_of(model).x_is_past:
            unused = ", ".join(past.explanatory[:6])
            notify(f"{unused}: not used; --future gives their coming values")
        return None
    future = _read_future(options.future, past.roles, past.request)
    if lacking := [name for name in past.explanatory if name not in future]:
        notify(f"{', '.join(lacking[:6])}: not used, since --future lacks them")
    if "ds" in future:
        return future
    last_times = past.by_ids.groupby(list(past.roles.ids))[["ds"]].max().reset_index()
    return following_on(future, last_times)


def _from_data(options: Namespace) -> None:
    model_name = options.model or "auto"
    model = settings.models([model_name], options.set)[model_name]
    past = inputs.read_file(options, words=options.future is not None)
    roles = past.roles
    totals = _groupings(options.totals, roles)
    if not totals:  # a mistaken name is refused before the work is done
        inputs.refuse_unknown_series(list(past.frame["unique_id"].unique()), options)
    future = _future_of(options, past, model)
    later_times = None if future is None else future["ds"][future["ds"] > past.frame["ds"].max()]
    h = _horizon(options, past.calendar, later_times)
    if future is not None and not needs_of(model).takes_x:
        notify(f"--model {model_name} takes no explanatory series, so --future is not used")
        future = None
    x_names = past.explanatory if needs_of(model).x_is_past else []
    if future is not None:
        x_names = [name for name in past.explanatory if name in future]
    names = Names(list(roles.ids), "ds", "y")
    rows = past.by_ids[[*names.all, *x_names]]
    how: dict[str, Any] = {"id_col": names.ids, "x_cols": x_names, "totals": totals}
    how |= {"on_error": options.on_error} if options.on_error else {}
    if not (options.save or options.plot or options.explain):
        ahead = forecast_panel(rows, h, model, future=future, **how, **_asked(options))
        deliver(with_joined_ids(ahead, names), options.output, None, lambda: None)
        return
    panel = fit_panel(rows, model, **how)
    roles = replace(roles, sources={name: roles.sources[name] for name in x_names})
    panel = with_fit(panel, replace(fitted_of(panel), file_roles=asdict(roles)))
    ahead = with_joined_ids(panel.predict(h, future, **_asked(options)), names)
    _save(panel, options.save)
    _show(options, panel, ahead)


def forecast(options: Namespace) -> None:
    """Forecast each series of a file, or of a saved panel."""
    # Bad flags are refused before any file is read.
    h = 1 if options.horizon is None else options.horizon
    Request.checked(h, options.level, options.quantiles, options.bounds)
    if is_archive(options.file):
        _from_saved(options)
    else:
        _from_data(options)
