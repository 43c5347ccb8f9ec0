"""Fits that change what another one sees: its units, or how much of the past."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from tsfast._protocol import Fit, Predictive, Traits
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel
from tsfast.data.scale import ColumnScales, Scale
from tsfast.data.values import gaps_before

F = TypeVar("F", bound=Fit)


@dataclass(frozen=True)
class Wrapper(Fit):
    """Passes everything on to `fit`."""

    fit: Fit

    def refit(self, data: Panel) -> Self:
        return replace(self, fit=self.fit.refit(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        return self.fit.forecast(data, origins, h)

    @cached_property
    def traits(self) -> Traits:
        return self.fit.traits

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        return self.fit.predictive(data, origins, h)

    def chosen(self) -> dict[str, Any]:
        return self.fit.chosen()

    def seasons_by_series(self) -> list[list[float]] | None:
        return self.fit.seasons_by_series()


def inner(fit: Fit, kind: type[F]) -> F:
    """The fit of a class, among a fit and those that it wraps."""
    while not isinstance(fit, kind):
        assert isinstance(fit, Wrapper)
        fit = fit.fit
    return fit


def standardised(data: Panel, scale: Scale, columns: ColumnScales | None = None) -> Panel:
    """Without `columns`, the explanatory series are brought to the spread of y."""
    z = scale.forward(data.y)
    columns = columns or ColumnScales.of(data.x, z)
    return replace(data, y=z, x=columns.forward(data.x[: len(columns.units)]))


@dataclass(frozen=True)
class Scaled(Wrapper):
    """`fit` works on transformed, standardised values."""

    kind = "scaled"
    scale: Scale
    columns: ColumnScales

    @staticmethod
    def of(data: Panel, scale: Scale, learn: Callable[[Panel], Fit]) -> "Scaled":
        z = scale.forward(data.y)
        columns = ColumnScales.of(data.x, z)
        return Scaled(learn(replace(data, y=z, x=columns.forward(data.x))), scale, columns)

    def standard(self, data: Panel) -> Panel:
        return standardised(data, self.scale, self.columns)

    def _recent(self, data: Panel, origins: Ints) -> tuple[Panel, Ints]:
        first = data.last_run(int(origins[0]), self.traits.history)
        return self.standard(data.rows(first)), origins - first

    def refit(self, data: Panel) -> Self:
        return super().refit(self.standard(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        return self.scale.back(self.fit.forecast(*self._recent(data, origins), h))

    @cached_property
    def traits(self) -> Traits:
        return replace(
            self.fit.traits, scale=self.scale, keeps_sign=self.scale.transform is not None
        )

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        if not self.traits.has_posterior:
            return None
        found, unit = self.fit.predictive(*self._recent(data, origins), h), self.scale.unit
        with np.errstate(over="ignore"):
            return found and Predictive(
                np.clip(found.sd * unit, 1e-307, 1e305), max(found.noise * unit, 1e-307), found.dof
            )

    def chosen(self) -> dict[str, Any]:
        return {"transform": self.scale.transform} | self.fit.chosen()


@dataclass(frozen=True)
class Windowed(Wrapper):
    """`fit` learns from only the last `rows` rows, wherever the data end."""

    kind = "windowed"
    rows: int

    def refit(self, data: Panel) -> Self:
        return super().refit(data.last(self.rows))

    def first_needed(self, data: Panel, origin: int) -> int:
        return min(origin - self.rows, self.fit.first_needed(data, origin))

    def advanced(self, data: Panel, origin: int) -> Self:
        seen = origin - int(gaps_before(data.y, np.array([origin]))[0])
        later = self.fit.advanced(data, max(seen - self.rows, 1))
        return self if later is self.fit else replace(self, fit=later)

    @cached_property
    def traits(self) -> Traits:
        traits = self.fit.traits
        return traits if traits.history is None else replace(traits, window=self.rows)


def from_row(
    row: int, data: Panel, origins: Ints, h: int, forecast: Callable[[Panel, Ints, int], Floats]
) -> Floats:
    """For a fit that counts from some row. An origin with nothing known since then gives NaN."""
    skipped = max(row - data.first_row, 0)
    if not skipped:
        return forecast(data, origins, h)
    late, found = origins > skipped, np.full((len(origins), h), np.nan)
    if late.any():
        found[late] = forecast(data.rows(skipped), origins[late] - skipped, h)
    return found
