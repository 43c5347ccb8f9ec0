"""The pyEDM adapter against pyEDM and kEDM, whole calls on the Lorenz system."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import kedm
import numpy as np
import pandas as pd
import pyEDM

import tsfast
from bench.timing import Job, race, table
from tsfast import datasets
from tsfast.compat import pyedm

DIM, THETA = 5, 2.0


def halves(points: int, noise_db: float | None = None) -> dict[str, Any]:
    """A call whose library is the first `points`, and which predicts as many after them."""
    x = datasets.lorenz(2 * points, noise_db=noise_db)
    return {
        "dataFrame": pd.DataFrame({"time": np.arange(len(x)), "x": x}),
        "columns": "x",
        "target": "x",
        "lib": [1, points],
        "pred": [points + 1, 2 * points],
        "E": DIM,
        "kdWorkers": 1,
    }


def predictions(result: Any) -> np.ndarray:
    return (result["predictions"] if isinstance(result, dict) else result)["Predictions"].to_numpy()


def kedm_smap(call: dict[str, Any], ours: np.ndarray) -> Job:
    library, later = np.split(call["dataFrame"]["x"].to_numpy(np.float32), 2)
    job = partial(kedm.smap, library, later, target=library, E=DIM, tau=1, Tp=1, theta=THETA)
    # kEDM works in float32, and predicts only where `later` holds all the lags.
    np.testing.assert_allclose(job(), ours[DIM:], atol=0.02)
    return job


def rows() -> Iterator[list[object]]:
    generated = {**halves(2_000), "lib": [1, 4_000], "generateSteps": 200}
    for label, name, call in (
        ("Simplex, 20,000 / 20,000", "Simplex", halves(20_000)),
        ("the same with noise at 10 dB", "Simplex", halves(20_000, 10)),
        ("SMap, 2,000 / 2,000", "SMap", {**halves(2_000), "theta": THETA}),
        ("200 generated steps on 4,000", "Simplex", generated),
    ):
        jobs: dict[str, Job] = {
            "tsfast": partial(getattr(pyedm, name), **call),
            "pyEDM": partial(getattr(pyEDM, name), **call),
        }
        ours = predictions(jobs["tsfast"]())
        np.testing.assert_allclose(ours, predictions(jobs["pyEDM"]()), rtol=0, atol=1e-6)
        if name == "SMap":
            jobs["kEDM"] = kedm_smap(call, ours)
        times = race(jobs, patience=2.5)
        own = times.pop("tsfast")
        for peer, taken in times.items():
            yield [label, own * 1e3, peer, taken * 1e3, taken / own]


def main() -> None:
    header = ["Job", "tsfast, ms", "Peer", "Its ms", "Times the peer"]
    table(f"pyEDM's functions, E={DIM}, {tsfast.info()['simd']}", header, rows())
