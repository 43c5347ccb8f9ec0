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
    """Each value that `apply` gives depends on no later one, once the training data have ended."""

    def apply(self, data: Panel) -> Panel: ...

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """`values` is by origin and step, and may have one more axis."""
        ...

    def advanced(self, data: Panel) -> "Step":
        """The same step, which needs only the latest of these rows again."""
        ...


# By the identities of a step and of the arrays that it read. An entry keeps those alive.
_results: ContextVar[dict[tuple[int, ...], tuple[Step, Panel, Floats]] | None] = ContextVar(
    "results of steps", default=None
)


@contextmanager
def remembering_steps() -> Iterator[None]:
    """Apply each step to the same series only once within the block. A fit and its intervals
    would otherwise do so about eight times."""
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
