"""The S-map with the caller's own solver, which has to be called from Python for each point."""

from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints, require_memory
from tsfast.compat.pyedm._problem import Library, Problem
from tsfast.kernels.edm import LARGEST_VALUE, Projector


def _solve(solver: Any, points: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the intercept and slopes, and as many singular values as the solver tells."""
    weighted = weights[:, None] * points
    if not hasattr(solver, "fit"):
        design = np.column_stack([weights, weighted])
        solution, _, _, singular = solver(design, weights * targets, rcond=None)
        return solution, singular
    # As in pyEDM, a regressor fits its own intercept, which is then not weighted.
    solver.fit(weighted, weights * targets)
    if not hasattr(solver, "coef_"):
        raise TypeError(f"solver must be a linear model, but {type(solver).__name__} has no coef_")
    solution = np.append(getattr(solver, "intercept_", 0.0), solver.coef_)
    return solution, np.append(np.nan, getattr(solver, "singular_", []))


class SolverMap:
    """The S-map by the caller's solver. Its rows of results are those of a `Projector`."""

    def __init__(
        self, problem: Problem, library: Library, queries: int, theta: float, solver: Any
    ) -> None:
        if isinstance(solver, type) or not (hasattr(solver, "fit") or callable(solver)):
            raise TypeError(
                "solver must be a linear model such as sklearn's Ridge(), or a function like "
                f"numpy.linalg.lstsq, not {solver!r}"
            )
        self.library = library
        self.theta = theta
        self.solver = solver
        self.skip_gaps = problem.ignore_nan
        self.search = problem.projector(library, queries, None)
        self.unknowns = library.points.shape[1] + 1

    def _results(self, count: int) -> Floats:
        """Return blank results for so many predictions."""
        require_memory(6 * count * (self.unknowns + 1), f"a table of {count:,} predictions")
        return np.full((count, 2 + 2 * self.unknowns), np.nan)

    def _fill(self, result: Floats, point: Floats, time: int) -> None:
        """Write the results for one point, or leave them NaN if it has no usable neighbours."""
        (distances,), (rows,) = self.search.neighbors(point[None], np.array([time], np.int64))
        distances = distances[rows >= 0]
        rows = rows[rows >= 0]
        known = ~np.isnan(self.library.targets[rows])
        if not known.any() or not (self.skip_gaps or known.all()):
            return
        weights = np.exp(-self.theta * distances[known] / (distances.mean() or 1))
        points = self.library.points[rows[known]]
        targets = self.library.targets[rows[known]]
        solution, singular = _solve(self.solver, points, targets, weights)
        result[0] = solution[0] + solution[1:] @ point
        if weights.any() and abs(result[0]) < LARGEST_VALUE**2:
            result[1] = np.average((targets - result[0]) ** 2, weights=weights)
        result[2 : 2 + self.unknowns + len(singular)] = *solution, *singular

    def project(self, points: Floats, times: Ints) -> Floats:
        """Return a row of results for each point."""
        results = self._results(len(points))
        for result, point, time in zip(results, points, times, strict=True):
            self._fill(result, point, time)
        return results

    def generate(self, series: Floats, lags: Ints, start: int, steps: int) -> Floats:
        """Predict from series[t + lags] for t from `start` on, appending each prediction."""
        results = self._results(steps)
        extended = np.concatenate([series, np.empty(steps)])
        for step, result in enumerate(results):
            self._fill(result, extended[start + step + lags], start + step)
            extended[len(series) + step] = result[0]
        return results


def predictor(
    problem: Problem, rows: Ints, theta: float | None, solver: Any
) -> Projector | SolverMap:
    """Return what predicts from `rows`: the S-map, or simplex projection if `theta` is None."""
    library = problem.library(smap=theta is not None)
    problem.warn_of_few_neighbours(library, rows)
    if theta is None or solver is None or solver is np.linalg.lstsq:
        return problem.projector(library, len(rows), theta)
    return SolverMap(problem, library, len(rows), theta, solver)
