"""Generated steps: each prediction joins the end of the data, and the library stays as it is."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsfast.base.checks import Floats
from tsfast.compat.pyedm._problem import Problem, rows_of
from tsfast.compat.pyedm._solver import predictor
from tsfast.compat.pyedm._times import times_at


def univariate(problem: Problem) -> Problem:
    """Return the problem with only its first column, since pyEDM feeds no other back."""
    if problem.embedded or problem.columns[0] != problem.target:
        raise ValueError("generateSteps needs embedded=False, and the same columns and target")
    if problem.ahead < 0:
        raise ValueError(f"generateSteps needs a Tp of at least 0, not {problem.ahead}")
    return replace(problem, columns=problem.columns[:1])


def generate(
    problem: Problem,
    times: "pd.Series[Any]",
    numbered: bool,
    steps: int,
    theta: float | None,
    solver: Any,
) -> tuple["pd.Series[Any]", Floats, Floats]:
    """Return the times, observations and results of the steps that follow the last row of `lib`.

    `numbered` says that the times are only the numbers of the rows.
    """
    known = len(problem.data)
    before, after = problem.reach
    if not before < (end := problem.lib[-1].stop) <= known:
        raise ValueError(
            f"generateSteps starts where lib ends, which must be from row {before + 1:,} to "
            f"{known:,}, not {end:,}"
        )
    start = min(end, known - after) - 1
    method = predictor(problem, rows_of([range(start, start + steps)]), theta, solver)
    results = method.generate(problem.observed, problem.lags, start, steps)
    first = start + problem.ahead
    counted = np.arange(steps)
    if first < known:
        # A step is appended with the time of its target, so the last times come round again.
        rows = first + counted % (known - first)
        beyond = np.zeros_like(counted)
        observations = np.concatenate([problem.observed, results[:, 0]])[first + counted]
    else:
        rows = np.full(steps, start)
        beyond = problem.ahead * (counted + 1)
        observations = np.full(steps, np.nan)
    labels = pd.Series(first + counted + 1.0) if numbered else times_at(times, rows, beyond, True)
    return labels, observations, results
