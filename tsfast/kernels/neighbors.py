"""Exact nearest neighbours among the windows of a series."""

import math
from typing import Any

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.search import NeighborQuery, as_array, checked_search
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run, thread_count

METHODS = ("auto", "exact", "scan", "recurrence", "tree")
_CYCLE_SECONDS = 4e-10
_QUERY_GRAIN = 24  # a multiple of the queries that any method takes at a time


def lag_offsets(columns: int, length: int, dim: int, delay: int) -> Ints:
    """Return where each term lies from a point's own place, in columns stored back to back."""
    lags = delay * np.arange(dim, dtype=np.int64)
    return (length * np.arange(columns, dtype=np.int64)[:, None] - lags).ravel()


def complete_points(values: Floats, offsets: Ints) -> Flags:
    """Flag the places whose point lies inside the series and holds no NaN."""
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
    """Build an index of the usable points, with the method that suits about `queries` searches.

    `values` is by column and place. A point's terms lie at `offsets` from its place, and count by
    `weights`. `consecutive` says that the queries will follow one another.
    """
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
    """Return a rough time for one query, by which work is shared among threads."""
    return index.cycles * _CYCLE_SECONDS


def search_points(index: core.Index, points: Floats, k: int) -> tuple[Floats, Ints]:
    """Return the distances and places of the neighbours of any points, by point and rank."""
    distances = np.empty((len(points), k))
    indices = np.empty((len(points), k), dtype=np.int64)
    run(
        lambda part, stop: index.search_points(points[part], distances[part], indices[part], stop),
        len(points),
        query_seconds(index),
        grain=_QUERY_GRAIN,
    )
    return distances, indices


def search(job: NeighborQuery, method: str = "auto") -> tuple[Floats, Ints]:
    """Run a checked search by one of the `METHODS`, and return what `neighbors` does."""
    values = np.ascontiguousarray(job.table.T)
    offsets = lag_offsets(len(values), len(job.table), job.dim, job.delay)
    complete = complete_points(values, offsets)
    usable = np.zeros_like(complete)
    if isinstance(job.library, range) and job.library.step == 1:
        usable[job.library.start : job.library.stop] = True
    else:
        usable[as_array(job.library)] = True
    usable &= complete

    places = job.queries
    weights = job.weights.ravel()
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
    grain = _QUERY_GRAIN
    if METHODS[index.method] in ("tree", "recurrence"):
        grain = min(math.ceil(len(places) / thread_count()), int(0.03 / query_seconds(index))) + 1
    if METHODS[index.method] == "recurrence":
        grain = max(grain, 4 * job.dim * job.delay)
    run(work, len(places), query_seconds(index), grain)
    if not counted.all():
        broken = ~complete[places]
        distances[broken] = np.inf
        indices[broken] = -1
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
    """Find the exact k nearest neighbours among the windows of a series.

    Point t is y[t], y[t - delay] and so on, and is named by t. A point that holds a NaN is skipped.
    Among equals the earlier comes first.

    Parameters
    ----------
    y : series or 2-D array
        The columns of a table are embedded side by side.
    dim, delay : int
        A point holds `dim` values of each column, `delay` steps apart.
    k : int
        The number of neighbours.
    library, queries : range or array of int, optional
        The points that may be neighbours, and those that get some. By default both are all.
    weights : array of shape (dim,) or (columns, dim), optional
        The factor of each lag's term in the distance, newest lag first.
    metric : {"euclidean", "manhattan"}
        Whether the terms are squared or absolute differences.
    exclude : int
        The library's point s is skipped for the query t when |t - s| <= exclude.
    causal : bool
        Whether it is also skipped when s > t.

    Returns
    -------
    distances, indices : arrays of shape (queries, k)
        The nearest come first. Slots that cannot be filled, and all those of a query that holds a
        NaN, hold inf and -1.

    Examples
    --------
    >>> import tsfast
    >>> tsfast.neighbors([1, 2, 3, 1, 2, 4], 2, k=1, queries=[4, 5])
    (array([[0.],
           [1.]]), array([[1],
           [2]]))
    """
    return search(
        checked_search(y, dim, delay, k, library, queries, weights, metric, exclude, causal)
    )
