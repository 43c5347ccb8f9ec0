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
    """Return `libSizes`. Three numbers whose last is below the second are first, last and step."""
    listed = read.listed("libSizes", given, int)
    sizes = [read.integer("each of libSizes", size, 1) for size in listed]
    if len(sizes) == 3 and sizes[2] < sizes[1]:
        first, last, step = sizes
        sizes = list(range(first, min(last, rows + step) + 1, step))
    if not sizes or max(sizes) > rows:
        raise ValueError(f"libSizes must ascend to at most the {rows:,} rows, not {given!r:.60}")
    return sizes


def _one_way(
    problem: Problem, sizes: list[int], sample: int, draws: np.random.Generator, detailed: bool
) -> pd.DataFrame:
    """Return the skill in one direction, with a row for each library; all errors if `detailed`."""
    points, rows = problem.queries()
    later = rows + problem.ahead
    values = np.where(
        (later >= 0) & (later < len(problem.data)),
        problem.observed.take(later, mode="clip"),
        np.nan,
    )
    usable = ~np.isnan(values) & ~np.isnan(points).any(axis=1)
    if problem.valid is not None:
        usable &= problem.valid[rows]
    points = points[usable]
    rows = rows[usable]
    values = values[usable]
    k = problem.knn or (points.shape[1] if problem.embedded else problem.dim) + 1
    if len(rows) <= k:
        raise ValueError(f"there are {len(rows):,} usable rows, too few for knn={k:,}")
    libraries = len(sizes) * sample
    require_memory(8 * libraries, f"sample={sample:,} for each of {len(sizes):,} libSizes")
    library_sizes = np.repeat(sizes, sample)
    centre = values.mean()

    def scores(estimates: Floats) -> pd.DataFrame:
        if detailed:
            return error_table(values - centre, estimates.T)
        unit = values.std() or 1.0
        return pd.DataFrame({"rho": correlations(estimates / unit, (values - centre) / unit)})

    parts = random_estimates(
        points, rows, values - centre, np.minimum(library_sizes, len(rows)), draws,
        k=k, exclude=problem.exclude, queries=np.arange(len(rows)),
    )  # fmt: skip
    table = pd.concat(map(scores, parts)).set_index(np.tile(np.arange(sample), len(sizes)))
    table.insert(0, "LibSize", library_sizes)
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
    """Cross-map in both directions, and average the skill over `sample` libraries of each size.

    The arguments are pyEDM's. `tsfast.cross_map` adds a test of significance.

    Returns
    -------
    pandas.DataFrame
        A row for each `LibSize`. The column "a:b" estimates b from the windows of a, and so asks
        whether b drives a.
    """
    settings = dict(locals())
    data = read.frame(dataFrame)
    sizes = _sizes(libSizes, len(data))
    count = read.integer("sample", sample, 1)
    draws = np.random.default_rng(seed)
    includes_data = read.switch("includeData", includeData)
    includes_libraries = read.switch("legacy", legacy) and includes_data
    rows = [1, len(data)]
    problems = [
        checked_problem(
            data, a, b, rows, rows, E, Tp, knn, tau, exclusionRadius, embedded, validLib, True
        )
        for a, b in ((columns, target), (target, columns))
    ]
    tables = [_one_way(problem, sizes, count, draws, includes_libraries) for problem in problems]
    skills = {
        f"{problem.columns[0]}:{problem.target}": table["rho"].to_numpy().reshape(-1, count)
        for problem, table in zip(problems, tables, strict=True)
    }
    means = pd.DataFrame({"LibSize": sizes})
    for name, by_size in skills.items():
        means[name] = by_size.mean(axis=1)
    if read.switch("verbose", verbose):
        print(f"CCM, E={E}: {len(sizes) * count:,} libraries in each direction")
    if read.switch("showPlot", showPlot):
        show("Cross-map skill", {"rho": means})
    if includes_data and not includes_libraries:
        for name, by_size in skills.items():
            means[f"{name}_var"] = by_size.var(axis=1)
    if read.switch("returnObject", returnObject):
        chosen = {"columns": problems[0].columns, "target": problems[1].columns, "libSizes": sizes}
        return SimpleNamespace(**settings | chosen, name="CCM", Data=data, libMeans=means)
    if includes_libraries:
        return {"libMeans": means, "PredictStats1": tables[0], "PredictStats2": tables[1]}
    return means
