"""What a model returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tsfast import plot
from tsfast._checks import Floats
from tsfast.series.series import Series

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Paths:
    """Forecasts in the caller's units, with a row for each origin and a column for each step."""

    mean: Floats
    lower: dict[float, Floats] = field(default_factory=dict)
    upper: dict[float, Floats] = field(default_factory=dict)
    prob_up: Floats | None = None

    def write(self, rows: Any, other: "Paths") -> None:
        self.mean[rows] = other.mean
        if self.prob_up is not None and other.prob_up is not None:
            self.prob_up[rows] = other.prob_up
        for level in other.lower:
            self.lower[level][rows], self.upper[level][rows] = (
                other.lower[level],
                other.upper[level],
            )

    def picked(self, cells: Any, shift: Floats) -> "Paths":
        """Some of the cells, with the forecasts and their bounds moved by `shift`."""
        lower, upper = (
            {level: bound[cells] + shift for level, bound in side.items()}
            for side in (self.lower, self.upper)
        )
        chance = None if self.prob_up is None else self.prob_up[cells]
        return Paths(self.mean[cells] + shift, lower, upper, chance)

    @staticmethod
    def around(
        mean: Floats,
        widths: Floats,
        levels: Sequence[float],
        in_units: Callable[[Floats], Floats],
        prob_up: Floats | None = None,
    ) -> "Paths":
        """`widths` is by row, level and step."""
        lower = {level: in_units(mean - widths[:, i]) for i, level in enumerate(levels)}
        upper = {level: in_units(mean + widths[:, i]) for i, level in enumerate(levels)}
        return Paths(in_units(mean), lower, upper, prob_up)


def bound_columns(lower: dict[float, Floats], upper: dict[float, Floats]) -> dict[str, Floats]:
    """lo-80, hi-80, lo-95, hi-95, each flattened."""
    sides = {"lo": lower, "hi": upper}
    return {f"{side}-{level}": sides[side][level].ravel() for level in lower for side in sides}


@dataclass(frozen=True, eq=False)
class Forecast:
    """The next h steps.

    `mean` is the point forecast, and `index` its dates (or row numbers). `lower[80]` and
    `upper[80]` bound the 80% interval. `prob_up[i]` is the chance that step i + 1 lies above the
    last observation. The bounds and `prob_up` are there only if `level` was given.
    """

    mean: Floats
    index: Any
    lower: dict[float, Floats]
    upper: dict[float, Floats]
    prob_up: Floats | None
    _past: Series = field(repr=False)
    _model_name: str = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """Columns ds, forecast, lo-80, hi-80 and so on, and prob_up if there is one."""
        import pandas as pd

        columns = {"ds": self.index, "forecast": self.mean, **bound_columns(self.lower, self.upper)}
        if self.prob_up is not None:
            columns["prob_up"] = self.prob_up
        return pd.DataFrame(columns)

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draws the recent past, the forecast and its bands. Returns the matplotlib axes."""
        past = self._past
        bands = {level: (self.lower[level], self.upper[level]) for level in self.lower}
        title = f"{self._model_name} forecast" if title is None else title
        return plot.forecast(past.index(), past.y, self.index, self.mean, bands, title, ax)
