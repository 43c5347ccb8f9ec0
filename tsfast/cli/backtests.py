"""Runs the backtest command, which scores models beside the naive and seasonal naive forecasts."""

import sys
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, table_text, tell
from tsfast.data.notices import notify
from tsfast.distributions.table import Request
from tsfast.evaluation.backtest import Backtest, plot_errors
from tsfast.evaluation.rolling import RollingForecasts, refit_interval
from tsfast.evaluation.scores import naive_error
from tsfast.files.read import OWN_COLUMNS
from tsfast.methods.seasons import seasons_of
from tsfast.models.base import Model, note_unused
from tsfast.models.naive import Naive
from tsfast.panels.backtest import FrameBacktest
from tsfast.panels.cutoffs import Plan
from tsfast.panels.job import Job, checked_names

if TYPE_CHECKING:
    import pandas as pd

SEASONAL = "seasonal naive"
# The backtests of each series, by its id and then by the model's label.
_Results = dict[str, dict[str, Backtest]]


def _best_season(rolled: RollingForecasts) -> int | None:
    """Return the season whose repetition does best before the first origin, if there is any."""
    past = rolled.series.rows(0, int(rolled.origins[0]))
    seasons = seasons_of(past)
    if not seasons and past.calendar:  # a season that has come round once can still be repeated
        value_count = np.isfinite(past.y).sum()
        seasons = [season for season in past.calendar.seasons() if season <= value_count]
    return min(seasons, key=lambda season: naive_error(past.y, season), default=None)


def _plan(options: Namespace) -> Plan:
    """Return the origins and the refits that the flags ask for."""
    request = Request.checked(options.horizon, options.level, None, options.bounds)
    if options.windows is None:
        default = Plan(request, None, 1, 0, 0.5 if options.start is None else options.start)
    elif options.start is None:
        default = Plan(request, check.whole("--windows", options.windows), options.horizon, 1)
    else:
        raise ValueError("--windows counts back from the end, and --start forward; give one")
    step = default.step if options.step is None else check.whole("step", options.step)
    return replace(
        default,
        step=step,
        refit=default.refit if options.refit is None else refit_interval(options.refit),
    )


def _summary(scores: "pd.DataFrame") -> "pd.DataFrame":
    """Return each model's means of the scores that have no unit, and how many series it wins."""
    shown = [
        name for name in scores.columns if name in ("mase", "smape", "wql") or "coverage" in name
    ]
    is_best = scores["mae"] <= scores.groupby("unique_id")["mae"].transform("min")
    by_model = scores.assign(series=1, lowest_mae=is_best).groupby("model", sort=False)
    return by_model[["series", "lowest_mae"]].sum().join(by_model[shown].mean()).reset_index()


def _models(options: Namespace) -> dict[str, Model]:
    """Return the models that were asked for, by label, with the naive forecast among them."""
    models = settings.models(options.model or ["auto"], options.set)
    if getattr(models.get("naive"), "season", 1) > 1:
        models[SEASONAL] = models.pop("naive")
    models.setdefault("naive", Naive())
    return models


def _tested(
    model: Model, rows: "pd.DataFrame", x_columns: list[str], plan: Plan, options: Namespace
) -> FrameBacktest:
    """Backtest one model on every series in the rows."""
    takes_x = options.explanatory and needs_of(model).takes_x
    if options.explanatory and not takes_x and not isinstance(model, Naive):
        note_unused(model, len(x_columns))
    names = checked_names(rows, *OWN_COLUMNS)
    job = Job.checked(
        rows, model, names, x_columns if takes_x else None, options.on_error or "raise"
    )
    return FrameBacktest.of(job, replace(plan, request=job.request(plan.request)), rows)


def _ids_by_season(naive: FrameBacktest) -> dict[int, list[Any]]:
    """Group the series that have a season by the best one."""
    ids_by_season = defaultdict(list)
    for name, member in naive.members.items():
        if season := _best_season(naive.windows.rolled(member)):
            ids_by_season[season].append(name)
    return ids_by_season


def _results(
    models: dict[str, Model],
    frame: "pd.DataFrame",
    x_columns: list[str],
    plan: Plan,
    options: Namespace,
) -> _Results:
    """Backtest the models, and the seasonal naive forecast unless it is among them."""
    results: _Results = {name: {} for name in frame["unique_id"].unique()}

    def add(label: str, model: Model, rows: "pd.DataFrame") -> FrameBacktest:
        tested = _tested(model, rows, x_columns, plan, options)
        for name in tested.members:
            results[name][label] = tested.one(name)
        return tested

    by_label = {label: add(label, model, frame) for label, model in models.items()}
    ids_by_season = {} if SEASONAL in models else _ids_by_season(by_label["naive"])
    for season, ids in ids_by_season.items():
        add(SEASONAL, Naive(season=season), frame[frame["unique_id"].isin(ids)])
    if ids_by_season:
        lengths = " or ".join(map(str, sorted(ids_by_season)))
        tell(f"the {SEASONAL} forecast repeats the last {lengths} steps")
    return {name: backtests for name, backtests in results.items() if backtests}


def _drawn(name: str, backtests: dict[str, Backtest]) -> Any:
    """Draw one series' first backtest, and below it every model's error by step."""
    axes = plot.figure(2, 7)
    first_label, first = next(iter(backtests.items()))
    first.plot(axes[0], title=f"{name}: {first_label}")
    comparable = {
        label: result.forecast
        for label, result in backtests.items()
        if len(result.origins) == len(first.origins)
    }
    plot_errors(comparable, first.actual, axes[1])
    return axes[0]


def backtest(options: Namespace) -> None:
    """Score models on the past of each series, beside the naive and seasonal naive forecasts."""
    import pandas as pd

    models = _models(options)
    plan = _plan(options)
    file = inputs.read_file(options, words=options.explanatory)
    x_columns = file.explanatory
    frame = file.as_given
    (shown,) = file.drawn(options, 1)
    if options.explanatory and not x_columns:
        raise ValueError("--explanatory needs other columns, and the file has none")
    if x_columns and not options.explanatory:
        notify(f"{', '.join(x_columns[:6])}: not used; --explanatory puts them to use")
    results = _results(models, frame, x_columns, plan, options)
    if not results:
        raise ValueError("no series could be backtested")
    scores = pd.DataFrame(
        {"unique_id": name, "model": label, **result.scores()}
        for name, backtests in results.items()
        for label, result in backtests.items()
    )
    if shown not in results:
        shown = next(iter(results))
    deliver(scores, options.output, options.plot, lambda: _drawn(shown, results[shown]))
    if len(results) > 1:
        tell(f"the mean over all {len(results):,} series:")
        sys.stderr.write(table_text(_summary(scores)))
