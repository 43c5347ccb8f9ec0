"""Neighbours by brute force: every distance of a block of queries, then a partial sort."""

from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.search import as_array, checked_search


def _smallest(sums: Floats, k: int) -> Ints:
    """Return the columns of each row's k smallest: the earlier among equals, and NaN last."""
    if k < sums.shape[1]:
        kth = np.partition(sums, k - 1, axis=1)[:, k - 1 : k]
        rows, columns = np.nonzero((sums <= kth) | np.isnan(kth))
        order = np.lexsort((sums[rows, columns], rows))
        starts = np.searchsorted(rows, np.arange(len(sums)))
        return columns[order][starts[:, None] + np.arange(k)]
    return np.argsort(sums, axis=1, kind="stable")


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
    """Find what `tsfast.neighbors` does, from the same arguments, in plain numpy."""
    job = checked_search(y, dim, delay, k, library, queries, weights, metric, exclude, causal)
    candidates = np.unique(as_array(job.library))
    distances = np.full((len(job.queries), job.k), np.inf)
    indices = np.full(distances.shape, -1, dtype=np.int64)
    block = max(1, 2**16 // max(len(candidates), 1))
    contiguous = len(candidates) and candidates[-1] - candidates[0] == len(candidates) - 1
    for first in range(0, len(job.queries) if len(candidates) else 0, block):
        asked = job.queries[first : first + block, None]
        sums = np.zeros((len(asked), len(candidates)))
        for (column, lag), weight in np.ndenumerate(job.weights):
            series = job.table[:, column]
            back = lag * job.delay
            run = slice(candidates[0] - back, candidates[-1] + 1 - back)
            with np.errstate(over="ignore"):
                gap = series[run if contiguous else candidates - back] - series[asked - back]
                if weight == 0:
                    sums[np.isnan(gap)] = np.nan
                else:
                    sums += weight * (np.abs(gap) if job.manhattan else gap * gap)
        sums[np.abs(candidates - asked) <= job.exclude] = np.nan
        if job.causal:
            sums[candidates > asked] = np.nan
        columns = _smallest(sums, job.k)
        best = np.take_along_axis(sums, columns, axis=1)
        slots = np.s_[first : first + block, : columns.shape[1]]
        distances[slots] = np.where(np.isnan(best), np.inf, best)
        indices[slots] = np.where(np.isnan(best), -1, candidates[columns])
    return (distances if job.manhattan else np.sqrt(distances)), indices
