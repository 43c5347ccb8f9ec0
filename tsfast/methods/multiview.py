"""The mean forecast of the best embeddings of several series (Ye and Sugihara 2016)."""

from dataclasses import dataclass
from itertools import combinations
from math import comb, isqrt
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.compose.wrappers import Scaled
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.data.values import gaps_before, last_seen, spread_of
from tsfast.kernels.local_line import LineQueries, local_lines
from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.rollout import carry_forward
from tsfast.methods.validation import spread_origins

_FEWEST_LAGS = 3
_AUTO_DIMS = (2, 3, 4, 5)
# Ranking costs a search for each view, so it takes a sample of views, rows and origins.
_MOST_VIEWS = 300
_RANKED_ROWS = 2000
_RANKED_ORIGINS = 400
# The local line has over twice as many neighbours as slopes, and a ridge to steady it further.
_NEIGHBOURS = 12
_RIDGE = 0.05


def _lag_count(dim: int, columns: int) -> int:
    """Return how many lags of each series give more coordinates than one view takes."""
    return max(_FEWEST_LAGS, -(-(dim + 1) // columns))


def _coordinates(data: Panel, lags: int, delay: int) -> Floats:
    """Return a table by row and coordinate: every series at lag 0, then at the next, and so on."""
    table = np.vstack([data.y, data.x[:, : len(data.y)]])
    rows = np.arange(len(data.y)) - delay * np.arange(lags)[:, None]
    lagged = np.where(rows < 0, np.nan, table.take(rows, axis=1, mode="clip"))
    return lagged.T.reshape(len(data.y), -1)


def _candidates(dim: int, columns: int) -> Ints:
    """Return the views that have some series at lag 0: all of them, or a seeded sample."""
    count = columns * _lag_count(dim, columns)
    if comb(count, dim) <= 4 * _MOST_VIEWS:
        views = np.array(list(combinations(range(count), dim)))
    else:
        draws = np.random.default_rng(0).random((4 * _MOST_VIEWS, count))
        views = np.unique(np.sort(draws.argsort()[:, :dim]), axis=0)
    views = views[views[:, 0] < columns]
    return views[np.linspace(0, len(views) - 1, min(len(views), _MOST_VIEWS)).astype(np.int64)]


def _left_out(y: Floats, points: Floats, rows: Ints) -> Floats:
    """Return a forecast of the value after each of some rows, from all the other windows."""
    library = np.flatnonzero(~np.isnan(y[1:]))
    nearest = neighbors(points, 1, k=_NEIGHBOURS, library=library, queries=rows, exclude=2)[1]
    queries = LineQueries(points[rows], nearest, np.ones_like(rows), np.full_like(rows, len(y)))
    return local_lines(y, points, queries, 1, _RIDGE)[:, 0]


@dataclass(frozen=True)
class MultiviewFit(Fit):
    """The best views of the series. Each row of `views` names some of the coordinates."""

    kind = "multiview"
    views: Ints
    delay: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return what the settings ask of a series."""
        return Needs((given_or(settings.dim, 2) + 1) * settings.delay + 10, True, x_is_past=True)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Rank the views, on standardised values."""
        return Scaled.of(data, Scale.of(data.y, None), lambda given: cls._ranked(settings, given))

    @classmethod
    def _ranked(cls, settings: Settings, data: Panel) -> Self:
        """Keep the views that forecast one step best, in the dimension whose mean does."""
        data = data.last(_RANKED_ROWS)
        columns = 1 + len(data.x)
        queries = spread_origins(0, len(data.y) - 1, _RANKED_ORIGINS)
        actual = data.y[queries + 1]
        unit = spread_of(data.y) or 1.0

        def error(forecasts: Floats) -> float:
            return round(spread_of(np.nan_to_num(forecasts) - actual) / unit, 9)

        tried = []
        for dim in _AUTO_DIMS if is_auto(settings.dim) else [settings.dim]:
            table = _coordinates(data, _lag_count(dim, columns), settings.delay)
            views = _candidates(dim, columns)
            forecasts = np.array([_left_out(data.y, table[:, view], queries) for view in views])
            count = given_or(settings.views, isqrt(len(views) - 1) + 1)
            best = np.argsort(list(map(error, forecasts)), kind="stable")[:count]
            tried.append((error(forecasts[best].mean(axis=0)), views[best]))
        return cls(min(tried, key=lambda trial: trial[0])[1], settings.delay)

    def refit(self, data: Panel) -> Self:
        """Return itself, since it learns nothing but its choice of views."""
        return self

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the mean of the views' forecasts, by origin and step."""
        lags = int(self.views.max()) // (1 + len(data.x)) + 1
        gaps = gaps_before(data.y, origins)
        ends = np.maximum(origins - gaps, 1)
        table = _coordinates(data, lags, self.delay)
        # A query has to be answered whatever it lacks, while an example with a gap is passed over.
        filled = carry_forward(table.T).T
        is_complete = ~np.isnan(table[:-1, : self.views.max() + 1]).any(axis=1)
        library = np.flatnonzero(is_complete & ~np.isnan(data.y[1:]))
        totals = np.zeros((len(origins), h))
        counts = np.zeros((len(origins), h))
        for view in self.views:
            points = filled[:, view]
            _, nearest = neighbors(
                points, 1, k=_NEIGHBOURS, library=library, queries=ends - 1, causal=True
            )
            queries = LineQueries(points[ends - 1], nearest, gaps + 1, ends)
            forecasts = local_lines(data.y, points, queries, h, _RIDGE)
            totals += np.nan_to_num(forecasts)
            counts += ~np.isnan(forecasts)
        last_values = last_seen(data.y, origins)[:, None]
        return np.where(counts > 0, totals / np.maximum(counts, 1), last_values)

    @property
    def traits(self) -> Traits:
        """It learns no parameters, so its errors need no holdout fit."""
        return Traits(learns=False)

    def chosen(self) -> dict[str, Any]:
        """Return the settings that were chosen, as the model shows them."""
        return {"dim": self.views.shape[1], "views": len(self.views)}
