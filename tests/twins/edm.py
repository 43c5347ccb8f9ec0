"""Simplex projection and the S-map by brute force: sort every distance, and let LAPACK fit."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints


@dataclass
class Projector:
    """The twin of `tsfast.kernels.edm.Projector`."""

    points: Floats
    times: Ints
    targets: Floats
    _: KW_ONLY
    k: int
    exclude: int = 0
    theta: float | None = None
    skip_gaps: bool = True

    def neighbors(self, points: Floats, times: Ints) -> tuple[Floats, Ints]:
        apart = np.abs(self.times - times[:, None])
        distances = np.sqrt(sum((self.points.T[:, None, :] - points.T[:, :, None]) ** 2))
        distances[(apart <= self.exclude) | np.isnan(distances)] = np.inf
        rows = np.lexsort((apart, distances))[:, : self.k]
        distances = np.take_along_axis(distances, rows, axis=1)
        return distances, np.where(np.isinf(distances), -1, rows)

    def project(self, points: Floats, times: Ints) -> Floats:
        block = max(1, 2**18 // self.points.size)
        parts = []
        for first in range(0, len(points), block):
            asked = points[first : first + block]
            distances, rows = self.neighbors(asked, times[first : first + block])
            if self.theta is None:
                parts.append(self._simplex(distances, rows))
            else:
                parts.append(np.array(list(map(self._smap, asked, distances, rows))))
        return np.concatenate(parts)

    def generate(self, series: Floats, lags: Ints, start: int, steps: int) -> Floats:
        results = []
        for time in range(start, start + steps):
            results.append(self.project(series[None, time + lags], np.array([time]))[0])
            series = np.append(series, results[-1][0])
        return np.array(results)

    def _simplex(self, distances: Floats, rows: Ints) -> Floats:
        targets = np.where(rows < 0, 0, self.targets[rows])
        with np.errstate(invalid="ignore"):
            weights = np.exp(-distances / np.maximum(distances[:, :1], 1e-6))
        weights /= weights.sum(axis=1, keepdims=True)
        mean = (weights * targets).sum(axis=1, keepdims=True)
        return np.column_stack([mean, (weights * (targets - mean) ** 2).sum(axis=1)])

    def _smap(self, point: Floats, distances: Floats, rows: Ints) -> Floats:
        unknowns = len(point) + 1
        result = np.full(2 + 2 * unknowns, np.nan)
        used = (rows >= 0) & ~(self.skip_gaps & np.isnan(self.targets[rows]))
        if not used.any():
            return result
        mean = distances[rows >= 0].mean()
        weights = np.exp(-(self.theta or 0) * distances[used] / (mean or 1))
        design = np.column_stack([np.ones(used.sum()), self.points[rows[used]]])
        targets = self.targets[rows[used]]
        solution, _, _, singular = np.linalg.lstsq(
            weights[:, None] * design, weights * targets, rcond=None
        )
        result[0] = solution[0] + solution[1:] @ point
        result[1] = np.average((targets - result[0]) ** 2, weights=weights)
        result[2 : 2 + unknowns + len(singular)] = *solution, *singular
        return result
