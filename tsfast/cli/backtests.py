"""The backtest command."""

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
from tsfast.evaluation.rolling import Rolled, refit_interval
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


def _best_season(rolled: Rolled) -> int | None:
    """That whose repetition does best before the first origin."""
    past = rolled.series.rows(0, int(rolled.origins[0]))
    known = past.calendar.seasons() if past.calendar else []
    seasons = seasons_of(past) or [each for each in known if each <= np.isfinite(past.y).sum()]
    return min(seasons, key=lambda season: naive_error(past.y, season), default=None)


def _plan(options: Namespace) -> Plan:
    request = Request.checked(options.horizon, options.level, None, options.bounds)
    if options.windows is None:
        usual = Plan(request, None, 1, 0, 0.5 if options.start is None else options.start)
    elif options.start is None:
        usual = Plan(request, check.whole("--windows", options.windows), options.horizon, 1)
    else:
        raise ValueError("--windows counts back from the end, and --start forward; give one")
    step = usual.step if options.step is None else check.whole("step", options.step)
    return replace(
        usual,
        step=step,
        refit=usual.refit if options.refit is None else refit_interval(options.refit),
    )


def _summary(scores: "pd.DataFrame") -> "pd.DataFrame":
    """Means of the scores that have no unit, and how many series each model does best on."""
    shown = [
        name for name in scores.columns if name in ("mase", "smape", "wql") or "coverage" in name
    ]
    best = scores["mae"] <= scores.groupby("unique_id")["mae"].transform("min")
    by_model = scores.assign(series=1, lowest_mae=best).groupby("model", sort=False)
    return by_model[["series", "lowest_mae"]].sum().join(by_model[shown].mean()).reset_index()


def backtest(options: Namespace) -> None:
    """score models on the past of each series, beside the naive and seasonal naive forecasts"""
    import pandas as pd

    models = settings.models(options.model or ["auto"], options.set)
    if getattr(models.get("naive"), "season", 1) > 1:
        models[SEASONAL] = models.pop("naive")
    models.setdefault("naive", Naive())
    plan = _plan(options)
    file = inputs.read_file(options, words=options.explanatory)
    x, frame, (shown,) = file.explanatory, file.as_given, file.drawn(options, 1)
    if options.explanatory and not x:
        raise ValueError("--explanatory needs other columns, and the file has none")
    if x and not options.explanatory:
        notify(f"{', '.join(x[:6])}: not used; --explanatory puts them to use")
    results: dict[str, dict[str, Backtest]] = {name: {} for name in frame["unique_id"].unique()}

    def tested(label: str, model: Model, rows: "pd.DataFrame") -> FrameBacktest:
        takes_x = options.explanatory and needs_of(model).takes_x
        if options.explanatory and not takes_x and not isinstance(model, Naive):
            note_unused(model, len(x))
        names = checked_names(rows, *OWN_COLUMNS)
        job = Job.checked(rows, model, names, x if takes_x else None, options.on_error or "raise")
        found = FrameBacktest.of(job, replace(plan, request=job.request(plan.request)), rows)
        for name in found.members:
            results[name][label] = found.one(name)
        return found

    naive = {label: tested(label, model, frame) for label, model in models.items()}["naive"]
    by_season = defaultdict(list)
    for name, member in naive.members.items() if SEASONAL not in models else ():
        if season := _best_season(naive.windows.rolled(member)):
            by_season[season].append(name)
    for season, names in by_season.items():
        tested(SEASONAL, Naive(season=season), frame[frame["unique_id"].isin(names)])
    if lengths := " or ".join(map(str, sorted(by_season))):
        tell(f"the {SEASONAL} forecast repeats the last {lengths} steps")
    if not (results := {name: each for name, each in results.items() if each}):
        raise ValueError("no series could be backtested")
    scores = pd.DataFrame(
        {"unique_id": name, "model": label, **each.scores()}
        for name in results
        for label, each in results[name].items()
    )

    def draw() -> Any:
        name = shown if shown in results else next(iter(results))
        axes, (label, first) = plot.figure(2, 7), next(iter(results[name].items()))
        first.plot(axes[0], title=f"{name}: {label}")
        alike = {
            n: each.forecast
            for n, each in results[name].items()
            if len(each.origins) == len(first.origins)
        }
        plot_errors(alike, first.actual, axes[1])
        return axes[0]

    deliver(scores, options.output, options.plot, draw)
    if len(results) > 1:
        tell(f"the mean over all {len(results):,} series:")
        sys.stderr.write(table_text(_summary(scores)))
