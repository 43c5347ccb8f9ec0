"""The turns and direction commands."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from functools import partial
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

# One series' table, and what draws its picture.
Answer = tuple["pd.DataFrame", Callable[[], Any]]
_KINDS = np.array(["bottom", "", "top"])  # by kind + 1
_DEFAULT_WINDOW = 14


def _for_each_series(
    options: Namespace,
    work: Callable[[str, "pd.DataFrame"], Answer],
    as_given: bool = False,
    bars: bool = False,
) -> None:
    """Do the work on each series of the file, and deliver one table and the picture of one.

    `as_given` leaves out the rows added for absent times, and `bars` adds the highs and lows.
    """
    import pandas as pd

    file = inputs.read_file(options)
    columns = inputs.bar_columns(file) if bars else {}
    (shown,) = file.drawn(options, 1)
    several = file.frame["unique_id"].nunique() > 1
    tables = []
    pictures = {}
    for name, rows in inputs.each_series(file.as_given if as_given else file.frame):
        with inputs.naming(name, several):
            table, pictures[name] = work(name, rows[["ds", "y", *columns]].rename(columns=columns))
        table.insert(0, "unique_id", name)
        tables.append(table)
    filled = [table for table in tables if len(table)] or tables[:1]
    deliver(pd.concat(filled, ignore_index=True), options.output, options.plot, pictures[shown])


def _forecast_row(turn: NextTurn, dated: bool) -> dict[str, Any]:
    """Return the row of the table that holds the forecast turn."""
    row = {"ds": turn.time if dated else None, "index": turn.index, "value": turn.value}
    row |= {"kind": _KINDS[turn.kind + 1], "status": "forecast"}
    for level in turn.lower:
        for side, bound in (("lo", turn.lower[level]), ("hi", turn.upper[level])):
            row[f"{side}-{level}"] = bound.value
            if dated:
                row[f"ds-{side}-{level}"] = bound.time
    return row


def _verdict(skilled: bool) -> str:
    return "evidence of skill" if skilled else "no evidence of skill"


def _forecaster(options: Namespace) -> TurnForecaster | None:
    """Check the flags that go with --threshold, and return the forecaster if there is --next."""
    given = settings.parsed(options.set)
    if (given or check.levels(options.level)) and not options.next:
        raise ValueError("--set and --level belong to the forecast of the next turn; add --next")
    names = [field.name for field in fields(TurnForecaster)][2:]
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"--set has no setting {unknown[0]!r} here; it has {', '.join(names)}")
    threshold, in_percent = options.threshold
    if in_percent and options.mode in ("absolute", ATR):
        unit = "average true ranges" if options.mode == ATR else "the series' units"
        raise ValueError(f"--mode {options.mode} takes a threshold in {unit}, not a percentage")
    return TurnForecaster(threshold, mode=options.mode, **given) if options.next else None


def _confirmed_turns(options: Namespace, name: str, rows: "pd.DataFrame") -> Answer:
    """List one series' confirmed turns."""
    import pandas as pd

    times = pd.Index(rows["ds"])
    y = rows["y"].to_numpy()
    window = _DEFAULT_WINDOW if options.window is None else options.window
    bars = {side: rows.get(side) for side in ("high", "low")}
    turns = turning_points(y, options.threshold[0], options.mode, window=window, **bars)
    table = pd.DataFrame({"ds": times[turns.index], "index": turns.index, "value": turns.value})
    table["kind"] = _KINDS[turns.kind + 1]
    table["status"] = "confirmed"
    table["confirmed_at"] = pd.Series(times[turns.confirmed_at]).convert_dtypes()
    if not len(turns) and not options.next:
        notify(f"{name} has no turn at this threshold; --profile shows the choices")
    drawn = y.copy()
    drawn[turns.index] = turns.value  # of bars, a turn is a high or a low
    return table, lambda: plot.turns(times, drawn, turns.index, turns.kind, f"{name}: turns")


def _with_next_turn(
    model: TurnForecaster, options: Namespace, name: str, rows: "pd.DataFrame"
) -> Answer:
    """List one series' confirmed turns and the next, and say whether that has shown skill."""
    import pandas as pd

    table, draw = _confirmed_turns(options, name, rows)
    turn = model.fit(rows).predict(options.level)
    if turn is None:
        notify(f"the forecast of {name} holds no turn; try --set method=conditional")
        return table, draw
    row = _forecast_row(turn, dated=fitted_of(model).data.calendar is not None)
    skilled, grounds = skill_verdict(model, rows)
    row["verdict"] = _verdict(skilled)
    tell(f"{name}: {row['verdict']}: {grounds}")
    both = pd.concat([table, pd.DataFrame([row]).dropna(axis=1)], ignore_index=True)
    return both, lambda: turn.plot(title=f"{name}: the next {row['kind']}; {row['verdict']}")


def turns(options: Namespace) -> None:
    """List the confirmed tops and bottoms, and forecast the next."""

    def profiled(_: str, rows: "pd.DataFrame") -> Answer:
        profile = turn_profile(rows["y"].to_numpy(), mode=options.mode)
        return profile.to_frame(), lambda: profile.plot()[0]

    if (options.bars or options.mode == ATR) and (options.next or options.profile):
        raise ValueError("--next and --profile take neither --bars nor --mode atr")
    if options.window is not None and options.mode != ATR:
        raise ValueError("--window is that of the average true range; add --mode atr")
    if options.profile:
        _for_each_series(options, profiled)
    elif model := _forecaster(options):
        _for_each_series(options, partial(_with_next_turn, model, options))
    else:
        _for_each_series(options, partial(_confirmed_turns, options), bars=options.bars)


def direction(options: Namespace) -> None:
    """Call the next move, and say whether such calls have shown any skill."""
    import pandas as pd

    model = settings.models(["direction"], options.set)["direction"]
    origins = {name: getattr(options, name) for name in ("start", "step", "refit")}

    def called(name: str, rows: "pd.DataFrame") -> Answer:
        series = as_series(rows)
        tested = timeline_from(observations(rows), options.start)[0].series
        skill = direction_skill(backtest(model, rows, **origins), tested.y)
        ahead = model.fit(series).predict(1)
        assert ahead.prob_up is not None
        change = ahead.mean[0] - series.y[~np.isnan(series.y)][-1]
        move = ("down", "flat", "up")[int(np.sign(change)) + 1]
        chance = ahead.prob_up[0]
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
