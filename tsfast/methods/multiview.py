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
from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.rollout import carry_forward
from tsfast.methods.validation import spread_origins

_LAGS, _AUTO_DIMS, _MOST_VIEWS = 3, (2, 3, 4, 5), 300
_RANKED_ROWS, _RANKED_ORIGINS = 2000, 400
_NEIGHBOURS, _RIDGE = 12, 0.05
_CELLS_AT_ONCE = 1_000_000


def _lag_count(dim: int, columns: int) -> int:
    return max(_LAGS, -(-(dim + 1) // columns))


def _coordinates(data: Panel, lags: int, delay: int) -> Floats:
    """By row and coordinate: every series at lag 0, then every series at the next, and so on."""
    table = np.vstack([data.y, data.x[:, : len(data.y)]])
    rows = np.arange(len(data.y)) - delay * np.arange(lags)[:, None]
    return np.where(rows < 0, np.nan, table.take(rows, axis=1, mode="clip")).T.reshape(
        len(data.y), -1
    )


def _candidates(dim: int, columns: int) -> Ints:
    """Views with some series at lag 0: all of them, or a seeded sample."""
    count = columns * _lag_count(dim, columns)
    if comb(count, dim) <= 4 * _MOST_VIEWS:
        views = np.array(list(combinations(range(count), dim)))
    else:
        draws = np.random.default_rng(0).random((4 * _MOST_VIEWS, count))
        views = np.unique(np.sort(draws.argsort()[:, :dim]), axis=0)
    views = views[views[:, 0] < columns]
    return views[np.linspace(0, len(views) - 1, min(len(views), _MOST_VIEWS)).astype(np.int64)]


def _followed(
    y: Floats, points: Floats, found: Ints, own: Floats, leads: Ints, ends: Ints
) -> Floats:
    """By query and lead: a line through what followed its neighbours, as far as that was known
    before its end, at its `own` point. NaN where nothing was."""
    rows = found[:, None] + leads[..., None]
    later = np.where(
        (found[:, None] >= 0) & (rows < ends[:, None, None]), y.take(rows, mode="clip"), np.nan
    )
    known = ~np.isnan(later)
    weights = known / np.maximum(known.sum(axis=2, keepdims=True), 1)
    away, later = np.nan_to_num(points[found] - own[:, None]), np.nan_to_num(later)
    centres, means = weights @ away, np.sum(weights * later, axis=2)
    centred = away[:, None] - centres[:, :, None]
    weighted = (centred * weights[..., None]).swapaxes(2, 3)
    moments = weighted @ centred
    sizes = np.trace(moments, axis1=2, axis2=3) + np.sum(centres**2, axis=2) + 1e-200
    moments += (_RIDGE * sizes)[..., None, None] * np.eye(points.shape[1])
    slopes = np.linalg.solve(moments, weighted @ (later - means[..., None])[..., None])[..., 0]
    return np.where(known.any(axis=2), means - np.sum(slopes * centres, axis=2), np.nan)


def _left_out(y: Floats, points: Floats, queries: Ints) -> Floats:
    """One step from each query, by all the other windows."""
    library = np.flatnonzero(~np.isnan(y[1:]))
    found = neighbors(points, 1, k=_NEIGHBOURS, library=library, queries=queries, exclude=2)[1]
    one = np.ones((len(queries), 1), dtype=np.int64)
    return _followed(y, points, found, points[queries], one, len(y) * one[:, 0])[:, 0]


@dataclass(frozen=True)
class MultiviewFit(Fit):
    """Each row of `views` names some of the coordinates."""

    kind = "multiview"
    views: Ints
    delay: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        return Needs((given_or(settings.dim, 2) + 1) * settings.delay + 10, True, x_is_past=True)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        return Scaled.of(data, Scale.of(data.y, None), lambda given: cls._ranked(settings, given))

    @classmethod
    def _ranked(cls, settings: Settings, data: Panel) -> Self:
        data, tried, columns = data.last(_RANKED_ROWS), [], 1 + len(data.x)
        queries = spread_origins(0, len(data.y) - 1, _RANKED_ORIGINS)
        actual, unit = data.y[queries + 1], spread_of(data.y) or 1.0

        def error(forecasts: Floats) -> float:
            return round(spread_of(np.nan_to_num(forecasts) - actual) / unit, 9)

        for dim in _AUTO_DIMS if is_auto(settings.dim) else [settings.dim]:
            table, views = (
                _coordinates(data, _lag_count(dim, columns), settings.delay),
                _candidates(dim, columns),
            )
            found = np.array([_left_out(data.y, table[:, view], queries) for view in views])
            count = given_or(settings.views, isqrt(len(views) - 1) + 1)
            best = np.argsort(list(map(error, found)), kind="stable")[:count]
            tried.append((error(found[best].mean(axis=0)), views[best]))
        return cls(min(tried, key=lambda each: each[0])[1], settings.delay)

    def refit(self, data: Panel) -> Self:
        return self

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        lags, gaps = int(self.views.max()) // (1 + len(data.x)) + 1, gaps_before(data.y, origins)
        table = _coordinates(data, lags, self.delay)
        # A query has to be answered whatever it lacks, while an example with a gap is passed over.
        filled, ends = carry_forward(table.T).T, np.maximum(origins - gaps, 1)
        leads, sums = gaps[:, None] + np.arange(1, h + 1), np.zeros((2, len(origins), h))
        size = _CELLS_AT_ONCE // (h * _NEIGHBOURS * self.views.shape[1]) + 1
        library = np.flatnonzero(
            ~np.isnan(table[:-1, : self.views.max() + 1]).any(axis=1) & ~np.isnan(data.y[1:])
        )
        for view in self.views:
            points = filled[:, view]
            found = neighbors(
                points, 1, k=_NEIGHBOURS, library=library, queries=ends - 1, causal=True
            )[1]
            for part in (slice(first, first + size) for first in range(0, len(origins), size)):
                own = _followed(
                    data.y, points, found[part], points[ends[part] - 1], leads[part], ends[part]
                )
                sums[:, part] += np.nan_to_num(own), ~np.isnan(own)
        return np.where(
            sums[1] > 0, sums[0] / np.maximum(sums[1], 1), last_seen(data.y, origins)[:, None]
        )

    @property
    def traits(self) -> Traits:
        return Traits(learns=False)

    def chosen(self) -> dict[str, Any]:
        return {"dim": self.views.shape[1], "views": len(self.views)}
