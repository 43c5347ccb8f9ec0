"""Checks the arguments of a neighbour search, once for the kernel and for its twin."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints

METRICS = ("euclidean", "manhattan")


@dataclass(frozen=True)
class NeighborQuery:
    """A search for the `k` nearest neighbours of delay vectors, with its arguments checked.

    `table` has shape (times, columns). A point is named by the row of its latest value. `library`
    lists the points that may be neighbours, and `queries` those that get some. `weights` has shape
    (columns, dim). `neighbors` describes `exclude` and `causal`.
    """

    table: Floats
    dim: int
    delay: int
    k: int
    library: range | Ints
    queries: Ints
    weights: Floats
    manhattan: bool
    exclude: int
    causal: bool


def embeddable(y: Any, dim: Any, delay: Any) -> tuple[Floats, int, int]:
    """Return `y` as a table that is long enough for one delay vector, with `dim` and `delay`."""
    table = check.as_table("y", y)
    dim = check.whole("dim", dim)
    delay = check.whole("delay", delay)
    needed = (dim - 1) * delay + 1
    if len(table) < needed:
        raise ValueError(
            f"y has {len(table)} values, but dim={dim} with delay={delay} needs at least {needed}"
        )
    if table.shape[1] == 0:
        raise ValueError("y has no columns")
    return table, dim, delay


def _refuse_outside(name: str, ends: tuple[int, int], valid: range) -> None:
    for end in ends:
        if end not in valid:
            raise ValueError(
                f"{name} names point {end}, but the points run from {valid[0]} to {valid[-1]}"
            )


def _places(name: str, given: Any, valid: range) -> range | Ints:
    """Return the points that an argument lists, or all valid ones for None. A range stays one."""
    if given is None:
        return valid
    if isinstance(given, range):
        if not given:
            return range(0)
        _refuse_outside(name, (given[0], given[-1]), valid)
        return given
    places = np.asarray(given)
    if places.ndim != 1 or (places.size and places.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be a range or a one-dimensional array of integers")
    if not places.size:
        return range(0)
    _refuse_outside(name, (int(places.min()), int(places.max())), valid)
    return np.ascontiguousarray(places, dtype=np.int64)


def as_array(places: range | Ints) -> Ints:
    """Return points as an array, even if they were given as a range."""
    if isinstance(places, range):
        step = places.step if len(places) > 1 else 1  # a step that is never taken may be huge
        return np.arange(places.start, places.start + len(places) * step, step, dtype=np.int64)
    return places


def _weights(given: Any, columns: int, dim: int) -> Floats:
    """Return the weights of the distance, as (columns, dim). One column may give a vector."""
    if given is None:
        return np.ones((columns, dim))
    weights = check.as_floats("weights", given)
    if weights.shape != (columns, dim) and (columns, *weights.shape) != (1, dim):
        wanted = (dim,) if columns == 1 else (columns, dim)
        raise ValueError(f"weights must have the shape {wanted}, not {weights.shape}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("weights must be finite and not negative")
    return weights.reshape(columns, dim)


def checked_search(
    y: Any,
    dim: Any,
    delay: Any,
    k: Any,
    library: Any,
    queries: Any,
    weights: Any,
    metric: Any,
    exclude: Any,
    causal: Any,
) -> NeighborQuery:
    """Check the arguments of `neighbors`, which describes them."""
    table, dim, delay = embeddable(y, dim, delay)
    valid = range((dim - 1) * delay, len(table))
    query_points = as_array(_places("queries", queries, valid))
    k = check.whole("k", k)
    check.require_memory(2 * k * len(query_points), f"k={k} for {len(query_points):,} queries")
    return NeighborQuery(
        table,
        dim,
        delay,
        k,
        _places("library", library, valid),
        query_points,
        _weights(weights, table.shape[1], dim),
        check.one_of("metric", metric, METRICS) == "manhattan",
        min(check.whole("exclude", exclude, 0, 2**63), len(table)),
        check.flag("causal", causal),
    )
