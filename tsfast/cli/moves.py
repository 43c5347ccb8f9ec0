"""The turns and direction commands."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.turn_rule import ATR
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, tell
from tsfast.data.inputs import as_series, observations
from tsfast.data.notices import notify
from tsfast.evaluation.backtest import backtest
from tsfast.evaluation.direction import MODEL, direction_skill
from tsfast.evaluation.rolling import timeline_from
from tsfast.kernels.turns import turning_points
from tsfast.storage.saved import fitted_of
from tsfast.turns.backtest import skill_verdict
from tsfast.turns.forecaster import TurnForecaster
from tsfast.turns.profile import turn_profile
from tsfast.turns.result import NextTurn

if TYPE_CHECKING:
    import pandas as pd

Found = tuple["pd.DataFrame", Callable[[], Any]]
_KINDS = np.array(["bottom", "", "top"])


def _for_each_series(
    options: Namespace,
    work: Callable[[str, "pd.DataFrame"], Found],
    as_given: bool = False,
    bars: bool = False,
) -> None:
    """One table for all the series, and a picture of one."""
    import pandas as pd

    file, tables, pictures = inputs.read_file(options), [], {}
    columns = inputs.bar_columns(file) if bars else {}
    (shown,), several = file.drawn(options, 1), file.frame["unique_id"].nunique() > 1
    for name, rows in inputs.each_series(file.as_given if as_given else file.frame):
        with inputs.naming(name, several):
            table, pictures[name] = work(name, rows[["ds", "y", *columns]].rename(columns=columns))
        table.insert(0, "unique_id", name)
        tables.append(table)
    filled = [table for table in tables if len(table)] or tables[:1]
    deliver(pd.concat(filled, ignore_index=True), options.output, options.plot, pictures[shown])


def _forecast_row(turn: NextTurn, dated: bool) -> dict[str, Any]:
    row = {"ds": turn.time if dated else None, "index": turn.index, "value": turn.value}
    row |= {"kind": _KINDS[turn.kind + 1], "status": "forecast"}
    for level in turn.lower:
        for side, bound in (("lo", turn.lower[level]), ("hi", turn.upper[level])):
            row |= {f"{side}-{level}": bound.value}
            row |= {f"ds-{side}-{level}": bound.time} if dated else {}
    return row


def _verdict(skilled: bool) -> str:
    return "evidence of skill" if skilled else "no evidence of skill"


def turns(options: Namespace) -> None:
    """list the confirmed tops and bottoms, and forecast the next"""
    import pandas as pd

    def profile(_: str, rows: "pd.DataFrame") -> Found:
        found = turn_profile(rows["y"].to_numpy(), mode=options.mode)
        return found.to_frame(), lambda: found.plot()[0]

    if (options.bars or options.mode == ATR) and (options.next or options.profile):
        raise ValueError("--next and --profile take neither --bars nor --mode atr")
    if options.window is not None and options.mode != ATR:
        raise ValueError("--window is that of the average true range; add --mode atr")
    if options.profile:
        return _for_each_series(options, profile)
    given, levels = settings.parsed(options.set), check.levels(options.level)
    if (given or levels) and not options.next:
        raise ValueError("--set and --level belong to the forecast of the next turn; add --next")
    names = [each.name for each in fields(TurnForecaster)][2:]
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"--set has no setting {unknown[0]!r} here; it has {', '.join(names)}")
    threshold, in_percent = options.threshold
    if in_percent and options.mode in ("absolute", ATR):
        unit = "average true ranges" if options.mode == ATR else "the series' units"
        raise ValueError(f"--mode {options.mode} takes a threshold in {unit}, not a percentage")
    model = TurnForecaster(threshold, mode=options.mode, **given) if options.next else None
    window = 14 if options.window is None else options.window

    def listed(name: str, rows: "pd.DataFrame") -> Found:
        times, y = pd.Index(rows["ds"]), rows["y"].to_numpy()
        found = turning_points(
            y, threshold, options.mode, high=rows.get("high"), low=rows.get("low"), window=window
        )
        table = pd.DataFrame({"ds": times[found.index], "index": found.index, "value": found.value})
        table["kind"], table["status"] = _KINDS[found.kind + 1], "confirmed"
        table["confirmed_at"] = pd.Series(times[found.confirmed_at]).convert_dtypes()
        if not len(found) and not options.next:
            notify(f"{name} has no turn at this threshold; --profile shows the choices")
        turn = model.fit(rows).predict(levels) if model else None
        if model is None or turn is None:
            if options.next:
                notify(f"the forecast of {name} holds no turn; try --set method=conditional")
            drawn = y.copy()
            drawn[found.index] = found.value
            return table, lambda: plot.turns(
                times, drawn, found.index, found.kind, f"{name}: turns"
            )
        row = _forecast_row(turn, dated=fitted_of(model).data.calendar is not None)
        skilled, grounds = skill_verdict(model, rows)
        row["verdict"] = _verdict(skilled)
        tell(f"{name}: {row['verdict']}: {grounds}")
        both = pd.concat([table, pd.DataFrame([row]).dropna(axis=1)], ignore_index=True)
        return both, lambda: turn.plot(title=f"{name}: the next {row['kind']}; {row['verdict']}")

    return _for_each_series(options, listed, bars=options.bars)


def direction(options: Namespace) -> None:
    """call the next move, and say whether such calls have shown any skill"""
    import pandas as pd

    model = settings.models(["direction"], options.set)["direction"]
    origins = {name: getattr(options, name) for name in ("start", "step", "refit")}

    def called(name: str, rows: "pd.DataFrame") -> Found:
        series = as_series(rows)
        tested = timeline_from(observations(rows), options.start)[0].series
        skill = direction_skill(backtest(model, rows, **origins), tested.y)
        ahead = model.fit(series).predict(1)
        assert ahead.prob_up is not None
        change = ahead.mean[0] - series.y[~np.isnan(series.y)][-1]
        move, chance = "up" if change > 0 else "down" if change < 0 else "flat", ahead.prob_up[0]
        verdict = _verdict(skill.skilled)
        tell(f"{name}: next move {move}, chance of a rise {chance:.1%}; {verdict}: {skill.grounds}")
        if skill.caveat:
            notify(f"in {name}, {skill.caveat}")
        rates = {rule: (rate.rate, rate.low, rate.high) for rule, rate in skill.rates.items()}
        table = pd.DataFrame(rates, index=["hit_rate", "lo-95", "hi-95"]).T
        table["calls"] = skill.count
        call = {"next_move": move, "prob_up": chance, "verdict": verdict}
        table = table.join(pd.DataFrame([call], index=[MODEL])).fillna(
            {"next_move": "", "verdict": ""}
        )
        return table.reset_index(names="rule"), lambda: plot.rates(rates, f"{name}: {verdict}")

    _for_each_series(options, called, as_given=True)
