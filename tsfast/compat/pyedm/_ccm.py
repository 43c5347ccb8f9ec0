"""Convergent cross mapping, in both directions."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from tsfast.base.checks import Floats, require_memory
from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._pictures import show
from tsfast.compat.pyedm._problem import Problem, checked_problem
from tsfast.compat.pyedm._tools import error_table
from tsfast.kernels.cross_map import correlations, random_estimates


def _sizes(given: Any, rows: int) -> list[int]:
    """Three numbers, of which the last is below the second, are a first, a last and a step."""
    sizes = [
        read.integer("each of libSizes", each, 1) for each in read.listed("libSizes", given, int)
    ]
    if len(sizes) == 3 and sizes[2] < sizes[1]:
        sizes = list(range(sizes[0], min(sizes[1], rows + sizes[2]) + 1, sizes[2]))
    if not sizes or max(sizes) > rows:
        raise ValueError(f"libSizes must ascend to at most the {rows:,} rows, not {given!r:.60}")
    return sizes


def _one_way(
    problem: Problem, sizes: list[int], sample: int, draws: np.random.Generator, detailed: bool
) -> pd.DataFrame:
    """A row for each library."""
    points, rows = problem.queries()
    later = rows + problem.ahead
    values = np.where(
        (later >= 0) & (later < len(problem.data)),
        problem.observed.take(later, mode="clip"),
        np.nan,
    )
    usable = ~np.isnan(values) & ~np.isnan(points).any(axis=1)
    usable &= True if problem.valid is None else problem.valid[rows]
    points, rows, values = points[usable], rows[usable], values[usable]
    if len(rows) <= (
        k := problem.knn or (points.shape[1] if problem.embedded else problem.dim) + 1
    ):
        raise ValueError(f"there are {len(rows):,} usable rows, too few for knn={k:,}")
    libraries = len(sizes) * sample
    require_memory(8 * libraries, f"sample={sample:,} for each of {len(sizes):,} libSizes")
    each, centre = np.repeat(sizes, sample), values.mean()

    def scores(estimates: Floats) -> pd.DataFrame:
        if detailed:
            return error_table(values - centre, estimates.T)
        unit = values.std() or 1.0
        return pd.DataFrame({"rho": correlations(estimates / unit, (values - centre) / unit)})

    parts = random_estimates(
        points, rows, values - centre, np.minimum(each, len(rows)), draws,
        k=k, exclude=problem.exclude, queries=np.arange(len(rows)),
    )  # fmt: skip
    table = pd.concat(map(scores, parts)).set_index(np.tile(np.arange(sample), len(sizes)))
    table.insert(0, "LibSize", each)
    return table


def CCM(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    libSizes: Any = "",
    sample: int = 30,
    E: int = 0,
    Tp: int = 0,
    knn: int = 0,
    tau: int = -1,
    exclusionRadius: int = 0,
    seed: int | None = None,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    includeData: bool = False,
    noTime: bool = False,
    mpMethod: Any = None,
    parallel: bool = True,
    sharedMB: float = 0.01,
    verbose: bool = False,
    showPlot: bool = False,
    returnObject: bool = False,
    legacy: bool = False,
) -> Any:
    """The mean skill over `sample` random libraries of each size, in both directions.

    The column "a:b" estimates b from the windows of a, and so asks whether b drives a.
    `tsfast.cross_map` adds a test of significance.
    """
    settings, data = dict(locals()), read.frame(dataFrame)
    sizes, count = _sizes(libSizes, len(data)), read.integer("sample", sample, 1)
    every, draws = [1, len(data)], np.random.default_rng(seed)
    shown, old = read.switch("includeData", includeData), read.switch("legacy", legacy)
    problems = [
        checked_problem(
            data, a, b, every, every, E, Tp, knn, tau, exclusionRadius, embedded, validLib, True
        )
        for a, b in ((columns, target), (target, columns))
    ]
    ways = [_one_way(each, sizes, count, draws, shown and old) for each in problems]
    names, means = (
        [f"{each.columns[0]}:{each.target}" for each in problems],
        pd.DataFrame({"LibSize": sizes}),
    )
    skills = [each["rho"].to_numpy().reshape(-1, count) for each in ways]
    for name, found in zip(names, skills, strict=True):
        means[name] = found.mean(axis=1)
    if read.switch("verbose", verbose):
        print(f"CCM, E={E}: {len(sizes) * count:,} libraries in each direction")
    if read.switch("showPlot", showPlot):
        show("Cross-map skill", {"rho": means})
    for name, found in zip(names, skills, strict=True) if shown and not old else ():
        means[f"{name}_var"] = found.var(axis=1)
    if read.switch("returnObject", returnObject):
        chosen = {"columns": problems[0].columns, "target": problems[1].columns, "libSizes": sizes}
        return SimpleNamespace(**settings | chosen, name="CCM", Data=data, libMeans=means)
    return (
        {"libMeans": means, "PredictStats1": ways[0], "PredictStats2": ways[1]}
        if shown and old
        else means
    )
