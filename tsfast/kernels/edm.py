"""Simplex projection and the S-map over a library of points, by the conventions of pyEDM."""

import math

import numpy as np

from tsfast.base.checks import Floats, Ints, require_memory
from tsfast.kernels.native import core
from tsfast.kernels.neighbors import build_index, lag_offsets, query_seconds
from tsfast.kernels.parallel import run

# Up to this size, the kernel's sums of squares and their products stay finite.
LARGEST_VALUE = 1e60


class Projector:
    """Predicts from the k nearest of the `points` that are more than `exclude` away in time.

    `points` has a row for each of the ascending `times`, and no gaps. Ties go to the point closest
    in time, and then to the earlier. With a `theta` the method is the S-map, which leaves NaN
    targets out if `skip_gaps`; without one it is simplex projection.

    A row of results holds the prediction and its variance; for the S-map then also the intercept,
    the slopes and as many singular values. What cannot be worked out is NaN.
    """

    def __init__(
        self,
        points: Floats,
        times: Ints,
        targets: Floats,
        *,
        k: int,
        exclude: int = 0,
        theta: float | None = None,
        skip_gaps: bool = True,
        queries: int = 1,
        method: str = "auto",
    ) -> None:
        rows, terms = points.shape
        length = math.ceil(rows / core.EDM_PADDING) * core.EDM_PADDING
        fitted = 0 if theta is None else (k + terms + 256) * (terms + 2)
        require_memory(3 * length * terms + fitted, f"a library of {rows:,} points")
        columns = np.empty((terms, length))
        padded_targets = np.zeros(length)
        columns[:, :rows] = points.T
        columns[:, rows:] = points[-1:].T
        padded_targets[:rows] = targets
        takes_all = k >= rows - 1
        index = build_index(
            columns, lag_offsets(terms, length, 1, 1), np.ones(terms), np.arange(length) < rows,
            manhattan=False, queries=queries, k=k + 1, exclude=exclude, consecutive=True,
            method="exact" if takes_all else method,
        )  # fmt: skip
        self._kernel = core.Projector(index, times, padded_targets, k, exclude, theta, skip_gaps)
        self._k = k
        self._search_seconds = query_seconds(index)
        self._seconds = 0 if takes_all and theta is not None else self._search_seconds
        if theta is not None:
            self._seconds += 1e-10 * k * (terms + 3) ** 2 + 2e-8 * (terms + 1) ** 3

    def _results(self, count: int) -> Floats:
        """Return room for the results of so many predictions."""
        require_memory(3 * count * self._kernel.width, f"a table of {count:,} predictions")
        return np.empty((count, self._kernel.width))

    def neighbors(self, points: Floats, times: Ints) -> tuple[Floats, Ints]:
        """Return ascending distances and rows of the library; inf and -1 where too few."""
        distances = np.empty((len(points), self._k))
        rows = np.empty(distances.shape, dtype=np.int64)

        def work(part: slice, stop: core.Stop) -> None:
            self._kernel.neighbors(points[part], times[part], distances[part], rows[part], stop)

        run(work, len(points), self._search_seconds)
        return distances, rows

    def project(self, points: Floats, times: Ints) -> Floats:
        """Return a row of results for each point, at its time."""
        results = self._results(len(points))

        def work(part: slice, stop: core.Stop) -> None:
            self._kernel.project(points[part], times[part], results[part], stop)

        run(work, len(points), self._seconds, grain=24)
        return results

    def generate(self, series: Floats, lags: Ints, start: int, steps: int) -> Floats:
        """Predict from series[t + lags] for t from `start` on, appending each prediction."""
        results = self._results(steps)
        extended = np.concatenate([series, np.empty(steps)])

        def work(_: slice, stop: core.Stop) -> None:
            self._kernel.generate(extended, lags, start, results, stop)

        run(work, 1, steps * self._seconds)
        return results
