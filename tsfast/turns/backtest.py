"""Forecasts of the next turn from many past origins, each from the turns confirmed by then."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.turn_rule import checked_rule
from tsfast.data.inputs import observations
from tsfast.data.panel import Panel
from tsfast.data.timeline import Timeline
from tsfast.evaluation.scores import correlation, ratio, relative_error
from tsfast.kernels.turns import ScanState, scan
from tsfast.methods.validation import spread_origins
from tsfast.turns.bounds import Bounded
from tsfast.turns.fit import TurnFit
from tsfast.turns.forecaster import TurnForecaster
from tsfast.turns.legs import Legs, Points, first_turns
from tsfast.turns.skill import beats, drifting_walk_rule, martingale_rule, running_extreme_rule

if TYPE_CHECKING:
    import pandas as pd

_VERDICT_ORIGINS = 400


@dataclass(frozen=True, eq=False)
class TurnBacktest:
    """Forecasts of the next turn from past origins, and the turns that came.

    Attributes
    ----------
    origins : array of int
        The number of observations known at each forecast, ascending.
    """

    origins: Ints
    _kind: Ints = field(repr=False)
    _last: Points = field(repr=False)
    _forecast: Bounded = field(repr=False)
    _actual: Points = field(repr=False)
    _baseline: Points = field(repr=False)
    _series: Panel = field(repr=False)
    # The levels that the rules for a random walk forecast, by the rule's name. They give no row.
    # A pickle from 0.2.0 or earlier has none.
    _walk_rules: dict[str, Floats] | None = field(default=None, repr=False)

    def _moves(self, turn: Points) -> dict[str, Floats]:
        """Return how far and how long after the last confirmed turn each of these lies."""
        return {"swing": turn.value - self._last.value, "duration": turn.index - self._last.index}

    def _rule_moves(self) -> dict[str, dict[str, Floats]]:
        """Return the moves that each simple rule forecasts, by the prefix of its scores."""
        moves = {"baseline_": self._moves(self._baseline)}
        for name, levels in (self._walk_rules or {}).items():
            moves[f"{name}_"] = {"swing": levels - self._last.value}
        return moves

    def _scored(self) -> Flags:
        """Flag the origins that have a forecast, and whose turn the series confirms."""
        return ~np.isnan(self._forecast.point.value + self._actual.value)

    def scores(self) -> dict[str, float]:
        """Score the forecasts, and three simple rules on the same origins.

        Origins without a forecast, or whose turn the series does not confirm, are not scored.

        Returns
        -------
        dict
            `swing_r`, `swing_e`, `duration_r` and `duration_e` are R and E of Suzuki and Ota
            (2008): the correlation, and the RMSE over the standard deviation. The same four have
            the prefix `baseline_` for the leg's extreme so far plus the mean remainder of earlier
            legs. The swing's two have the prefix `martingale_` for what a random walk would do
            from the last value, and `drift_` for a walk with drift. `no_answer` is the share of
            origins without a forecast. Each level adds `value_coverage-80` and `index_coverage-80`.
        """
        scores = {}
        scored = self._scored()
        actual = self._moves(self._actual)
        for prefix, moves in ({"": self._moves(self._forecast.point)} | self._rule_moves()).items():
            rows = scored & ~np.isnan(moves["swing"])
            for name, forecast in moves.items():
                scores[f"{prefix}{name}_r"] = correlation(forecast[rows], actual[name][rows])
                scores[f"{prefix}{name}_e"] = relative_error(forecast[rows], actual[name][rows])
        scores["no_answer"] = float(np.isnan(self._forecast.point.value).mean())
        for level in self._forecast.lower:
            for name, outcome in vars(self._actual).items():
                low = getattr(self._forecast.lower[level], name)
                high = getattr(self._forecast.upper[level], name)
                inside = scored & (low <= outcome) & (outcome <= high)
                scores[f"{name}_coverage-{level}"] = ratio(int(inside.sum()), int(scored.sum()))
        return scores

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each origin.

        Returns
        -------
        pandas.DataFrame
            `origin`, `ds` (of its last row) and `kind`; the forecast's `value`, `index`, `swing`
            and `duration`; the same four as `actual_value` and so on; the rules' `baseline_swing`,
            `baseline_duration`, `martingale_swing` and `drift_swing`; and any bounds, as
            `value_lo-80`, `index_hi-80` and so on.
        """
        import pandas as pd

        times = self._series.index()[self.origins - 1]
        columns = {"origin": self.origins, "ds": times, "kind": self._kind}
        turns = {"": self._forecast.point, "actual_": self._actual}
        by_prefix = {prefix: vars(turn) | self._moves(turn) for prefix, turn in turns.items()}
        for prefix, values_by_name in (by_prefix | self._rule_moves()).items():
            columns |= {prefix + name: values for name, values in values_by_name.items()}
        for level in self._forecast.lower:
            for name in ("value", "index"):
                columns[f"{name}_lo-{level}"] = getattr(self._forecast.lower[level], name)
                columns[f"{name}_hi-{level}"] = getattr(self._forecast.upper[level], name)
        return pd.DataFrame(columns)

    def plot(self) -> list[Any]:
        """Draw forecast against actual, for swing and duration, and return the two axes."""
        axes = plot.side_by_side(2)
        scores = self.scores()
        rows = self._scored()
        actual = self._moves(self._actual)
        forecast = self._moves(self._forecast.point)
        for ax, name in zip(axes, actual, strict=True):
            best_rule = _best_rule_error(scores, name)
            title = f"{name.capitalize()}: E {scores[f'{name}_e']:.2f}, best rule {best_rule:.2f}"
            plot.against(actual[name][rows], forecast[name][rows], title, ax)
        return axes


