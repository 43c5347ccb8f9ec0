"""What is asked of a forecast beside its point, and the answer for several origins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats

DECILES = [each / 10 for each in range(1, 10)]


def tails(level: float) -> tuple[float, float]:
    """The probabilities of an interval's ends, just as a caller would write them."""
    low = max(round((100 - level) / 200, 15), 1e-15)
    return low, round(1 - low, 15)


def quantile_name(p: float) -> str:
    return f"q-{p:.15g}"


def bound_columns(lower: dict[float, Floats], upper: dict[float, Floats]) -> dict[str, Floats]:
    """lo-80, hi-80, lo-95, hi-95, each flattened."""
    sides = {"lo": lower, "hi": upper}
    return {f"{side}-{level}": sides[side][level].ravel() for level in lower for side in sides}


@dataclass(frozen=True)
class Request:
    """`chance` asks for prob_up, and `deciles` for what the quantile loss needs."""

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
        ends = (p for level in self.levels for p in tails(level))
        return sorted({*ends, *self.quantiles, *(DECILES if self.deciles else ())})

    @property
    def column_names(self) -> list[str]:
        """The names of the answer's columns of numbers."""
        return list(self.blank(0).columns(self))

    def require_memory(self, count: int, of: str) -> None:
        needed = count * self.h * (6 + 3 * len(self.probabilities))
        check.require_memory(needed, f"{self.h:,} steps {of}")

    def blank(self, count: int) -> "ForecastTable":
        def empty() -> Floats:
            return np.empty((count, self.h))

        return ForecastTable(
            empty(), {p: empty() for p in self.probabilities}, empty() if self.chance else None
        )


@dataclass(frozen=True)
class ForecastTable:
    """In the caller's units, with a row for each origin and a column for each step."""

    mean: Floats
    quantiles: dict[float, Floats] = field(default_factory=dict)
    prob_up: Floats | None = None

    @staticmethod
    def combined(combine: Callable[..., Floats], *tables: "ForecastTable") -> "ForecastTable":
        """Applies a function to the tables' corresponding arrays."""
        quantiles = {
            p: combine(*(each.quantiles[p] for each in tables)) for p in tables[0].quantiles
        }
        chances = None if tables[0].prob_up is None else combine(*(each.prob_up for each in tables))
        return ForecastTable(combine(*(each.mean for each in tables)), quantiles, chances)

    @staticmethod
    def stacked(tables: Sequence["ForecastTable"]) -> "ForecastTable":
        return (
            tables[0]
            if len(tables) == 1
            else ForecastTable.combined(lambda *all: np.vstack(all), *tables)
        )

    def rows(self, rows: Any) -> "ForecastTable":
        return self.combined(lambda values: values[rows], self)

    def write(self, rows: Any, other: "ForecastTable") -> None:
        def copy(own: Floats, given: Floats) -> Floats:
            own[rows] = given
            return own

        self.combined(copy, self, other)

    def intervals(self, levels: Sequence[float]) -> tuple[dict[float, Floats], dict[float, Floats]]:
        lower, upper = (
            {level: self.quantiles[tails(level)[side]] for level in levels} for side in (0, 1)
        )
        return lower, upper

    def columns(self, request: Request) -> dict[str, Floats]:
        found = {"forecast": self.mean.ravel(), **bound_columns(*self.intervals(request.levels))}
        found |= {quantile_name(p): self.quantiles[p].ravel() for p in request.quantiles}
        return found if self.prob_up is None else found | {"prob_up": self.prob_up.ravel()}
