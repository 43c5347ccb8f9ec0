"""The mean of simplex projections on the best combinations of lagged columns."""

from itertools import combinations
from math import comb, isqrt
from types import SimpleNamespace
from typing import Any

import pandas as pd

from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._embed import Embed
from tsfast.compat.pyedm._pictures import show
from tsfast.compat.pyedm._predict import Simplex
from tsfast.compat.pyedm._tools import ComputeError

_MOST_VIEWS = 1_000_000


def Multiview(
    dataFrame: Any = None,
    columns: Any = "",
    target: Any = "",
    lib: Any = "",
    pred: Any = "",
    D: int = 0,
    E: int = 1,
    Tp: int = 1,
    knn: int = 0,
    tau: int = -1,
    multiview: int = 0,
    exclusionRadius: int = 0,
    trainLib: bool = True,
    excludeTarget: bool = False,
    ignoreNan: bool = True,
    verbose: bool = False,
    numProcess: int = 4,
    mpMethod: Any = None,
    chunksize: int = 1,
    kdWorkers: int = -1,
    showPlot: bool = False,
    returnObject: bool = False,
) -> Any:
    """Rank every choice of D among E lags of the columns, and average the best `multiview`.

    The arguments are pyEDM's. The views are ranked on `lib`, or without `trainLib` on `pred`
    itself, which flatters the result. The method is that of Ye and Sugihara (2016).

    Returns
    -------
    dict of pandas.DataFrame
        "Predictions", whose times are row numbers, and "View", with the errors of each view.
    """
    settings = dict(locals())
    data = read.frame(dataFrame)
    names = read.column_names("columns", columns, data)
    target = read.column_names("target", target, data)[0]
    dim = max(read.integer("D", D), 0) or len(names)
    if read.switch("excludeTarget", excludeTarget):
        names = [name for name in names if name != target]
    lagged = Embed(data, E, tau, names)
    dim = min(dim, lagged.shape[1])
    table = lagged.copy()
    table[target] = data[target]
    if (count := comb(lagged.shape[1], dim)) > _MOST_VIEWS:
        raise ValueError(f"D={dim} of {lagged.shape[1]} lags gives {count:,} views; lower D or E")

    asked = {name: settings[name] for name in ("Tp", "knn", "exclusionRadius", "ignoreNan")}

    def predicted(view: tuple[str, ...], rows: Any) -> pd.DataFrame:
        return Simplex(table, list(view), [target], lib, rows, embedded=True, noTime=True, **asked)

    def errors(frame: pd.DataFrame) -> dict[str, float]:
        return ComputeError(frame["Observations"], frame["Predictions"])

    views = list(combinations(lagged.columns, dim))
    ranked_on = lib if read.switch("trainLib", trainLib) else pred
    skills = pd.Series([errors(predicted(view, ranked_on))["rho"] for view in views])
    kept = max(read.integer("multiview", multiview), 0) or isqrt(count)
    ranking = skills.sort_values(ascending=False, kind="stable").index
    best = [views[number] for number in ranking[:kept]]
    frames = [predicted(view, pred) for view in best]
    mean = pd.concat([frame["Predictions"] for frame in frames], axis=1).mean(axis=1)
    predictions = frames[0][["Time", "Observations"]].assign(Predictions=mean)
    summary = pd.DataFrame(
        [{"Columns": view, **errors(frame)} for view, frame in zip(best, frames, strict=True)]
    )
    if read.switch("verbose", verbose):
        print(f"Multiview, D={dim}: the best {len(best):,} of {count:,} views")
    if read.switch("showPlot", showPlot):
        show(f"Multiview, D={dim}, Tp={Tp}", {str(target): predictions})
    if read.switch("returnObject", returnObject):
        chosen = {"D": dim, "multiview": len(best)}
        return SimpleNamespace(
            **settings | chosen, name="Multiview", Data=data, Projection=predictions, View=summary
        )
    return {"Predictions": predictions, "View": summary}
