"""What a TurnForecaster has chosen, with the series and the turns that it goes on from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._protocol import Settings
from tsfast._records import record
from tsfast.base.checks import given_or
from tsfast.base.turn_rule import Rule, Turns, checked_rule
from tsfast.data.panel import Panel
from tsfast.kernels.turns import ScanState, scan
from tsfast.turns.bounds import Bounded, bounded, error_stride
from tsfast.turns.conditional import Conditional
from tsfast.turns.legs import Legs, Moments
from tsfast.turns.paper import Iterated, Shortcut
from tsfast.turns.search import tuned


@record("turn-fit")
@dataclass(frozen=True)
class TurnFit:
    """A series, its turns, the method's `plan`, and the rows between the errors that are kept."""

    data: Panel
    turns: Turns
    plan: Conditional | Shortcut | Iterated
    error_stride: int

    @staticmethod
    def of(settings: Settings, series: Panel, turns: Turns) -> "TurnFit":
        """Choose the settings that were left open, from a series and its turns."""
        if not len(turns):
            raise ValueError(
                f"{settings!r} needs a confirmed turn, but the series' {len(series.y)} values hold "
                "none; lower the threshold (turn_profile shows the choices), or give more data"
            )
        legs = Legs(series.y, turns, checked_rule(settings.threshold, settings.mode))
        dim = given_or(settings.dim, None)
        delay = given_or(settings.delay, None)
        k = given_or(settings.k, None)
        plan: Conditional | Shortcut | Iterated
        if settings.method == "conditional":
            plan = tuned(legs, dim, delay, k)
        elif settings.method == "shortcut":
            plan = Shortcut.fitted(legs, dim, delay, k)
        else:
            plan = Iterated.fitted(legs, dim, delay, k, given_or(settings.max_steps, None))
        return TurnFit(series, turns, plan, error_stride(legs))

    def continued(self, series: Panel, rule: Rule) -> Self:
        """Return the fit with a series that begins with its own, and the turns that this adds."""
        old = self.turns
        known = len(self.data.y)
        at = self.turns.pending
        assert at is not None
        state = ScanState(known, -int(old.kind[-1]), series.y[at], at, series.y[at], at)
        new = scan(rule, state, series.y[known:])[0]
        turns = Turns(
            np.append(old.index, new.index),
            np.append(old.value, new.value),
            np.append(old.kind, new.kind),
            np.append(old.confirmed_at, new.confirmed_at),
            new.pending,
        )
        return replace(self, data=series, turns=turns)

    def forecast(self, legs: Legs, at: Moments, levels: Sequence[float]) -> Bounded:
        """Forecast from ascending origins of a series that begins with the training data."""
        consistent = not isinstance(self.plan, Shortcut)
        return bounded(
            self.plan.forecast, legs, at, levels, self.error_stride, consistent=consistent
        )

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `turns_`, `dim_` and so on."""
        return {"turns": self.turns, "max_steps": None} | vars(self.plan)
