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
# A spread in the caller's units is kept above zero, and leaves room for its multiples.
_LEAST_SD = 1e-307
_LARGEST_SD = 1e305


@dataclass(frozen=True)
class Wrapper(Fit):
    """The base of a fit that holds another, to which it passes calls on by default."""

    fit: Fit

    def refit(self, data: Panel) -> Self:
        """Refit the inner fit, and keep the wrapper's own fields."""
        return replace(self, fit=self.fit.refit(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the inner fit's forecasts."""
        return self.fit.forecast(data, origins, h)

    @cached_property
    def traits(self) -> Traits:
        """The inner fit's traits."""
        return self.fit.traits

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        """Return the spread of the inner fit's posterior, if it has one."""
        return self.fit.predictive(data, origins, h)

    def chosen(self) -> dict[str, Any]:
        """Return the inner fit's choices."""
        return self.fit.chosen()

    def seasons_by_series(self) -> list[list[float]] | None:
        """Return the inner fit's seasons."""
        return self.fit.seasons_by_series()


def inner(fit: Fit, kind: type[F]) -> F:
    """Return the outermost fit of a class, among a fit and those that it wraps."""
    while not isinstance(fit, kind):
        assert isinstance(fit, Wrapper)
        fit = fit.fit
    return fit


def standardised(data: Panel, scale: Scale, columns: ColumnScales | None = None) -> Panel:
    """Return the data in a model's units. Without `columns`, X is brought to the spread of y."""
    z = scale.forward(data.y)
    columns = columns or ColumnScales.of(data.x, z)
    return replace(data, y=z, x=columns.forward(data.x[: len(columns.units)]))


@dataclass(frozen=True)
class Scaled(Wrapper):
    """Lets a fit work on transformed, standardised values, and answers in the caller's units."""

    kind = "scaled"
    scale: Scale
    columns: ColumnScales

    @staticmethod
    def of(data: Panel, scale: Scale, learn: Callable[[Panel], Fit]) -> "Scaled":
        """Call `learn` on the standardised data, and wrap the fit that it returns."""
        z = scale.forward(data.y)
        columns = ColumnScales.of(data.x, z)
        return Scaled(learn(replace(data, y=z, x=columns.forward(data.x))), scale, columns)

    def standard(self, data: Panel) -> Panel:
        """Return the data in the inner fit's units."""
        return standardised(data, self.scale, self.columns)

    def _recent(self, data: Panel, origins: Ints) -> tuple[Panel, Ints]:
        """Standardise only the rows that the fit reads, and return the origins among them too."""
        first = data.last_run(int(origins[0]), self.traits.history)
        return self.standard(data.rows(first)), origins - first

    def refit(self, data: Panel) -> Self:
        """Refit to the data on the same scale."""
        return super().refit(self.standard(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the inner fit's forecasts in the caller's units."""
        return self.scale.back(self.fit.forecast(*self._recent(data, origins), h))

    @cached_property
    def traits(self) -> Traits:
        """The inner fit's traits with this scale. A log or a root keeps the series' sign."""
        return replace(
            self.fit.traits, scale=self.scale, keeps_sign=self.scale.transform is not None
        )

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        """Return the posterior's spread in the units of the transformed series."""
        if not self.traits.has_posterior:
            return None
        standard = self.fit.predictive(*self._recent(data, origins), h)
        if standard is None:
            return None
        with np.errstate(over="ignore"):
            sd = np.clip(standard.sd * self.scale.unit, _LEAST_SD, _LARGEST_SD)
            noise = max(standard.noise * self.scale.unit, _LEAST_SD)
        return Predictive(sd, noise, standard.dof)

    def chosen(self) -> dict[str, Any]:
        """Return the transform and the inner fit's choices."""
        return {"transform": self.scale.transform} | self.fit.chosen()


@dataclass(frozen=True)
class Windowed(Wrapper):
    """Lets a fit learn from only the last `rows` rows, wherever the data end."""

    kind = "windowed"
    rows: int

    def refit(self, data: Panel) -> Self:
        """Refit to the last rows."""
        return super().refit(data.last(self.rows))

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the start of the window, or any earlier position that the fit reads."""
        return min(origin - self.rows, self.fit.first_needed(data, origin))

    def advanced(self, data: Panel, origin: int) -> Self:
        """Move the fit's state on to the start of the window that ends at the last observation."""
        observed_end = origin - int(gaps_before(data.y, np.array([origin]))[0])
        later = self.fit.advanced(data, max(observed_end - self.rows, 1))
        return self if later is self.fit else replace(self, fit=later)

    @cached_property
    def traits(self) -> Traits:
        """The inner fit's traits, with this window if its forecasts read a bounded past."""
        traits = self.fit.traits
        return traits if traits.history is None else replace(traits, window=self.rows)


def from_row(
    row: int, data: Panel, origins: Ints, h: int, forecast: Callable[[Panel, Ints, int], Floats]
) -> Floats:
    """Call the `forecast` of a fit that counts from some row, on the data from that row on.

    An origin with nothing known since then gives NaN.
    """
    skipped = max(row - data.first_row, 0)
    if not skipped:
        return forecast(data, origins, h)
    is_after_row = origins > skipped
    forecasts = np.full((len(origins), h), np.nan)
    if is_after_row.any():
        forecasts[is_after_row] = forecast(data.rows(skipped), origins[is_after_row] - skipped, h)
    return forecasts
