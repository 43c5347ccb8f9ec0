"""The skill of predictions over a range of one setting."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._layout import lay_out
from tsfast.compat.pyedm._pictures import show
from tsfast.compat.pyedm._predict import checked_theta
from tsfast.compat.pyedm._problem import Problem, checked_problem
from tsfast.compat.pyedm._solver import predictor
from tsfast.compat.pyedm._tools import ComputeError

_THETAS = (0.01, 0.1, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9)
_RADII = (*range(11), 12, 14, 16, 18, 20, 25, 30)


def _rho(problem: Problem, theta: float | None = None, solver: Any = None) -> float:
    """Return the correlation of predictions with observations, to pyEDM's six places."""
    points, rows = problem.queries()
    layout = lay_out(problem, points, rows)
    results = predictor(problem, rows, theta, solver).project(points, rows)
    return ComputeError(layout.observations, layout.spread(results[:, :1])[:, 0])["rho"]


def _curve(
    name: str, values: Sequence[Any], rho: Callable[[Any], float], verbose: Any, showPlot: Any
) -> pd.DataFrame:
    """Return a table of the skill at each value of the setting `name`."""
    verbose = read.switch("verbose", verbose)
    showPlot = read.switch("showPlot", showPlot)
    skills = []
    for value in values:
        skills.append(rho(value))
        if verbose:
            print(f"{name}={value:g}: rho={skills[-1]:g}")
    table = pd.DataFrame({name: list(values), "rho": skills})
    if showPlot:
        show("Prediction skill", {"rho": table})
    return table


def EmbedDimension(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    maxE: int = 10,
    lib: Any = "",
    pred: Any = "",
    Tp: int = 1,
    tau: int = -1,
    exclusionRadius: int = 0,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    ignoreNan: bool = True,
    verbose: bool = False,
    numProcess: int = 4,
    mpMethod: Any = None,
    chunksize: int = 1,
    kdWorkers: int = -1,
    showPlot: bool = True,
) -> pd.DataFrame:
    """Tabulate the skill `rho` of `Simplex` for each `E` from 1 to `maxE`."""
    dims = range(1, read.integer("maxE", maxE, 1) + 1)
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, maxE, Tp, 0, tau, exclusionRadius, embedded,
        validLib, ignoreNan,
    )  # fmt: skip
    if len(dims) > len(problem.data):
        raise ValueError(f"maxE must be at most the {len(problem.data):,} rows, not {maxE}")

    def rho(dim: int) -> float:
        return _rho(problem if problem.embedded else replace(problem, dim=dim))

    return _curve("E", dims, rho, verbose, showPlot)


def PredictInterval(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    lib: Any = "",
    pred: Any = "",
    maxTp: int = 10,
    E: int = 1,
    tau: int = -1,
    exclusionRadius: int = 0,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    ignoreNan: bool = True,
    verbose: bool = False,
    numProcess: int = 4,
    mpMethod: Any = None,
    chunksize: int = 1,
    kdWorkers: int = -1,
    showPlot: bool = True,
) -> pd.DataFrame:
    """Tabulate the skill `rho` of `Simplex` for each `Tp` from 1 to `maxTp`."""
    leads = range(1, read.integer("maxTp", maxTp, 1) + 1)
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, E, maxTp, 0, tau, exclusionRadius, embedded,
        validLib, ignoreNan,
    )  # fmt: skip
    return _curve("Tp", leads, lambda lead: _rho(replace(problem, ahead=lead)), verbose, showPlot)


def PredictNonlinear(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    theta: Any = None,
    lib: Any = "",
    pred: Any = "",
    E: int = 1,
    Tp: int = 1,
    knn: int = 0,
    tau: int = -1,
    exclusionRadius: int = 0,
    solver: Any = None,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    ignoreNan: bool = True,
    verbose: bool = False,
    numProcess: int = 4,
    mpMethod: Any = None,
    chunksize: int = 1,
    kdWorkers: int = -1,
    showPlot: bool = True,
) -> pd.DataFrame:
    """Tabulate the skill `rho` of `SMap` for each `theta`: by default, fifteen from 0.01 to 9."""
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, E, Tp, knn, tau, exclusionRadius, embedded,
        validLib, ignoreNan,
    )  # fmt: skip
    given = _THETAS if theta is None else read.listed("theta", theta, float)
    thetas = [checked_theta(problem, value) for value in given]
    return _curve("theta", thetas, lambda value: _rho(problem, value, solver), verbose, showPlot)


def PredictExclusionRadius(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    lib: Any = "",
    pred: Any = "",
    Tp: int = 1,
    E: int = 1,
    tau: int = -1,
    exclusionRadius: Any = None,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    ignoreNan: bool = True,
    verbose: bool = False,
    numProcess: int = 4,
    mpMethod: Any = None,
    chunksize: int = 1,
    kdWorkers: int = -1,
    showPlot: bool = True,
) -> pd.DataFrame:
    """Tabulate the skill `rho` of `Simplex` by exclusion radius: by default, 18 from 0 to 30."""
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, E, Tp, 0, tau, 0, embedded, validLib, ignoreNan
    )
    given = (
        _RADII if exclusionRadius is None else read.listed("exclusionRadius", exclusionRadius, int)
    )
    radii = [read.radius("exclusionRadius", value) for value in given]
    return _curve(
        "Exclusion radius",
        radii,
        lambda radius: _rho(replace(problem, exclude=radius)),
        verbose,
        showPlot,
    )
