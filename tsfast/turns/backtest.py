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
from tsfast.turns.bounds import Bounded
from tsfast.turns.fit import TurnFit
from tsfast.turns.forecaster import TurnForecaster
from tsfast.turns.legs import Legs, Points, first_turns
from tsfast.turns.skill import beats, running_extreme_rule

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TurnBacktest:
    """Forecasts of the next turn from the ascending `origins`, and the turns that came."""

    origins: Ints
    _kind: Ints = field(repr=False)
    _last: Points = field(repr=False)
    _forecast: Bounded = field(repr=False)
    _actual: Points = field(repr=False)
    _baseline: Points = field(repr=False)
    _series: Panel = field(repr=False)

    def _moves(self, turn: Points) -> dict[str, Floats]:
        return {"swing": turn.value - self._last.value, "duration": turn.index - self._last.index}

    def _scored(self) -> Flags:
        return ~np.isnan(self._forecast.point.value + self._actual.value)

    def scores(self) -> dict[str, float]:
        """swing_r, swing_e, duration_r and duration_e are R and E of Suzuki and Ota (2008): the
        correlation, and the RMSE over the standard deviation. The same four follow with the prefix
        baseline_, for the leg's extreme so far plus the mean remainder of earlier legs. no_answer
        is the share of origins without a forecast. For each level there are value_coverage-80
        and index_coverage-80.

        Origins without a forecast, or whose turn the series does not confirm, are not scored.
        """
        found, scored, actual = {}, self._scored(), self._moves(self._actual)
        for prefix, turn in (("", self._forecast.point), ("baseline_", self._baseline)):
            rows = scored & ~np.isnan(turn.value)
            for name, moves in self._moves(turn).items():
                found[f"{prefix}{name}_r"] = correlation(moves[rows], actual[name][rows])
                found[f"{prefix}{name}_e"] = relative_error(moves[rows], actual[name][rows])
        found["no_answer"] = float(np.isnan(self._forecast.point.value).mean())
        for level, lower in self._forecast.lower.items():
            for name, came in vars(self._actual).items():
                low, high = getattr(lower, name), getattr(self._forecast.upper[level], name)
                inside = scored & (low <= came) & (came <= high)
                found[f"{name}_coverage-{level}"] = ratio(int(inside.sum()), int(scored.sum()))
        return found

    def to_frame(self) -> "pd.DataFrame":
        """A row for each origin: origin, ds (of its last row) and kind; the forecast's value,
        index, swing and duration; the same four as actual_value and so on; baseline_swing and
        baseline_duration; and any bounds, as value_lo-80, index_hi-80 and so on."""
        import pandas as pd

        times = self._series.index()[self.origins - 1]
        columns = {"origin": self.origins, "ds": times, "kind": self._kind}
        for prefix, turn in (("", self._forecast.point), ("actual_", self._actual)):
            columns |= {
                prefix + name: each for name, each in (vars(turn) | self._moves(turn)).items()
            }
        columns |= {f"baseline_{name}": each for name, each in self._moves(self._baseline).items()}
        for level in self._forecast.lower:
            for name in ("value", "index"):
                columns[f"{name}_lo-{level}"] = getattr(self._forecast.lower[level], name)
                columns[f"{name}_hi-{level}"] = getattr(self._forecast.upper[level], name)
        return pd.DataFrame(columns)

    def plot(self) -> list[Any]:
        """Draws forecast against actual, for swing and duration. Returns the two axes."""
        axes, scores, rows = plot.side_by_side(2), self.scores(), self._scored()
        actual, forecast = self._moves(self._actual), self._moves(self._forecast.point)
        for ax, name in zip(axes, actual, strict=True):
            errors = f"E {scores[f'{name}_e']:.2f}, baseline {scores[f'baseline_{name}_e']:.2f}"
            title = f"{name.capitalize()}: {errors}"
            plot.against(actual[name][rows], forecast[name][rows], title, ax)
        return axes


def shows_skill(result: TurnBacktest) -> bool:
    """Whether its swings are clearly nearer the truth than the baseline's."""
    rows = result.to_frame()
    errors, others = (
        (rows[name] - rows["actual_swing"]).to_numpy() for name in ("swing", "baseline_swing")
    )
    return beats(errors, others, np.nan_to_num(rows["actual_index"].to_numpy()).astype(np.int64))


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
    """Forecasts the next turn from each origin, as a loop would that fits at the earliest and
    then updates. An origin is the number of observations known; they are taken in ascending order.
    The model that is passed in is not changed.

    level: `[80]` adds those intervals, and scores their coverage.
    """
    if not isinstance(model, TurnForecaster):
        raise TypeError(f"model must be a tsfast.TurnForecaster, not {model!r:.80}")
    observed, levels, rule = (
        observations(y),
        check.levels(level),
        checked_rule(model.threshold, model.mode),
    )
    origins = _ascending(origins)
    timeline = Timeline.from_origin(observed, int(origins[0]))
    series = timeline.series
    for origin in origins[[0, -1]]:
        if not 1 <= origin <= len(series.y):
            raise ValueError(
                f"an origin lies from 1 to the series' length, {len(series.y)}, not {origin}"
            )
    timeline.notify()
    legs, first = Legs(series.y, scan(rule, ScanState(), series.y)[0], rule), int(origins[0])
    try:
        fitted = TurnFit.of(model, series.rows(0, first), first_turns(legs.turns, first))
    except ValueError as error:
        raise type(error)(f"at the backtest's origin {first}: {error}") from None
    at = legs.at(origins)
    forecast = fitted.forecast(legs, at, levels)
    return TurnBacktest(
        origins, at.kind, legs.last(at), forecast, legs.outcome(at), running_extreme_rule(legs, at),
        series,
    )  # fmt: skip
