"""The windows of a series, and the nets that are solved on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import RadialWeights
from tsfast.data.panel import Panel
from tsfast.data.values import spread_of
from tsfast.kernels import radial
from tsfast.kernels.rollout import carry_forward

MOST_CENTRES = 3000
MOST_ROWS = 20_000  # that centres are chosen from
_LATEST_KEPT = 1000
_WINDOW = 2.7  # memories
# A column counts at the time being forecast and the one before, with half the weight of y.
_X_LAGS = 2
_X_WEIGHT = 0.5
_MARGIN = 0.1  # of the targets' range, by which an answer may leave it
# The three nets of a noisy series have this width, and these ridges times its noise.
_WIDTH = 0.75
_RIDGES = (0.3, 0.04, 0.03)
_LEAST_COMPLETE = 0.35  # of the windows must have no gap, for the others to be left out


def dim_of(memory: float) -> int:
    """Return the length of a window whose weights fade with this memory."""
    return max(round(_WINDOW * memory), 1)


@record("radial-choices")
@dataclass(frozen=True)
class RadialChoices:
    """Every setting of `RadialNet`, with none left to choose.

    `noise` is the variance that the Kalman stage allows for, as a share of the series', or 0.
    `reach` is about the step at which validation expects a path to be lost.
    """

    memory: float = 12.0
    width: float = 1.2
    ridge: float = 1e-9
    noise: float = 0.0
    difference: bool = False
    transform: str | None = None
    reach: float = np.inf


def embedded(data: Panel, difference: bool, mean: float, spread: float) -> Panel:
    """Return the values or their changes, standardised."""
    y = np.diff(data.y, prepend=np.nan) if difference else data.y
    return Panel(((y - mean) / spread).clip(-1e9, 1e9), data.x)


@dataclass(frozen=True)
class Examples:
    """A series as `embedded` gives it, whose columns have the spread `x_spread`."""

    data: Panel
    mean: float
    spread: float
    x_spread: float

    @staticmethod
    def of(data: Panel, difference: bool) -> "Examples":
        """Standardise the latest rows of a series."""
        seen = data.y[~np.isnan(data.y)]
        x_spread = spread_of(seen - seen.mean()) or 1.0
        end = len(data.y) - int(np.argmax(~np.isnan(data.y[::-1])))
        latest = data.rows(max(end - MOST_ROWS, 0), end)
        y = embedded(latest, difference, 0, x_spread).y * x_spread
        mean = 0.0 if np.isnan(y).all() else float(np.nanmean(y))
        spread = max(spread_of(y - mean), 1e-9 * x_spread)
        return Examples(embedded(latest, difference, mean, spread), mean, spread, x_spread)

    def last(self, count: int) -> "Examples":
        """Return only the last rows."""
        return replace(self, data=self.data.last(count))

    @cached_property
    def _bridged(self) -> Floats:
        y = self.data.y
        seen = np.flatnonzero(~np.isnan(y))
        return np.interp(np.arange(len(y)), seen, y[seen]) if len(seen) else np.zeros(len(y))

    def rows(self, dim: int) -> Ints:
        """Return the rows of the targets. Windows with a gap count only if others are too few."""
        gaps = np.append(0, np.cumsum(np.isnan(self.data.y)))
        rows = np.flatnonzero(~np.isnan(self.data.y))
        rows = rows[rows >= dim + rows[:1].sum()]
        complete = rows[gaps[rows] == gaps[rows - dim]]
        return complete if len(complete) >= _LEAST_COMPLETE * len(rows) else rows

    def _weights(self, choices: RadialChoices) -> Floats:
        weights = np.exp(-np.arange(dim_of(choices.memory)) / choices.memory)
        of_x = np.tile([1, 0.5][: min(len(weights), _X_LAGS)], len(self.data.x))
        of_x = of_x * _X_WEIGHT / self.x_spread / max(len(self.data.x), 1) ** 0.5
        return np.append(weights / np.linalg.norm(weights), of_x) / choices.width

    def _points(self, choices: RadialChoices, rows: Ints) -> Floats:
        lags = np.arange(dim_of(choices.memory))
        x = carry_forward(self.data.x)
        of_x = (column[np.maximum(rows[:, None] - lags[:_X_LAGS], 0)] for column in x)
        windows = self._bridged.take(rows[:, None] - 1 - lags, mode="clip")
        return np.hstack([windows, *of_x]) * self._weights(choices)

    def centres(self, choices: RadialChoices) -> Ints:
        """Return the rows of the latest windows, and of older ones that cover what they do not."""
        rows = self.rows(dim_of(choices.memory))
        if len(rows) <= MOST_CENTRES:
            return rows if len(rows) else np.array([len(self.data.y) - 1])
        points = self._points(replace(choices, width=1), rows)
        return np.sort(rows[radial.spread(points, _LATEST_KEPT, MOST_CENTRES)])

    def solved(
        self, choices: RadialChoices, rows: Ints, blocks: int = 0, length: int = 24
    ) -> tuple[RadialWeights, radial.Solution]:
        """Solve a net on some rows. The last `blocks` of `length` are also left out in turn."""
        centres = self._points(choices, rows)
        dim = dim_of(choices.memory)
        solution = radial.solve(centres, self._bridged[rows], choices.ridge, blocks, length)
        low = self._bridged.min()
        high = self._bridged.max()
        margin = _MARGIN * (high - low)
        shape = (
            self._weights(choices),
            dim,
            min(dim, _X_LAGS),
            float(low - margin),
            float(high + margin),
        )
        return RadialWeights(
            centres, solution.alphas, *shape, choices.noise, self.mean, self.spread
        ), solution

    def net(self, choices: RadialChoices) -> RadialWeights:
        """Solve the net. With noise, each of three learns from what the one before has smoothed."""
        rows = self.centres(choices)
        if not choices.noise:
            return self.solved(choices, rows)[0]
        first, *later = (
            replace(choices, width=_WIDTH, ridge=ridge * choices.noise) for ridge in _RIDGES
        )
        net = self.solved(first, rows)[0]
        for stage in later:
            smoothed = replace(self.data, y=radial.smooth(net, self.data))
            net = replace(self, data=smoothed).solved(stage, rows)[0]
        return net
