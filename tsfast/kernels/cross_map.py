"""The skill with which an effect's neighbours estimate causes: many causes, or many libraries."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints, require_memory
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

_TILE = 16  # causes that the kernel takes side by side
_WORD = 64  # libraries whose members are the bits of one word
_LIBRARIES_AT_ONCE = 1024
_FLAGS_AT_ONCE = 2**23


def standard(values: Floats) -> Floats:
    """Return each series, along the last axis, at mean 0 and standard deviation 1.

    A constant series becomes all 0, and gaps stay.
    """
    count = np.maximum(np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True), 1)
    halves = values / 2  # whose differences cannot overflow
    above_least = halves - np.fmin.reduce(halves, axis=-1, keepdims=True, initial=np.inf)
    extent = np.fmax.reduce(above_least, axis=-1, keepdims=True, initial=0)
    shares = above_least / np.where(extent > 0, extent, 1)
    centred = shares - np.nansum(shares, axis=-1, keepdims=True) / count
    deviation = np.sqrt(np.nansum(centred**2, axis=-1, keepdims=True) / count)
    return centred / np.where(deviation > 0, deviation, 1)


@dataclass(frozen=True)
class Causes:
    """`count` standardised series, laid out by tile, time and lane.

    A gap holds the mean, so no query or neighbour may be at its row.
    """

    tiles: Floats
    count: int

    @staticmethod
    def of(columns: Floats) -> "Causes":
        """Lay out series that are given by cause and time."""
        tiles = np.zeros((math.ceil(len(columns) / _TILE), columns.shape[1], _TILE))
        for number, tile in enumerate(tiles):
            block = np.ascontiguousarray(columns[number * _TILE : (number + 1) * _TILE])
            tile[:, : len(block)] = np.nan_to_num(standard(block)).T
        return Causes(tiles, len(columns))

    def skills(self, rows: Ints, neighbours: Ints, distances: Floats) -> Floats:
        """Return each cause's correlation, at `rows`, with its simplex estimates.

        `neighbours` and `distances` have a row for each of `rows`, nearest first; -1 is none.
        """
        skills = np.empty((len(self.tiles), _TILE))
        flat_neighbours = neighbours.ravel()
        run(
            lambda part, stop: core.cross_skills(
                rows, flat_neighbours, distances, self.tiles[part], skills[part], stop
            ),
            len(self.tiles),
            3e-9 * distances.size,
        )
        return skills.ravel()[: self.count]


def library_estimates(
    points: Floats, times: Ints, values: Floats, members: Flags, queries: Ints, k: int, exclude: int
) -> Floats:
    """Estimate the values at the queries from each library. Returns shape (queries, libraries).

    `points`, `times` and `values` have a row for each window, and `members` flags those of each
    library. An estimate rests on the k nearest members more than `exclude` steps away, or is NaN.
    """
    words = math.ceil(len(members) / _WORD)
    require_memory(len(queries) * words * _WORD, f"{len(members):,} libraries")
    padded = np.zeros((len(points), words * _WORD), dtype=bool)
    padded[:, : len(members)] = members.T
    packed = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    bits = packed.T.astype(np.uint64, order="C")
    coordinates = np.ascontiguousarray(points.T)
    estimates = np.empty((len(queries), words * _WORD))
    run(
        lambda part, stop: core.cross_estimates(
            coordinates, values, times, bits, len(members), k, exclude,
            queries[part], estimates[part], stop,
        ),
        len(queries),
        5e-9 * (len(points) + k * len(members)),
    )  # fmt: skip
    return estimates[:, : len(members)]


def correlations(estimates: Floats, actual: Floats) -> Floats:
    """Return each column's correlation with `actual`, where it is not NaN; 0 if either is flat."""
    known = ~np.isnan(estimates)
    counts = np.maximum(known.sum(axis=0), 1)
    estimates = np.where(known, estimates, 0)
    estimate_sums = estimates.sum(axis=0)
    actual_sums = np.einsum("ij,i->j", known, actual)
    estimate_squares = np.einsum("ij,ij->j", estimates, estimates) - estimate_sums**2 / counts
    actual_squares = np.einsum("ij,i->j", known, actual**2) - actual_sums**2 / counts
    products = np.einsum("ij,i->j", estimates, actual) - estimate_sums * actual_sums / counts
    varied = np.minimum(estimate_squares, actual_squares) > 1e-12 * counts
    scales = np.sqrt(np.where(varied, estimate_squares * actual_squares, 1))
    return np.where(varied, products / scales, 0).clip(-1, 1)


def random_estimates(
    points: Floats, times: Ints, values: Floats, sizes: Ints, draws: np.random.Generator,
    *, k: int, exclude: int, queries: Ints,
) -> Iterator[Floats]:  # fmt: skip
    """Yield `library_estimates` for one random library of each of `sizes`, a batch at a time."""
    at_once = max(min(_LIBRARIES_AT_ONCE, _FLAGS_AT_ONCE // len(points)), _WORD)
    for first in range(0, len(sizes), at_once):
        batch = sizes[first : first + at_once]
        members = np.zeros((len(batch), len(points)), dtype=bool)
        for library, size in zip(members, batch, strict=True):
            library[draws.choice(len(points), size, replace=False, shuffle=False)] = True
        yield library_estimates(points, times, values, members, queries, k, exclude)
