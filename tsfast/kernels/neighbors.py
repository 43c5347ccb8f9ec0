"""Exact nearest neighbours among the windows of a series."""

from typing import Any

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.search import NeighborQuery, as_array, checked_search
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run, thread_count

METHODS = ("auto", "exact", "scan", "recurrence", "tree")
_CYCLE_SECONDS = 4e-10


def lag_offsets(columns: int, length: int, dim: int, delay: int) -> Ints:
    """Where each term lies, from the point's own place, in columns stored back to back."""
    lags = delay * np.arange(dim, dtype=np.int64)
    return (length * np.arange(columns, dtype=np.int64)[:, None] - lags).ravel()


def complete_points(values: Floats, offsets: Ints) -> Flags:
    """By place: whether the point lies inside the series and holds no NaN."""
    length = values.shape[1]
    first = max(0, -int(offsets.min()))
    end = max(first, min(length, values.size - int(offsets.max())))
    complete = np.zeros(length, dtype=bool)
    complete[first:end] = True
    present = ~np.isnan(values).ravel()
    if first < end and not present.all():
        for offset in offsets:
            complete[first:end] &= present[first + offset : end + offset]
    return complete


def build_index(
    values: Floats,
    offsets: Ints,
    weights: Floats,
    usable: Flags,
    *,
    manhattan: bool,
    queries: int,
    k: int,
    exclude: int = 0,
    consecutive: bool = False,
    method: str = "auto",
) -> core.Index:
    """An index of the usable points, made for about `queries` searches."""
    first = int(usable.argmax())
    end = len(usable) - int(usable[::-1].argmax())
    if not usable[first]:
        first = end = -int(offsets.min(initial=0))
    index = core.Index(
        values, offsets, weights, manhattan, usable.view(np.uint8), first, end,
        queries, max(1, min(k, end - first)), exclude, consecutive, METHODS.index(method),
    )  # fmt: skip

    def grow(parts: slice, _: core.Stop) -> None:
        for part in range(parts.start, parts.stop):
            index.grow(part)

    run(grow, index.parts, (end - first) * (3e-8 + 4e-9 * len(offsets)) / max(index.parts, 1))
    index.settle()
    return index


def query_seconds(index: core.Index) -> float:
    return index.cycles * _CYCLE_SECONDS


def search_points(index: core.Index, points: Floats, k: int) -> tuple[Floats, Ints]:
    """The neighbours of points that need not come from the library's series."""
    distances, indices = np.empty((len(points), k)), np.empty((len(points), k), dtype=np.int64)
    run(
        lambda part, stop: index.search_points(points[part], distances[part], indices[part], stop),
        len(points),
        query_seconds(index),
        grain=24,
    )
    return distances, indices


def search(job: NeighborQuery, method: str = "auto") -> tuple[Floats, Ints]:
    values = np.ascontiguousarray(job.table.T)
    offsets = lag_offsets(len(values), len(job.table), job.dim, job.delay)
    complete = complete_points(values, offsets)
    usable = np.zeros_like(complete)
    if isinstance(job.library, range) and job.library.step == 1:
        usable[job.library.start : job.library.stop] = True
    else:
        usable[as_array(job.library)] = True
    usable &= complete

    places, weights = job.queries, job.weights.ravel()
    counted = weights > 0
    index = build_index(
        values,
        offsets[counted],
        weights[counted],
        usable,
        manhattan=job.manhattan,
        queries=len(places),
        k=job.k,
        exclude=job.exclude,
        consecutive=bool((places[1:] - places[:-1] == 1).all()),
        method=method,
    )
    distances = np.empty((len(places), job.k))
    indices = np.empty((len(places), job.k), dtype=np.int64)

    def work(part: slice, stop: core.Stop) -> None:
        index.search_places(
            places[part], job.exclude, job.causal, distances[part], indices[part], stop
        )

    # Each slice of a recurrence lays the library out afresh, and a tree's queries share leaves.
    grain = 24
    if METHODS[index.method] in ("tree", "recurrence"):
        grain = min(-(-len(places) // thread_count()), int(0.03 / query_seconds(index))) + 1
    if METHODS[index.method] == "recurrence":
        grain = max(grain, 4 * job.dim * job.delay)
    run(work, len(places), query_seconds(index), grain)
    if not counted.all():
        broken = ~complete[places]
        distances[broken], indices[broken] = np.inf, -1
    return distances, indices


def neighbors(
    y: Any,
    dim: int,
    delay: int = 1,
    *,
    k: int,
    library: Any = None,
    queries: Any = None,
    weights: Any = None,
    metric: str = "euclidean",
    exclude: int = 0,
    causal: bool = False,
) -> tuple[Floats, Ints]:
    """The exact k nearest library points of each query, as (distances, indices).

    Point t is y[t], y[t - delay], ... and is named by t. A 2-D `y` embeds its columns side by
    side. A point that holds a NaN is skipped. Among equals the earlier comes first. Slots that
    cannot be filled, and all those of a query that holds a NaN, hold inf and -1.

    delay: the steps from one lag to the next.
    library, queries: ranges or integer arrays of such t; None for all.
    weights: multiply each lag's term, newest lag first; (columns, dim) of them for a 2-D `y`.
    metric: "euclidean" for squared differences, or "manhattan" for absolute ones.
    exclude: library point s is skipped when |t - s| <= exclude.
    causal: whether it is also skipped when s > t.
    """
    return search(
        checked_search(y, dim, delay, k, library, queries, weights, metric, exclude, causal)
    )
