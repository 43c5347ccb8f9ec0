"""An effect's windows, and the table of their neighbours."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.kernels.cross_map import Causes
from tsfast.kernels.neighbors import complete_points, lag_offsets, neighbors

FEWEST_POINTS = 10


@dataclass(frozen=True)
class Embedding:
    """The windows of an effect, each of `dim` values that lie `delay` apart.

    `rows` holds the ends of those that count. Windows at most `exclude` apart are no neighbours.
    """

    effect: Floats
    dim: int
    delay: int
    exclude: int
    rows: Ints

    @staticmethod
    def of(
        effect: Floats, dim: int, delay: int, exclude: int, wanted: Flags | bool = True
    ) -> "Embedding":
        """Return the windows that have no gap, and that end at a `wanted` row."""
        rows = np.empty(0, dtype=np.int64)
        if (dim - 1) * delay < len(effect):
            whole = complete_points(effect[None], lag_offsets(1, len(effect), dim, delay))
            rows = np.flatnonzero(whole & wanted)
        return Embedding(effect, dim, delay, exclude, rows)

    @property
    def needed(self) -> int:
        """The fewest windows with which each has its neighbours."""
        return max(self.dim + 2 + 2 * self.exclude, FEWEST_POINTS)

    @property
    def usable(self) -> bool:
        """Whether there are windows enough."""
        return len(self.rows) >= self.needed

    def points(self) -> Floats:
        """Return the windows, with a row for each, newest value first."""
        return self.effect[self.rows[:, None] - self.delay * np.arange(self.dim)]

    def skills(
        self, causes: Causes, lag: int = 0, library: Ints | None = None, queries: Ints | None = None
    ) -> Floats:
        """Return each cause's correlation with its estimates from the windows' neighbours.

        A cause is taken `lag` rows before a window's end. The `queries` are estimated from the
        `library`; by default both are all the rows.
        """
        library = self.rows if library is None else library
        queries = self.rows if queries is None else queries
        distances, nearest = neighbors(
            self.effect,
            self.dim,
            self.delay,
            k=self.dim + 1,
            library=library,
            queries=queries,
            exclude=self.exclude,
        )
        return causes.skills(queries - lag, np.where(nearest < 0, -1, nearest - lag), distances)


def unit_scaled(values: Floats) -> Floats:
    """Scale to below 1 by a power of two, so that squares stay finite and ties stay ties."""
    return np.ldexp(values, -np.frexp(np.fmax.reduce(np.abs(values), initial=0))[1])


def known_before(cause: Floats, lag: int) -> Flags:
    """Flag the rows at which the cause has a value `lag` rows earlier."""
    rows = np.arange(len(cause)) - lag
    return (rows >= 0) & (rows < len(cause)) & ~np.isnan(cause.take(rows, mode="clip"))


def varies(values: Floats) -> bool:
    """Return whether the values, gaps aside, are not all the same."""
    return bool(np.fmin.reduce(values, initial=np.inf) < np.fmax.reduce(values, initial=-np.inf))
