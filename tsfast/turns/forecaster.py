"""Forecasts the level and the time of the next top or bottom."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Ints, unless_auto
from tsfast.base.turn_rule import Turns, checked_rule
from tsfast.data.inputs import as_series, extended
from tsfast.kernels.turns import ScanState, scan
from tsfast.storage.saved import Learned, Saved, fitted_of
from tsfast.turns.fit import TurnFit
from tsfast.turns.legs import Legs, Points
from tsfast.turns.result import Bound, NextTurn, times_of

METHODS = ("conditional", "shortcut", "iterated")


@dataclass(eq=False, repr=False)
class TurnForecaster(Saved[TurnFit]):
    """Forecasts the turn that will follow the last confirmed one.

    Parameters
    ----------
    threshold : float
        The move that confirms a turn, as in `turning_points`.
    mode : {"relative", "percent", "absolute"}
        How that move is measured, as in `turning_points`.
    method : {"conditional", "shortcut", "iterated"}
        "conditional" forecasts what remains of the leg under way, from the k earlier moments most
        like the present. A moment is the means of `dim` stretches of `delay` values. It always
        answers, and never contradicts what the leg has done so far.
        "shortcut" (Suzuki and Ota 2008) embeds the swings between turns, and their durations, and
        forecasts each one step by the mean of k neighbours. It ignores the leg under way.
        "iterated" (the same paper) embeds the differences, forecasts `max_steps` of them by the
        mean of k neighbours, and scans the result, in which it may find no turn.
    dim, delay : int or "auto"
        The size and the spacing of the windows that are compared.
    k : int or "auto"
        The number of neighbours.
    max_steps : int or "auto"
        How far "iterated" looks ahead for a turn.

    Attributes
    ----------
    dim_, delay_, k_, max_steps_
        The settings in use. Those left at "auto" are chosen from the training data, for the last
        two methods as in the paper. `max_steps_` is None unless the method is "iterated".
    turns_ : Turns
        The turns so far.

    Examples
    --------
    >>> import tsfast
    >>> turn = tsfast.TurnForecaster(0.2).fit([10, 12, 14, 12] * 20 + [10, 13]).predict()
    >>> turn.kind, turn.value >= 13
    (1, True)
    """

    threshold: float
    _: KW_ONLY
    mode: str = "relative"
    method: str = "conditional"
    dim: int | str = AUTO
    delay: int | str = AUTO
    k: int | str = AUTO
    max_steps: int | str = AUTO

    turns_ = Learned[Turns]()
    dim_ = Learned[int]()
    delay_ = Learned[int]()
    k_ = Learned[int]()
    max_steps_ = Learned[int | None]()

    def __post_init__(self) -> None:
        checked_rule(self.threshold, self.mode)
        self.threshold = float(self.threshold)
        check.one_of("method", self.method, METHODS)
        self.dim = unless_auto(check.whole, "dim", self.dim)
        self.delay = unless_auto(check.whole, "delay", self.delay)
        self.k = unless_auto(check.whole, "k", self.k)
        self.max_steps = unless_auto(check.whole, "max_steps", self.max_steps, 1, check.MAX_HORIZON)

    def fit(self, y: Any) -> Self:
        """Learn from the series `y`, in which NaN is a gap. It must hold a confirmed turn."""
        series = as_series(y)
        rule = checked_rule(self.threshold, self.mode)
        self._fitted = TurnFit.of(replace(self), series, scan(rule, ScanState(), series.y)[0])
        return self

    def update(self, y_new: Any) -> Self:
        """Append observations, and keep the settings that were chosen."""
        rule = checked_rule(self.threshold, self.mode)
        return self._swap(lambda fit: fit.continued(extended(fit.data, y_new), rule))

    def predict(self, level: Sequence[float] | None = None) -> NextTurn | None:
        """Forecast the next turn.

        Parameters
        ----------
        level : sequence of float, optional
            `[80, 95]` adds those intervals, for the turn's level and for its row.

        Returns
        -------
        NextTurn or None
            None where the method "iterated" finds no turn.
        """
        fit = fitted_of(self)
        series = fit.data
        turns = fit.turns
        legs = Legs(series.y, turns, checked_rule(self.threshold, self.mode))
        forecast = fit.forecast(legs, legs.at(np.array([len(series.y)])), check.levels(level))
        if np.isnan(forecast.point.value[0]):
            return None

        def single(points: Points) -> Bound:
            row: Ints = points.index.astype(np.int64)
            time = times_of(series, row).tolist()[0]
            return Bound(float(points.value[0]), int(row[0]), time)

        turn = single(forecast.point)
        return NextTurn(
            -int(turns.kind[-1]),
            turn.value,
            turn.index,
            turn.time,
            turn.value - float(turns.value[-1]),
            turn.index - int(turns.index[-1]),
            {percent: single(bound) for percent, bound in forecast.lower.items()},
            {percent: single(bound) for percent, bound in forecast.upper.items()},
            series,
            turns,
        )

    def __repr__(self) -> str:
        shown = [repr(self.threshold)]
        for setting in fields(self)[1:]:
            if (value := getattr(self, setting.name)) != setting.default:
                shown.append(f"{setting.name}={value!r}")
        return f"TurnForecaster({', '.join(shown)})"
