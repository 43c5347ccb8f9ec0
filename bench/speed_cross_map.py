"""Cross mapping against pyEDM's `CCM` and kEDM's `xmap`, whole calls."""

from collections.abc import Iterator
from functools import partial

import kedm
import numpy as np
import pandas as pd
import pyEDM

import tsfast
from bench.systems import coupled_maps
from bench.timing import Job, race, table
from tsfast.compat import pyedm

SIZES = [20, 50, 100, 200, 400, 800, 1600]


def row(label: str, ours: Job, peer: str, theirs: Job) -> list[object]:
    own, taken = race({"tsfast": ours, peer: theirs}).values()
    return [label, 1e3 * own, peer, 1e3 * taken, taken / own]


def rows() -> Iterator[list[object]]:
    x, y = coupled_maps(np.random.default_rng(0), 2000)
    frame = pd.DataFrame({"time": np.arange(2000), "x": x, "y": y})
    call = frame, "x", "y", SIZES, 50, 3
    ours, theirs = (partial(each.CCM, *call, parallel=False) for each in (pyedm, pyEDM))

    def both_ways() -> list[np.ndarray]:
        settings = {"dim": 3, "sizes": SIZES, "samples": 50, "surrogates": 0}
        return [tsfast.cross_map(cause=a, effect=b, **settings).curve for a, b in ((y, x), (x, y))]

    expected = theirs().iloc[:, 1:]  # the libraries are random, so the means differ a little
    np.testing.assert_allclose(ours().iloc[:, 1:], expected, atol=0.05)
    np.testing.assert_allclose(np.transpose(both_ways()), expected, atol=0.05)
    yield row("`cross_map` both ways, 2,000 points, 350 libraries", both_ways, "pyEDM", theirs)
    yield row("The same by `compat.pyedm.CCM`", ours, "pyEDM", theirs)
    for count, length in ((200, 1000), (50, 8000)):
        pairs = [coupled_maps(np.random.default_rng(seed), length) for seed in range(count // 2)]
        columns = np.vstack(pairs).T.astype(np.float32)  # kEDM's precision
        ours = partial(tsfast.cross_map_matrix, columns, dim=5)
        theirs = partial(kedm.xmap, columns, [5] * count, tau=1, Tp=0)
        np.testing.assert_allclose(ours().skill, theirs().T, atol=2e-3)
        yield row(f"All pairs of {count} series of {length:,}", ours, "kEDM", theirs)


def main() -> None:
    table("Cross mapping", ["Job", "tsfast, ms", "Peer", "Its ms", "Times the peer"], rows())
