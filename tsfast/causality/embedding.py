"""An effect's windows, and the table of their neighbours."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.kernels.cross_map import Causes
from tsfast.kernels.neighbors import complete_points, lag_offsets, neighbors

FEWEST_POINTS = 10


@dataclass(frozen=True)
class Embedding:
    """`rows` are the ends of the windows that count."""

    effect: Floats
    dim: int
    delay: int
    exclude: int
    rows: Ints

    @staticmethod
    def of(
        effect: Floats, dim: int, delay: int, exclude: int, wanted: Flags | bool = True
    ) -> "Embedding":
        rows = np.empty(0, dtype=np.int64)
        if (dim - 1) * delay < len(effect):
            whole = complete_points(effect[None], lag_offsets(1, len(effect), dim, delay))
            rows = np.flatnonzero(whole & wanted)
        return Embedding(effect, dim, delay, exclude, rows)

    @property
    def needed(self) -> int:
        """So that each window has its neighbours."""
        return max(self.dim + 2 + 2 * self.exclude, FEWEST_POINTS)

    @property
    def usable(self) -> bool:
        return len(self.rows) >= self.needed

    def points(self) -> Floats:
        return self.effect[self.rows[:, None] - self.delay * np.arange(self.dim)]

    def skills(
        self, causes: Causes, lag: int = 0, library: Ints | None = None, queries: Ints | None = None
    ) -> Floats:
        """Each cause is taken `lag` rows before the window's end. By default all rows count."""
        library, queries = (self.rows if each is None else each for each in (library, queries))
        distances, found = neighbors(
            self.effect,
            self.dim,
            self.delay,
            k=self.dim + 1,
            library=library,
            queries=queries,
            exclude=self.exclude,
        )
        return causes.skills(queries - lag, np.where(found < 0, -1, found - lag), distances)


def unit_scaled(values: Floats) -> Floats:
    """Times a power of two, so that squares stay finite and ties stay ties."""
    return np.ldexp(values, -np.frexp(np.fmax.reduce(np.abs(values), initial=0))[1])


def known_before(cause: Floats, lag: int) -> Flags:
    """By row, whether the cause has a value `lag` rows earlier."""
    rows = np.arange(len(cause)) - lag
    return (rows >= 0) & (rows < len(cause)) & ~np.isnan(cause.take(rows, mode="clip"))


def varies(values: Floats) -> bool:
    return bool(np.fmin.reduce(values, initial=np.inf) < np.fmax.reduce(values, initial=-np.inf))
