"""Forecasts by windows, from a table of every example, for an origin whose last window is whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Lags
from tsfast.data.panel import Panel


@dataclass(frozen=True)
class Question:
    """The value `lead` steps after the end of `path`, of which `origin` rows were observed."""

    data: Panel
    path: Floats
    origin: int
    lead: int
    step: int

    def _rows(self, lags: Lags, y: Floats, times: Ints) -> Floats:
        back = times[:, None] - lags.delay * np.arange(lags.dim)
        own = y[back] - y[back - 1] if lags.difference else y[back]
        return np.hstack([own, *(x[back + self.lead] for x in self.data.x)])

    def point(self, lags: Lags) -> Floats:
        return self._rows(lags, self.path, np.array([len(self.path) - 1]))[0]

    def examples(self, lags: Lags, end: int | None = None) -> tuple[Floats, Floats, Floats]:
        """Those without a gap, oldest first: their windows, their levels and what followed."""
        y, end = self.data.y, end or self.origin
        times = np.arange(max(end - lags.window, 0) + lags.span - 1, end - self.lead)
        rows = self._rows(lags, y, times)
        whole = ~np.isnan(rows).any(axis=1) & ~np.isnan(y[times + self.lead])
        return rows[whole], y[times[whole]], y[times[whole] + self.lead]


def distances(rows: Floats, point: Floats, weights: Floats, manhattan: bool) -> Floats:
    terms = weights * (np.abs(rows - point) if manhattan else (rows - point) ** 2)
    return np.cumsum(terms, axis=1)[:, -1]


def rollout(
    data: Panel,
    parts: Sequence[Callable[[Question], float]],
    origins: Ints,
    h: int,
    *,
    direct: bool = False,
    shares: Sequence[float] = (1.0,),
) -> Floats:
    out = np.empty((len(origins), h))
    for row, origin in enumerate(origins.tolist()):
        for step in range(h):
            path = data.y[:origin] if direct else np.append(data.y[:origin], out[row, :step])
            asked = Question(data, path, origin, step + 1 if direct else 1, step)
            out[row, step] = np.dot(shares, [part(asked) for part in parts])
    return out
