"""What is asked of a forecast beside its point, and the answer for several origins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats

DECILES = [tenths / 10 for tenths in range(1, 10)]


def tails(level: float) -> tuple[float, float]:
    """Return the probabilities of an interval's ends, rounded as a caller would write them."""
    low = max(round((100 - level) / 200, 15), 1e-15)
    return low, round(1 - low, 15)


def quantile_name(p: float) -> str:
    """Return the name of a quantile's column, such as q-0.9."""
    return f"q-{p:.15g}"


def bound_columns(lower: dict[float, Floats], upper: dict[float, Floats]) -> dict[str, Floats]:
    """Return the intervals' ends as flat columns, in the order lo-80, hi-80, lo-95, hi-95."""
    sides = {"lo": lower, "hi": upper}
    return {f"{side}-{level}": sides[side][level].ravel() for level in lower for side in sides}


@dataclass(frozen=True)
class Request:
    """What a caller asks of a forecast.

    `chance` asks for prob_up, and `deciles` for the quantiles that the quantile loss needs.
    """

    h: int
    levels: Sequence[float] = ()
    quantiles: Sequence[float] = ()
    bounds: tuple[float, float] = (-np.inf, np.inf)
    chance: bool = False
    deciles: bool = False
    cumulative: bool = False
    components: bool = False

    @staticmethod
    def checked(
        h: Any,
        level: Any,
        quantiles: Any = None,
        bounds: Any = None,
        cumulative: Any = False,
        components: Any = False,
    ) -> "Request":
        """Check a caller's arguments."""
        asked = [] if quantiles is None else check.probabilities("quantiles", quantiles)
        return Request(
            check.horizon(h),
            check.levels(level),
            [*dict.fromkeys(asked)],
            check.bounds(bounds),
            cumulative=check.flag("cumulative", cumulative),
            components=check.flag("components", components),
        )

    @property
    def probabilities(self) -> list[float]:
        """The ascending probabilities of all the quantiles that are needed."""
        ends = (p for level in self.levels for p in tails(level))
        return sorted({*ends, *self.quantiles, *(DECILES if self.deciles else ())})

    @property
    def column_names(self) -> list[str]:
        """The names of the answer's columns of numbers."""
        return list(self.blank(0).columns(self))

    def require_memory(self, count: int, of: str) -> None:
        """Raise if `count` such forecasts would not fit in memory. `of` names them in the error."""
        needed = count * self.h * (6 + 3 * len(self.probabilities))
        check.require_memory(needed, f"{self.h:,} steps {of}")

    def blank(self, count: int) -> "ForecastTable":
        """Return an unfilled table for `count` origins."""

        def empty() -> Floats:
            return np.empty((count, self.h))

        return ForecastTable(
            empty(), {p: empty() for p in self.probabilities}, empty() if self.chance else None
        )


@dataclass(frozen=True)
class ForecastTable:
    """Forecasts in the caller's units. Each array has shape (n_origins, h)."""

    mean: Floats
    quantiles: dict[float, Floats] = field(default_factory=dict)
    prob_up: Floats | None = None

    @staticmethod
    def combined(combine: Callable[..., Floats], *tables: "ForecastTable") -> "ForecastTable":
        """Apply a function to the tables' corresponding arrays."""
        first = tables[0]
        quantiles = {p: combine(*(table.quantiles[p] for table in tables)) for p in first.quantiles}
        prob_up = None if first.prob_up is None else combine(*(table.prob_up for table in tables))
        return ForecastTable(combine(*(table.mean for table in tables)), quantiles, prob_up)

    @staticmethod
    def stacked(tables: Sequence["ForecastTable"]) -> "ForecastTable":
        """Return one table with the rows of all."""
        if len(tables) == 1:
            return tables[0]
        return ForecastTable.combined(lambda *arrays: np.vstack(arrays), *tables)

    def rows(self, rows: Any) -> "ForecastTable":
        """Return a table of only these rows."""
        return self.combined(lambda values: values[rows], self)

    def write(self, rows: Any, other: "ForecastTable") -> None:
        """Copy another table into these rows, in place."""

        def copy(target: Floats, source: Floats) -> Floats:
            target[rows] = source
            return target

        self.combined(copy, self, other)

    def intervals(self, levels: Sequence[float]) -> tuple[dict[float, Floats], dict[float, Floats]]:
        """Return the lower and the upper ends of the prediction intervals, by level."""
        lower = {level: self.quantiles[tails(level)[0]] for level in levels}
        upper = {level: self.quantiles[tails(level)[1]] for level in levels}
        return lower, upper

    def columns(self, request: Request) -> dict[str, Floats]:
        """Return the flat columns of the answer, by name."""
        columns = {"forecast": self.mean.ravel(), **bound_columns(*self.intervals(request.levels))}
        columns |= {quantile_name(p): self.quantiles[p].ravel() for p in request.quantiles}
        return columns if self.prob_up is None else columns | {"prob_up": self.prob_up.ravel()}