def _best_rule_error(scores: dict[str, float], move: str) -> float:
    """Return the least E of the simple rules for "swing" or "duration", or NaN if none has one."""
    errors = [error for name, error in scores.items() if name.endswith(f"_{move}_e")]
    return float(np.fmin.reduce(errors))


def shows_skill(result: TurnBacktest) -> bool:
    """Return whether the forecast swings are clearly nearer the truth than every rule's."""
    rows = result.to_frame()
    legs = np.nan_to_num(rows["actual_index"].to_numpy()).astype(np.int64)

    def errors(column: str) -> Floats:
        return (rows[column] - rows["actual_swing"]).to_numpy()

    rules = ("baseline_swing", "martingale_swing", "drift_swing")
    return all(beats(errors("swing"), errors(rule), legs) for rule in rules)


def skill_verdict(model: TurnForecaster, y: Any) -> tuple[bool, str]:
    """Backtest the second half of a series. Return whether that shows skill, and the grounds."""
    origins = spread_origins(len(y) // 2, len(y), _VERDICT_ORIGINS)
    try:
        result = backtest_turns(model, y, origins)
    except ValueError:
        return False, "the first half of the series has too few turns for a test"
    scores = result.scores()
    best_rule = _best_rule_error(scores, "swing")
    if np.isnan(scores["swing_e"] + best_rule):
        return False, "the second half of the series has too few turns for a test"
    return shows_skill(result), (
        f"over the second half, the swing's error E is {scores['swing_e']:.2f}, beside "
        f"{best_rule:.2f} for the best of three rules that take the series for a random walk"
    )


def _ascending(origins: Any) -> Ints:
    given = np.asarray(origins)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise TypeError(
            "origins must be a sequence of whole numbers, each the number of observations known, "
            f"not {origins!r:.60}"
        )
    if not given.size:
        raise ValueError("origins is empty; give at least one")
    return np.sort(given).astype(np.int64)


def backtest_turns(
    model: TurnForecaster, y: Any, origins: Any, *, level: Sequence[float] | None = None
) -> TurnBacktest:
    """Forecast the next turn from each origin, as a loop would that fits once and then updates.

    Parameters
    ----------
    model : TurnForecaster
        The settings. It is fitted afresh at the earliest origin, and is itself not changed.
    y : series
        The whole series, in which NaN is a gap.
    origins : sequence of int
        The number of observations known at each forecast. They are taken in ascending order.
    level : sequence of float, optional
        `[80]` adds 80% intervals, and scores their coverage.

    Returns
    -------
    TurnBacktest
        The forecasts and what came, with `scores()`, `to_frame()` and `plot()`.

    Examples
    --------
    >>> import tsfast
    >>> y = tsfast.datasets.lorenz(4000) + 25
    >>> scores = tsfast.backtest_turns(tsfast.TurnForecaster(0.3), y, range(2000, 4000, 9)).scores()
    >>> scores["swing_e"] < scores["martingale_swing_e"]
    True
    """
    if not isinstance(model, TurnForecaster):
        raise TypeError(f"model must be a tsfast.TurnForecaster, not {model!r:.80}")
    observed = observations(y)
    levels = check.levels(level)
    rule = checked_rule(model.threshold, model.mode)
    origins = _ascending(origins)
    first = int(origins[0])
    timeline = Timeline.from_origin(observed, first)
    series = timeline.series
    for origin in origins[[0, -1]]:
        if not 1 <= origin <= len(series.y):
            raise ValueError(
                f"an origin lies from 1 to the series' length, {len(series.y)}, not {origin}"
            )
    timeline.notify()
    legs = Legs(series.y, scan(rule, ScanState(), series.y)[0], rule)
    try:
        fitted = TurnFit.of(model, series.rows(0, first), first_turns(legs.turns, first))
    except ValueError as error:
        raise type(error)(f"at the backtest's origin {first}: {error}") from None
    at = legs.at(origins)
    return TurnBacktest(
        origins=origins,
        _kind=at.kind,
        _last=legs.last(at),
        _forecast=fitted.forecast(legs, at, levels),
        _actual=legs.outcome(at),
        _baseline=running_extreme_rule(legs, at),
        _series=series,
        _walk_rules={
            "martingale": martingale_rule(legs, at),
            "drift": drifting_walk_rule(legs, at),
        },
    )
