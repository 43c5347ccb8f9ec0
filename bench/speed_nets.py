"""RadialNet beside scikit-learn's KernelRidge, and a whole job of each nonlinear default."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.kernel_ridge import KernelRidge

import tsfast
from bench import data
from bench.timing import race, table
from tsfast import Analog, Hybrid, NeuralNet, RadialNet


def whole_job(kind: type, y: np.ndarray) -> None:
    model = kind().fit(y[:-5])
    model.predict(24, level=[80])
    for first in range(len(y) - 5, len(y)):
        model.update(y[first : first + 1]).predict(1, level=[80])


def job_rows() -> Iterator[list[object]]:
    series = {"laser": data.laser()[:3005], "tepco": data.frame("tepco")["y"]["2011":].iloc[:8765]}
    for kind in (Analog, NeuralNet, Hybrid, RadialNet):
        times = race({name: partial(whole_job, kind, y) for name, y in series.items()}, 3)
        yield [f"`{kind.__name__}()`", *times.values()]


def main() -> None:
    y = tsfast.datasets.lorenz(2000, dt=0.03)
    given = RadialNet(memory=12, width=1.2, ridge=1e-6, denoise=False, transform=None)
    windows = tsfast.embed((y[:-1] - y.mean()) / y.std(), 32)
    jobs = {
        "One fit with given settings, 2,000 points": partial(given.fit, y),
        "`KernelRidge` with a Gaussian kernel, on the same windows": partial(
            KernelRidge(1e-6, kernel="rbf").fit, windows, y[32:]
        ),
        "The whole search, 512 points": partial(RadialNet().fit, y[:512]),
        "The whole search, 2,000 points": partial(RadialNet().fit, y),
        "The whole search, a million points": partial(
            RadialNet().fit, tsfast.datasets.lorenz(10**6, dt=0.03)
        ),
    }
    table("RadialNet on Lorenz", ["Job", "s"], race(jobs).items())
    table("Seconds for the whole job", ["Model", "Laser", "TEPCO"], job_rows())
