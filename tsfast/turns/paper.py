"""The two forecasts of the next turn by Suzuki and Ota (2008): "shortcut" and "iterated"."""

from dataclasses import dataclass

import numpy as np

from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import AnalogSpec, Lags
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.kernels.analog import analog_stepper
from tsfast.kernels.embedding import select_delay, select_dim
from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.rollout import rollout
from tsfast.turns.legs import Legs, Moments, Points

_PATH_VALUES = 2**21  # forecast steps held at a time


def _embedding(
    values: Floats, what: str, dim: int | None, delay: int | None, k: int | None
) -> tuple[int, int, int]:
    """Return `dim`, `delay` and `k`. Those that are None are chosen as in section 2.2.

    That takes the autocorrelation's first zero, false nearest neighbours, and k = dim + 1. `what`
    names the values in an error.
    """
    count = int(np.count_nonzero(~np.isnan(values)))

    def require(needed: int) -> None:
        if count < needed:
            raise ValueError(
                f"these settings need at least {needed} {what}, but the series has {count}; "
                "give more data, or use method='conditional'"
            )

    require(3 if dim else 10)
    if delay is None:
        longest = (count - 3) // max(dim - 1, 1) if dim else (count - 6) // 4
        delay = min(select_delay(values).value, longest) if longest > 1 else 1
    if dim is None:
        require(4 * delay + 6)
        # Among a few repeating values no neighbour looks false, yet one lag shows no direction.
        dim = max(select_dim(values, delay).value, 2)
    require((dim - 1) * delay + 3)
    return dim, delay, k or dim + 1


@record("shortcut")
@dataclass(frozen=True)
class Shortcut:
    """Forecasts the series of swings, and that of durations, one step (equations 11 and 12)."""

    dim: int
    delay: int
    k: int
    scale: Scale

    @staticmethod
    def fitted(legs: Legs, dim: int | None, delay: int | None, k: int | None) -> "Shortcut":
        """Choose the settings that are None, from the swings between the turns."""
        swings = np.diff(legs.turns.value)
        scale = Scale.of(swings, centred=False)
        what = "swings between turns (a lower threshold gives more)"
        return Shortcut(*_embedding(scale.forward(swings), what, dim, delay, k), scale)

    def forecast(self, legs: Legs, at: Moments) -> Points:
        """Forecast the next turn from each origin. It is NaN where too few legs have ended."""
        swings = self.scale.forward(np.diff(legs.turns.value))
        durations = np.diff(legs.turns.index).astype(np.float64)
        latest, rows = np.unique(at.leg - 1, return_inverse=True)
        last = legs.last(at)
        value = last.value + self.scale.back(self._next(swings, latest))[rows]
        return Points(
            np.maximum(value, legs.rule.least),
            last.index + np.rint(self._next(durations, latest))[rows],
        )

    def _next(self, steps: Floats, latest: Ints) -> Floats:
        """Forecast the step after each of `latest`, from neighbours in the same direction."""
        first = (self.dim - 1) * self.delay
        means = np.full(len(latest), np.nan)
        for start in (first, first + 1):
            asked = (latest >= start + 2) & (latest % 2 == start % 2)
            nearest = neighbors(
                steps, self.dim, self.delay, k=min(self.k, len(steps)), causal=True,
                library=range(start, len(steps) - 1, 2), queries=latest[asked],
            )[1]  # fmt: skip
            total = np.where(nearest >= 0, steps[nearest + 1], 0).cumsum(axis=1)[:, -1]
            means[asked] = total / np.count_nonzero(nearest >= 0, axis=1)
        return means


@record("iterated")
@dataclass(frozen=True)
class Iterated:
    """Forecasts the differences step by step, and scans the result (equations 9 and 10)."""

    dim: int
    delay: int
    k: int
    scale: Scale
    max_steps: int

    @staticmethod
    def fitted(
        legs: Legs, dim: int | None, delay: int | None, k: int | None, max_steps: int | None
    ) -> "Iterated":
        """Choose the settings that are None, from the differences of the series."""
        scale = Scale.of(legs.y)
        settings = _embedding(np.diff(scale.forward(legs.y)), "differences", dim, delay, k)
        steps = max_steps or int(np.clip(4 * legs.mean_length, 200, 2000))
        return Iterated(*settings, scale, steps)

    def forecast(self, legs: Legs, at: Moments) -> Points:
        """Forecast the next turn from each origin. It is NaN where the path holds none."""
        count = len(at.now)
        data = Panel(self.scale.forward(legs.y), np.empty((0, len(legs.y))))
        lags = Lags(self.dim, self.delay, difference=True)
        spec = AnalogSpec(lags, np.ones(self.dim), self.k)
        part = analog_stepper(data, spec, count * self.max_steps)
        check.require_memory(8 * self.max_steps, f"max_steps={self.max_steps:,}")
        turns = Points(np.empty(count), np.empty(count))
        batch = max(_PATH_VALUES // self.max_steps, 1)
        for first in range(0, count, batch):
            rows = slice(first, first + batch)
            paths = self.scale.back(rollout(data, [part], at.now[rows] + 1, self.max_steps))
            turn = _first_turn(legs, at[rows], np.maximum(paths, legs.rule.least))
            turns.value[rows] = turn.value
            turns.index[rows] = turn.index
        return turns


def _first_turn(legs: Legs, at: Moments, paths: Floats) -> Points:
    """Carry the scan on along each path, and return its first turn, or NaN."""
    kind = at.kind[:, None]
    rows = np.arange(len(paths))
    steps = np.arange(paths.shape[1] + 1)
    heights = kind * np.column_stack([at.extreme, paths])
    peaks = np.maximum.accumulate(heights, axis=1)
    triggers = legs.rule.trigger(np.multiply(kind, peaks), kind)
    confirms = (heights < peaks) & (heights <= kind * triggers)
    end = confirms.argmax(axis=1)
    step = np.maximum.accumulate(np.where(heights == peaks, steps, 0), axis=1)[rows, end]
    return Points(
        np.where(end > 0, at.kind * peaks[rows, end], np.nan),
        np.where(end > 0, np.where(step > 0, at.now + step, at.extreme_at), np.nan),
    )
