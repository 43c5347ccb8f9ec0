"""Takes outliers and known effects out before a fit sees a series, and puts the effects back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast._checks import LARGEST_VALUE, Flags, Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel, ranges


class Step(Protocol):
    """Each value that `apply` gives depends on no later one, once the training data have ended."""

    def apply(self, data: Panel) -> Panel: ...

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """`values` is by origin and step, and may have one more axis."""
        ...

    def advanced(self, data: Panel) -> "Step":
        """The same step, which needs only the latest of these rows again."""
        ...


def _shifts(effects: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """What a value is multiplied by, and what is then added to it."""
    added = np.isinf(offsets)
    gains = np.expm1(np.where(added, 0, effects).clip(-20, 20))
    with np.errstate(over="ignore"):
        terms = np.where(added, effects, np.where(added, 0, offsets) * gains)
    return 1 + gains, terms.clip(-LARGEST_VALUE, LARGEST_VALUE)


def _shifted(y: Floats, factors: Floats, terms: Floats) -> Floats:
    with np.errstate(over="ignore"):
        found = y * factors
        found += terms
    return found.clip(-LARGEST_VALUE, LARGEST_VALUE, out=found)


@dataclass(frozen=True)
class Effect(ABC):
    """The ascending `members` are the series that have it. It adds to log(y + offset), or to y
    where a member's offset is infinite."""

    members: Ints
    offsets: Floats

    @abstractmethod
    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """For the members at these ascending `places`, and rows from the data's first."""

    def advanced(self, data: Panel) -> Self:
        return self

    def apply(self, data: Panel) -> Panel:
        lengths, y = data.lengths[self.members], data.y.copy()
        places, rows = np.arange(len(lengths)).repeat(lengths), ranges(0 * lengths, lengths)
        own = data.offsets[self.members][places] + rows
        y[own] = _shifted(y[own], *_shifts(-self.at(data, places, rows), self.offsets[places]))
        return replace(data, y=y)

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        series, h = data.series_of(origins), values.shape[1]
        own: Flags = np.isin(series, self.members)
        places, rows = self.members.searchsorted(series[own]), (origins - data.offsets[series])[own]
        # Origins lie close, so each row that any of them reaches is worked out once.
        apart = np.where(np.diff(places, append=-1) == 0, np.diff(rows, append=0), h).clip(0, h)
        places = places.repeat(apart)
        once = _shifts(self.at(data, places, ranges(rows, apart)), self.offsets[places])
        if not len(places):
            return values
        more, firsts = (1,) * (values.ndim - 2), np.cumsum(apart) - apart
        shifts = [sliding_window_view(each, h)[firsts].reshape(-1, h, *more) for each in once]
        if own.all():
            return _shifted(values, *shifts)
        values = values.copy()
        values[own] = _shifted(values[own], *shifts)
        return values


def applied(steps: Sequence[Step], data: Panel) -> Panel:
    for step in steps:
        data = step.apply(data)
    return data


def advanced_steps(steps: Sequence[Step], data: Panel) -> list[Step]:
    return [step.advanced(applied(steps[:number], data)) for number, step in enumerate(steps)]


def restored(steps: Sequence[Step], data: Panel, origins: Ints, values: Floats) -> Floats:
    for step in reversed(steps):
        values = step.restore(data, origins, values)
    return values


@dataclass(frozen=True)
class Prepared(Wrapper):
    """The `steps` count as choices, and are not learned again."""

    kind = "prepared"
    steps: list[Step]

    def refit(self, data: Panel) -> Self:
        return super().refit(applied(self.steps, data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        return restored(
            self.steps, data, origins, self.fit.forecast(applied(self.steps, data), origins, h)
        )

    def first_needed(self, data: Panel, origin: int) -> int:
        """The steps look back less far than a fit's window."""
        return self.fit.first_needed(data, origin)

    def advanced(self, data: Panel, origin: int) -> Self:
        fit = self.fit.advanced(applied(self.steps, data), origin)
        return replace(self, fit=fit, steps=advanced_steps(self.steps, data.head(origin)))
