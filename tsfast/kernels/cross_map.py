"""The skill with which an effect's neighbours estimate causes: many causes, or many libraries."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints, require_memory
from tsfast.data.values import spread_of
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

_TILE, _WORD = 16, 64
_LIBRARIES_AT_ONCE = 1024


def standard(values: Floats) -> Floats:
    """Of mean 0 and spread 1, or all 0. Gaps stay."""
    seen = values[~np.isnan(values)] / 2
    away = values / 2 - np.sum(seen / max(len(seen), 1))
    return away / spread_of(away) if len(seen) and seen.min() < seen.max() else 0 * away


@dataclass(frozen=True)
class Causes:
    """By tile, time and lane. A gap counts as the mean, so no table may name its row."""

    tiles: Floats
    count: int

    @staticmethod
    def of(columns: Floats) -> "Causes":
        """`columns` is by cause and time."""
        tiles = np.zeros((-(-len(columns) // _TILE), columns.shape[1], _TILE))
        for number, values in enumerate(columns):
            tiles[number // _TILE, :, number % _TILE] = np.nan_to_num(standard(values))
        return Causes(tiles, len(columns))

    def skills(self, rows: Ints, neighbours: Ints, distances: Floats) -> Floats:
        """By cause: the correlation of its values at `rows` with their simplex estimates."""
        found, flat = np.empty((len(self.tiles), _TILE)), neighbours.ravel()
        run(
            lambda part, stop: core.cross_skills(
                rows, flat, distances, self.tiles[part], found[part], stop
            ),
            len(self.tiles),
            3e-9 * distances.size,
        )
        return found.ravel()[: self.count]


def library_estimates(
    points: Floats, times: Ints, values: Floats, members: Flags, queries: Ints, k: int, exclude: int
) -> Floats:
    """By query and library. `members` is by library and point."""
    words = -(-len(members) // _WORD)
    require_memory(len(queries) * words * _WORD, f"{len(members):,} libraries")
    padded = np.zeros((len(points), words * _WORD), dtype=bool)
    padded[:, : len(members)] = members.T
    packed = (
        np.packbits(padded, axis=1, bitorder="little").view("<u8").T.astype(np.uint64, order="C")
    )
    given = np.ascontiguousarray(points.T), values, times, packed, len(members), k, exclude
    found = np.empty((len(queries), words * _WORD))
    run(
        lambda part, stop: core.cross_estimates(*given, queries[part], found[part], stop),
        len(queries),
        5e-9 * (len(points) + k * len(members)),
    )
    return found[:, : len(members)]


def correlations(estimates: Floats, actual: Floats) -> Floats:
    """By column, over the rows that have an estimate; 0 where nothing varies."""
    known = ~np.isnan(estimates)
    counts, estimates = np.maximum(known.sum(axis=0), 1), np.where(known, estimates, 0)
    own, given = estimates.sum(axis=0), np.einsum("ij,i->j", known, actual)
    spreads = np.einsum("ij,ij->j", estimates, estimates) - own**2 / counts
    others = np.einsum("ij,i->j", known, actual**2) - given**2 / counts
    both = np.einsum("ij,i->j", estimates, actual) - own * given / counts
    varied = np.minimum(spreads, others) > 1e-12 * counts
    return np.where(varied, both / np.sqrt(np.where(varied, spreads * others, 1)), 0).clip(-1, 1)


def random_estimates(
    points: Floats, times: Ints, values: Floats, sizes: Ints, draws: np.random.Generator,
    *, k: int, exclude: int, queries: Ints,
) -> Iterator[Floats]:  # fmt: skip
    """`library_estimates` for one random library of each of `sizes`, some at a time."""
    at_once = max(min(_LIBRARIES_AT_ONCE, 2**23 // len(points)), _WORD)
    for part in np.split(sizes, np.arange(at_once, len(sizes), at_once)):
        members = np.zeros((len(part), len(points)), dtype=bool)
        for own, size in zip(members, part, strict=True):
            own[draws.choice(len(points), size, replace=False, shuffle=False)] = True
        yield library_estimates(points, times, values, members, queries, k, exclude)
