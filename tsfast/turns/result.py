"""What a forecaster of turns returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsfast import plot
from tsfast.base.checks import Ints
from tsfast.base.turn_rule import Turns
from tsfast.data.panel import Panel

_PLOTTED_TURNS = 12


def times_of(series: Panel, rows: Ints) -> Any:
    """Return the dates of rows that may lie past the end, or the rows if there are no dates."""
    if series.calendar is None:
        return rows
    ticks = series.calendar.ticks
    beyond = int(rows.max(initial=0)) + 1 - len(series.y)
    if beyond > 0:
        ticks = np.append(ticks, series.calendar.future(beyond))
    return series.calendar.clock.show(ticks[rows])


@dataclass(frozen=True)
class Bound:
    """One side of the intervals for a turn's level and for its row, with that row's date."""

    value: float
    index: int
    time: Any


@dataclass(frozen=True)
class NextTurn:
    """The forecast of the turn that follows the last confirmed one.

    Attributes
    ----------
    kind : int
        +1 for a top, and -1 for a bottom.
    value : float
        The turn's level.
    index, time
        The turn's row, and that row's date, or the row again for a series without dates. It may be
        in the past: the running extreme can be the turn, and not yet be confirmed.
    swing, duration
        How far and how many rows the turn lies from the last confirmed one.
    lower, upper : dict of Bound
        `lower[80]` and `upper[80]` bound an 80% interval for the level and another for the row.
        They are there only if `level` was given.
    """

    kind: int
    value: float
    index: int
    time: Any
    swing: float
    duration: int
    lower: dict[float, Bound]
    upper: dict[float, Bound]
    _past: Panel = field(repr=False, compare=False)
    _turns: Turns = field(repr=False, compare=False)

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the latest turns, the forecast and its boxes, and return the matplotlib axes."""
        places = self._turns.index[-_PLOTTED_TURNS:]
        kinds = self._turns.kind[-_PLOTTED_TURNS:]
        first = int(places[0]) if len(self._turns) > _PLOTTED_TURNS else 0
        shown = self._past.rows(first)
        boxes = {
            level: (
                times_of(self._past, np.array([low.index, high.index])),
                np.array([low.value, high.value]),
            )
            for (level, low), high in zip(self.lower.items(), self.upper.values(), strict=True)
        }
        forecast = times_of(self._past, np.array([self.index])), np.array([self.value]), boxes
        if title is None:
            title = f"The next {'top' if self.kind > 0 else 'bottom'}"
        ax = plot.turns(shown.index(), shown.y, places - first, kinds, title, forecast, ax)
        if self.index < len(self._past.y):
            extreme = "high" if self.kind > 0 else "low"
            plot.say_below(ax, f"The turn may be past: the {extreme} so far is not yet confirmed.")
        plot.say_cut(ax, len(shown.y), len(self._past.y))
        return ax
