"""What `returnObject=True` gives."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from tsfast.compat.pyedm._embed import Embed
from tsfast.compat.pyedm._problem import Problem

_FRAMES = {
    "predictions": "Projection",
    "coefficients": "Coefficients",
    "singularValues": "SingularValues",
}


def described(
    problem: Problem, settings: dict[str, Any], frames: dict[str, pd.DataFrame]
) -> SimpleNamespace:
    """Return the call's settings, its results and each prediction's neighbours, from row 0."""
    smap = "coefficients" in frames
    data = problem.data
    library = problem.library(smap)
    points, rows = problem.queries()
    complete = ~np.isnan(points).any(axis=1)
    points = points[complete]
    rows = rows[complete]
    distances, places = problem.projector(library, len(rows), None).neighbors(points, rows)
    lib, pred = (
        [end for span in spans for end in (span.start + 1, span.stop)]
        for spans in (problem.lib, problem.pred)
    )
    checked: dict[str, Any] = {"columns": problem.columns, "target": [problem.target]}
    checked |= {"lib": lib, "pred": pred}
    checked |= {"knn": library.k, "E": len(problem.columns) if problem.embedded else problem.dim}
    return SimpleNamespace(
        **settings | checked | {_FRAMES[name]: frame for name, frame in frames.items()},
        name="SMap" if smap else "Simplex",
        Data=data,
        Embedding=data[problem.columns]
        if problem.embedded
        else Embed(data, problem.dim, problem.tau, problem.columns),
        lib_i=library.rows,
        pred_i=rows,
        libOverlap=bool(np.isin(rows, library.rows).any()),
        knn_neighbors=np.where(places < 0, -1, library.rows[places]),
        knn_distances=distances,
    )
