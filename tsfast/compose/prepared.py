"""Takes outliers and known effects out before a fit sees a series, and puts the effects back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Protocol, Self

from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel


class Step(Protocol):
    """One preparation of a series, such as the removal of outliers or of an effect.

    Each value that `apply` gives depends on no later one, once the training data have ended.
    """

    def apply(self, data: Panel) -> Panel:
        """Return the series with its values prepared."""
        ...

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Undo the step on forecasts, which are by origin and step and may have one more axis."""
        ...

    def advanced(self, data: Panel) -> "Step":
        """Return the same step, in a state that needs only the latest of these rows again."""
        ...


# By the identities of a step and of the arrays that it read. An entry keeps those alive.
_results: ContextVar[dict[tuple[int, ...], tuple[Step, Panel, Floats]] | None] = ContextVar(
    "results of steps", default=None
)


@contextmanager
def remembering_steps() -> Iterator[None]:
    """Apply each step to the same series only once within the block.

    A fit and its intervals would otherwise do so about eight times.
    """
    token = _results.set({})
    try:
        yield
    finally:
        _results.reset(token)


def applied(steps: Sequence[Step], data: Panel) -> Panel:
    """Return the series after each of the steps in turn, which change only its values."""
    results = _results.get()
    for step in steps:
        if results is None:
            data = step.apply(data)
            continue
        key = id(step), id(data.y), id(data.x), data.first_row
        if key not in results:
            results[key] = step, data, step.apply(data).y
        data = replace(data, y=results[key][2])
    return data


def advanced_steps(steps: Sequence[Step], data: Panel) -> list[Step]:
    """Advance each step over the series as the steps before it leave it."""
    return [step.advanced(applied(steps[:number], data)) for number, step in enumerate(steps)]


def restored(steps: Sequence[Step], data: Panel, origins: Ints, values: Floats) -> Floats:
    """Undo the steps on forecasts, from the last step to the first."""
    for step in reversed(steps):
        values = step.restore(data, origins, values)
    return values


@dataclass(frozen=True)
class Prepared(Wrapper):
    """A fit of the series as the `steps` leave it. They count as choices, and are not refitted."""

    kind = "prepared"
    steps: list[Step]

    def refit(self, data: Panel) -> Self:
        """Refit to the prepared series."""
        return super().refit(applied(self.steps, data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Forecast the prepared series, and put the effects back."""
        forecasts = self.fit.forecast(applied(self.steps, data), origins, h)
        return restored(self.steps, data, origins, forecasts)

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the first position that the fit reads, since the steps look back less far."""
        return self.fit.first_needed(data, origin)

    def advanced(self, data: Panel, origin: int) -> Self:
        """Move the fit and the steps on to this origin."""
        fit = self.fit.advanced(applied(self.steps, data), origin)
        return replace(self, fit=fit, steps=advanced_steps(self.steps, data.head(origin)))
