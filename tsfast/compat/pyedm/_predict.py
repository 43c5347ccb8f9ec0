"""`Simplex` and `SMap`: predictions from the neighbours of each point."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tsfast.base import checks as check
from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._generate import generate, univariate
from tsfast.compat.pyedm._layout import fit_frames, lay_out, prediction_frame
from tsfast.compat.pyedm._object import described
from tsfast.compat.pyedm._pictures import show
from tsfast.compat.pyedm._problem import Problem, checked_problem
from tsfast.compat.pyedm._solver import predictor
from tsfast.compat.pyedm._times import time_column, times_at


def checked_theta(problem: Problem, theta: Any) -> float:
    """Return `theta`, for a problem that the S-map can take."""
    if len(problem.columns) > 1 and not problem.embedded:
        raise ValueError("an S-map of several columns needs embedded=True; Embed makes the lags")
    if theta is None:
        raise ValueError("theta is required; 0 fits one linear model, and more makes it local")
    return check.real("theta", theta)


def _predict(
    problem: Problem,
    theta: float | None,
    solver: Any,
    noTime: Any,
    generateSteps: Any,
    generateConcat: Any,
    verbose: Any,
    showPlot: Any,
) -> dict[str, pd.DataFrame]:
    """Return the tables of the S-map, or of simplex projection if `theta` is None."""
    steps = max(read.integer("generateSteps", generateSteps), 0)
    concat = read.switch("generateConcat", generateConcat)
    verbose = read.switch("verbose", verbose)
    showPlot = read.switch("showPlot", showPlot)
    noTime = read.switch("noTime", noTime)
    times = time_column(problem.data, noTime)
    if steps:
        problem = univariate(problem)
        labels, observations, results = generate(problem, times, noTime, steps, theta, solver)
        # pyEDM names the slopes of generated steps as if tau were one row.
        problem = replace(problem, tau=1 if problem.tau > 0 else -1)
    else:
        points, rows = problem.queries()
        layout = lay_out(problem, points, rows)
        overruns = problem.pred[-1].stop + problem.ahead > len(times)
        labels = times_at(times, layout.rows, layout.beyond, widen=overruns or not len(rows))
        observations = layout.observations
        results = layout.spread(predictor(problem, rows, theta, solver).project(points, rows))

    predictions = prediction_frame(labels, observations, results)
    if steps and concat:
        past = pd.DataFrame({"Time": times, "Observations": problem.observed})
        predictions = pd.concat([past, predictions])
    frames = {"predictions": predictions}
    if theta is not None:
        frames |= fit_frames(problem, labels, results)

    method = "Simplex" if theta is None else f"S-map, theta={theta:g}"
    title = f"{method}, E={len(problem.term_names)}, Tp={problem.ahead}"
    if verbose:
        print(f"{title}: {predictions['Predictions'].count():,} predictions")
    if showPlot:
        panels = {str(problem.target): predictions.drop(columns="Pred_Variance")}
        show(title, panels if theta is None else {**panels, "slope": frames["coefficients"]})
    return frames


def Simplex(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    lib: Any = "",
    pred: Any = "",
    E: int = 0,
    Tp: int = 1,
    knn: int = 0,
    tau: int = -1,
    exclusionRadius: int = 0,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    kdWorkers: int = -1,
    generateSteps: int = 0,
    generateConcat: bool = False,
    verbose: bool = False,
    showPlot: bool = False,
    ignoreNan: bool = True,
    returnObject: bool = False,
) -> Any:
    """Predict `target` Tp rows ahead, as a weighted mean over the knn nearest points (E + 1).

    The arguments are pyEDM's. `lib` and `pred` are pairs of a first and a last row, which count
    from 1. The method is that of Sugihara and May (1990), Nature 344, 734-741.

    Returns
    -------
    pandas.DataFrame
        Time, Observations, Predictions and Pred_Variance.
    """
    settings = dict(locals())
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, E, Tp, knn, tau, exclusionRadius, embedded,
        validLib, ignoreNan,
    )  # fmt: skip
    frames = _predict(problem, None, None, noTime, generateSteps, generateConcat, verbose, showPlot)
    if read.switch("returnObject", returnObject):
        return described(problem, settings, frames)
    return frames["predictions"]


def SMap(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    lib: Any = "",
    pred: Any = "",
    E: int = 0,
    Tp: int = 1,
    knn: int = 0,
    tau: int = -1,
    theta: float | None = None,
    exclusionRadius: int = 0,
    solver: Any = None,
    embedded: bool = False,
    validLib: Any = [],  # noqa: B006
    noTime: bool = False,
    kdWorkers: int = -1,
    generateSteps: int = 0,
    generateConcat: bool = False,
    ignoreNan: bool = True,
    showPlot: bool = False,
    verbose: bool = False,
    returnObject: bool = False,
) -> Any:
    """Predict by a linear fit in which a point at distance d weighs exp(-theta d / mean d).

    The arguments are pyEDM's. `solver` is a linear model from scikit-learn, or a function like
    `numpy.linalg.lstsq`.

    Returns
    -------
    dict of pandas.DataFrame
        "predictions" (as from `Simplex`), "coefficients" and "singularValues".
    """
    settings = dict(locals())
    problem = checked_problem(
        dataFrame, columns, target, lib, pred, E, Tp, knn, tau, exclusionRadius, embedded,
        validLib, ignoreNan,
    )  # fmt: skip
    theta = checked_theta(problem, theta)
    frames = _predict(
        problem, theta, solver, noTime, generateSteps, generateConcat, verbose, showPlot
    )
    if read.switch("returnObject", returnObject):
        return described(problem, settings, frames)
    return frames
