"""Forecasts the level and the time of the next top or bottom."""

import copy
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Ints
from tsfast.kernels.turns import ScanState, scan
from tsfast.models.base import AUTO, given_or, unless_auto
from tsfast.models.state import Stateful
from tsfast.models.turn_bounds import Bounded, bounded, error_stride
from tsfast.models.turn_conditional import Conditional
from tsfast.models.turn_legs import Legs, Moments, Points
from tsfast.models.turn_paper import Iterated, Shortcut
from tsfast.models.turn_result import Bound, NextTurn, times_of
from tsfast.models.turn_search import tuned
from tsfast.series.inputs import as_series, extended
from tsfast.series.series import Series
from tsfast.turns import Rule, Turns, checked_rule

METHODS = ("conditional", "shortcut", "iterated")


@dataclass(eq=False, repr=False)
class TurnForecaster(Stateful):
    """Forecasts the turn that will follow the last confirmed one.

    `threshold` and `mode` define the turns, as in `turning_points`.

    method:
        "conditional" forecasts what remains of the leg under way, from the k earlier moments most
            like the present. A moment is the means of `dim` stretches of `delay` values. It always
            answers, and never contradicts what the leg has done so far.
        "shortcut" (Suzuki and Ota 2008) embeds the swings between turns, and their durations, and
            forecasts each one step by the mean of k neighbours. It ignores the leg under way.
        "iterated" (the same paper) embeds the differences, forecasts `max_steps` of them by the
            mean of k neighbours, and scans the result, in which it may find no turn.

    Settings left at "auto" are chosen from the training data, for the last two methods as in the
    paper, and are shown afterwards as `dim_`, `delay_`, `k_` and `max_steps_` (None unless the
    method is "iterated"). `turns_` holds the turns so far.
    """

    threshold: float
    _: KW_ONLY
    mode: str = "relative"
    method: str = "conditional"
    dim: int | str = AUTO
    delay: int | str = AUTO
    k: int | str = AUTO
    max_steps: int | str = AUTO
    if TYPE_CHECKING:  # set by fit; at run time they must not become settings
        turns_: Turns = field(init=False)
        _series: Series = field(init=False)
        dim_: int = field(init=False)
        delay_: int = field(init=False)
        k_: int = field(init=False)
        max_steps_: int | None = field(init=False)
        _plan: Conditional | Shortcut | Iterated = field(init=False)
        _error_stride: int = field(init=False)

    def __post_init__(self) -> None:
        checked_rule(self.threshold, self.mode)
        self.threshold = float(self.threshold)
        check.one_of("method", self.method, METHODS)
        self.dim = unless_auto(check.whole, "dim", self.dim)
        self.delay = unless_auto(check.whole, "delay", self.delay)
        self.k = unless_auto(check.whole, "k", self.k)
        self.max_steps = unless_auto(check.whole, "max_steps", self.max_steps, 1, check.MAX_HORIZON)

    def fit(self, y: Any) -> Self:
        """Learns from the series `y`, in which NaN is a gap. It must hold a confirmed turn."""
        series = as_series(y)
        turns = scan(self._rule(), ScanState(), series.y)[0]
        self.__dict__ = self._fitted_on(series, turns).__dict__
        return self

    def update(self, y_new: Any) -> Self:
        """Appends observations, and keeps the settings that were chosen."""
        self._require_fit()
        series, old = extended(self._series, y_new), self.turns_
        known, at = len(self._series.y), old.pending
        assert at is not None
        state = ScanState(known, -int(old.kind[-1]), series.y[at], at, series.y[at], at)
        new = scan(self._rule(), state, series.y[known:])[0]
        turns = Turns(
            np.append(old.index, new.index),
            np.append(old.value, new.value),
            np.append(old.kind, new.kind),
            np.append(old.confirmed_at, new.confirmed_at),
            new.pending,
        )
        self.__dict__ = {**self.__dict__, "_series": series, "turns_": turns}
        return self

    def predict(self, level: Sequence[float] | None = None) -> NextTurn | None:
        """The next turn, or None where "iterated" finds none. `level=[80, 95]` adds intervals."""
        self._require_fit()
        model = copy.copy(self)
        series, turns = model._series, model.turns_
        legs = Legs(series.y, turns, model._rule())
        found = model._forecast(legs, legs.at(np.array([len(series.y)])), check.levels(level))
        if np.isnan(found.point.value[0]):
            return None

        def single(points: Points) -> Bound:
            row: Ints = points.index.astype(np.int64)
            time = times_of(series, row).tolist()[0]
            return Bound(float(points.value[0]), int(row[0]), time)

        turn = single(found.point)
        return NextTurn(
            -int(turns.kind[-1]),
            turn.value,
            turn.index,
            turn.time,
            turn.value - float(turns.value[-1]),
            turn.index - int(turns.index[-1]),
            {percent: single(bound) for percent, bound in found.lower.items()},
            {percent: single(bound) for percent, bound in found.upper.items()},
            series,
            turns,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model, with its data, to one file that `tsfast.load` opens."""
        self._save(path)

    def _rule(self) -> Rule:
        return checked_rule(self.threshold, self.mode)

    def _fitted_on(self, series: Series, turns: Turns) -> Self:
        """A new model of these settings, fitted on a series with these turns."""
        model = replace(self)
        if not len(turns):
            raise ValueError(
                f"{self!r} needs a confirmed turn, but the series' {len(series.y)} values hold "
                "none; lower the threshold (turn_profile shows the choices), or give more data"
            )
        legs = Legs(series.y, turns, model._rule())
        dim, delay, k = (given_or(each, None) for each in (model.dim, model.delay, model.k))
        if model.method == "conditional":
            model._plan = tuned(legs, dim, delay, k)
        elif model.method == "shortcut":
            model._plan = Shortcut.fitted(legs, dim, delay, k)
        else:
            model._plan = Iterated.fitted(legs, dim, delay, k, given_or(model.max_steps, None))
        model.dim_, model.delay_, model.k_ = model._plan.dim, model._plan.delay, model._plan.k
        model.max_steps_ = getattr(model._plan, "max_steps", None)
        model._series, model.turns_, model._error_stride = series, turns, error_stride(legs)
        model._cache = {}
        return model

    def _forecast(self, legs: Legs, at: Moments, levels: Sequence[float]) -> Bounded:
        """From ascending origins, of a series that begins with the training data."""
        consistent = not isinstance(self._plan, Shortcut)
        return bounded(
            self._plan.forecast, legs, at, levels, self._error_stride, consistent=consistent
        )

    def __repr__(self) -> str:
        changed = (each for each in fields(self)[1:] if getattr(self, each.name) != each.default)
        settings = "".join(f", {each.name}={getattr(self, each.name)!r}" for each in changed)
        return f"TurnForecaster({self.threshold!r}{settings})"
