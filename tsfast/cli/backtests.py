"""The backtest command."""

from argparse import Namespace
from typing import Any

import numpy as np

from tsfast import _checks as check
from tsfast import plot
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, tell
from tsfast.evaluation import backtest as evaluation
from tsfast.evaluation.scores import naive_error
from tsfast.models.naive import Naive
from tsfast.models.seasons import seasons_of
from tsfast.series.inputs import observations
from tsfast.series.notices import notify
from tsfast.series.series import Series

SEASONAL = "seasonal naive"


def _best_season(past: Series) -> int | None:
    """That whose repetition does best before the first origin."""
    known = past.calendar.seasons() if past.calendar else []
    seasons = seasons_of(past) or [each for each in known if each <= np.isfinite(past.y).sum()]
    return min(seasons, key=lambda season: naive_error(past.y, season), default=None)


def backtest(options: Namespace) -> None:
    """score models on the past of each series, beside the naive and seasonal naive forecasts"""
    import pandas as pd

    models = settings.models(options.model or ["auto"], options.set)
    if getattr(models.get("naive"), "season", 1) > 1:
        models[SEASONAL] = models.pop("naive")
    models.setdefault("naive", Naive())
    h, levels = check.horizon(options.horizon), check.levels(options.level)
    file = inputs.read_file(options, words=options.explanatory)
    x, several = file.explanatory, file.frame["unique_id"].nunique() > 1
    if options.explanatory and not x:
        raise ValueError("--explanatory needs other columns, and the file has none")
    if x and not options.explanatory:
        notify(f"{', '.join(x[:6])}: not used; --explanatory puts them to use")
    (shown,), scores, seasons = file.drawn(options, 1), [], set()
    origins = {name: getattr(options, name) for name in ("start", "step", "refit")}
    for series, rows in inputs.each_series(file.as_given):
        with inputs.naming(series, several):
            y = observations(rows[["ds", "y"]], rows[x] if options.explanatory else None)
            results = {
                name: evaluation.backtest(model, y, h, level=levels, **origins)
                for name, model in models.items()
            }
            naive = results["naive"]
            season = _best_season(naive._series.rows(0, int(naive.origins[0])))
            if season and SEASONAL not in models:
                results[SEASONAL] = evaluation.backtest(
                    Naive(season=season), y, h, level=levels, **origins
                )
                seasons.add(season)
        scores += [
            {"unique_id": series, "model": n, **each.scores()} for n, each in results.items()
        ]
        if series == shown:
            drawn = results
    if seasons:
        lengths = " or ".join(map(str, sorted(seasons)))
        tell(f"the {SEASONAL} forecast repeats the last {lengths} steps")

    def draw() -> Any:
        axes, (name, result) = plot.figure(2, 7), next(iter(drawn.items()))
        result.plot(axes[0], title=f"{shown}: {name}")
        evaluation.plot_errors(drawn, axes[1])
        return axes[0]

    deliver(pd.DataFrame(scores), options.output, options.plot, draw)
