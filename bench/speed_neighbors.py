"""The neighbour search against its peers. A peer's time includes building its index."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import faiss
import numpy as np
import pynanoflann
from pykdtree.kdtree import KDTree
from scipy.spatial import cKDTree
from sklearn.neighbors import NearestNeighbors

import tsfast
from bench import data
from bench.timing import geometric_mean, race, seconds, table
from bench.workloads import SearchJob, searches
from tsfast import reference

Peer = Callable[[np.ndarray, np.ndarray, int, int], np.ndarray]
SAMPLE = 200


def scipy_tree(library: np.ndarray, queries: np.ndarray, k: int, p: int) -> np.ndarray:
    return cKDTree(library, balanced_tree=False, compact_nodes=False).query(queries, k, p=p)[0]


def pykdtree(library: np.ndarray, queries: np.ndarray, k: int, p: int) -> np.ndarray:
    return KDTree(library).query(queries, k)[0]


def nanoflann(library: np.ndarray, queries: np.ndarray, k: int, p: int) -> np.ndarray:
    tree = pynanoflann.KDTree(n_neighbors=k, metric=f"l{p}")
    tree.fit(library)
    return tree.kneighbors(queries)[0]


def sklearn_brute(library: np.ndarray, queries: np.ndarray, k: int, p: int) -> np.ndarray:
    search = NearestNeighbors(n_neighbors=k, algorithm="brute", p=p)
    return search.fit(library).kneighbors(queries)[0]


def faiss_flat(library: np.ndarray, queries: np.ndarray, k: int, p: int) -> np.ndarray:
    index = faiss.IndexFlat(library.shape[1], faiss.METRIC_L2 if p == 2 else faiss.METRIC_L1)
    index.add(library.astype(np.float32))
    return index.search(queries.astype(np.float32), k)[0] ** (1 / p)


PEERS: dict[str, Peer] = {
    "cKDTree": scipy_tree,
    "pykdtree": pykdtree,
    "nanoflann": nanoflann,
    "scikit-learn": sklearn_brute,
    "faiss": faiss_flat,
}


def compare(job: SearchJob, p: int) -> tuple[float, str, float]:
    """Our time, and the fastest peer and its time."""
    weights = np.ones(job.dim) if p == 2 else 0.9 ** (np.arange(job.dim) * 8 / job.dim)
    settings = {} if p == 2 else {"metric": "manhattan", "weights": weights}
    library, queries = (cloud * weights for cloud in job.clouds())
    distances, indices = job.run(**settings)
    twin = partial(replace(job, queries=SAMPLE).run, reference.neighbors, **settings)
    np.testing.assert_array_equal(twin()[1], indices[:SAMPLE])

    # A trial on a tenth of the queries spares the peers that are far behind a full run.
    trials = {}
    for name, peer in PEERS.items():
        if peer is not pykdtree or (p == 2 and job.dim < 128):
            found = peer(library, queries[:SAMPLE], job.k, p)
            np.testing.assert_allclose(found, distances[:SAMPLE], atol=0.02 * job.y.std())
            trials[name] = seconds(partial(peer, library, queries[::10], job.k, p))
    close = [name for name in trials if trials[name] < 3 * min(trials.values())]
    jobs = {name: partial(PEERS[name], library, queries, job.k, p) for name in close}
    times = race({**jobs, "tsfast": partial(job.run, **settings)}, rounds=9)
    best = min(close, key=times.__getitem__)
    return times["tsfast"], best, times[best]


def rows(jobs: dict[str, SearchJob], p: int = 2, mean: bool = True) -> Iterator[list[object]]:
    ratios = []
    for name, job in jobs.items():
        ours, peer, theirs = compare(job, p)
        ratios.append(theirs / ours)
        yield [name, ours * 1e3, peer, theirs * 1e3, theirs / ours]
    if mean:
        yield ["geometric mean", "", "", "", geometric_mean(ratios)]


def main() -> None:
    faiss.omp_set_num_threads(1)
    header = ["Workload", "tsfast, ms", "Fastest peer", "Its ms", "Times the peer"]
    table(f"Euclidean search, {tsfast.info()['simd']}", header, rows(searches()))
    real = {
        "laser": SearchJob(data.laser(), 12, 1, 4, 7000, 3000),
        "TEPCO": SearchJob(data.values("tepco"), 24, 1, 10, 35_000, 10_000),
    }
    table("Real series", header, rows(real, mean=False))
    table("Weighted Manhattan search", header, rows(dict(list(searches().items())[1:]), 1))
