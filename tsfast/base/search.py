"""The arguments of a neighbour search, checked once for the kernel and for its twin."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints

METRICS = ("euclidean", "manhattan")


@dataclass(frozen=True)
class NeighborQuery:
    table: Floats
    dim: int
    delay: int
    k: int
    library: range | Ints
    queries: Ints
    weights: Floats  # columns by dim
    manhattan: bool
    exclude: int
    causal: bool


def embeddable(y: Any, dim: Any, delay: Any) -> tuple[Floats, int, int]:
    """`y` as a table that is long enough for one point, with dim and delay."""
    table = check.as_table("y", y)
    dim, delay = check.whole("dim", dim), check.whole("delay", delay)
    needed = (dim - 1) * delay + 1
    if len(table) < needed:
        raise ValueError(
            f"y has {len(table)} values, but dim={dim} with delay={delay} needs at least {needed}"
        )
    if table.shape[1] == 0:
        raise ValueError("y has no columns")
    return table, dim, delay


def _places(name: str, given: Any, valid: range) -> range | Ints:
    if given is None:
        return valid
    places = given if isinstance(given, range) else np.asarray(given)
    if not isinstance(places, range) and (
        places.ndim != 1 or (places.size and places.dtype.kind not in "iu")
    ):
        raise TypeError(f"{name} must be a range or a one-dimensional array of integers")
    if not (places if isinstance(places, range) else places.size):
        return range(0)
    ends = (places[0], places[-1]) if isinstance(places, range) else (places.min(), places.max())
    for end in map(int, ends):
        if end not in valid:
            raise ValueError(
                f"{name} names point {end}, but the points run from {valid[0]} to {valid[-1]}"
            )
    return places if isinstance(places, range) else np.ascontiguousarray(places, dtype=np.int64)


def as_array(places: range | Ints) -> Ints:
    if isinstance(places, range):
        step = places.step if len(places) > 1 else 1
        return np.arange(places.start, places.start + len(places) * step, step, dtype=np.int64)
    return places


def _weights(given: Any, columns: int, dim: int) -> Floats:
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
    table, dim, delay = embeddable(y, dim, delay)
    valid = range((dim - 1) * delay, len(table))
    asked = as_array(_places("queries", queries, valid))
    k = check.whole("k", k)
    check.require_memory(2 * k * len(asked), f"k={k} for {len(asked):,} queries")
    return NeighborQuery(
        table,
        dim,
        delay,
        k,
        _places("library", library, valid),
        asked,
        _weights(weights, table.shape[1], dim),
        check.one_of("metric", metric, METRICS) == "manhattan",
        min(check.whole("exclude", exclude, 0, 2**63), len(table)),
        check.flag("causal", causal),
    )
