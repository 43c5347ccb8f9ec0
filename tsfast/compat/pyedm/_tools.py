"""Errors, blocks of lags, surrogates and pictures."""

from typing import Any

import numpy as np
import pandas as pd

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.causality.surrogates import with_random_phases
from tsfast.compat.pyedm import _arguments as read
from tsfast.compat.pyedm._embed import Embed
from tsfast.compat.pyedm._pictures import show

_FEWEST_PAIRS = 5


def ComputeError(obs: Any, pred: Any, digits: int = 6) -> dict[str, float]:
    """Measure the errors of predictions, over the pairs without a NaN.

    Returns
    -------
    dict
        The correlation `rho`, the highest value `MAE` of obs - pred, the sum `CAE` of the absolute
        errors, and the `RMSE`. All are NaN for fewer than five pairs.
    """
    given = [
        check.one_dimensional(name, check.as_floats(name, values))
        for name, values in (("obs", obs), ("pred", pred))
    ]
    if len(given[0]) != len(given[1]):
        raise ValueError(f"obs has {len(given[0]):,} values, but pred has {len(given[1]):,}")
    pairs = np.array(given)[:, np.isfinite(given).all(axis=0)]
    if pairs.shape[1] < _FEWEST_PAIRS:
        return dict.fromkeys(("rho", "MAE", "CAE", "RMSE"), np.nan)
    errors = pairs[0] - pairs[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        rho = np.corrcoef(*pairs)[0, 1]
    scores = {"rho": rho, "MAE": errors.max(), "CAE": np.abs(errors).sum()}
    scores["RMSE"] = np.sqrt(np.mean(errors**2))
    return {name: round(float(score), digits) for name, score in scores.items()}


def error_table(observed: Floats, predictions: Any) -> pd.DataFrame:
    """Return `ComputeError` of each row of predictions, as a table."""
    return pd.DataFrame([ComputeError(observed, row) for row in predictions])


def MakeBlock(
    dataFrame: Any,
    E: int = 0,
    tau: int = -1,
    columnNames: Any = [],  # noqa: B006
    deletePartial: bool = False,
) -> pd.DataFrame:
    """Return `Embed` of all the columns, under `columnNames` if they are given.

    `deletePartial` leaves out the rows whose lags lie beyond the data.
    """
    data = read.frame(dataFrame)
    names = read.listed("columnNames", columnNames) if len(columnNames) else list(data.columns)
    if len(names) != data.shape[1]:
        raise ValueError(f"columnNames needs a name for each of the {data.shape[1]} columns")
    block = Embed(data.set_axis(names, axis=1), E, tau, names)
    reach = int((E - 1) * abs(tau))
    if not read.switch("deletePartial", deletePartial):
        return block
    return block.iloc[reach:] if tau < 0 else block.iloc[: max(len(block) - reach, 0)]


def _smoothed(values: Floats, smooth: float) -> Floats:
    """Return the smoothing spline whose squared errors sum to `smooth`."""
    try:
        from scipy.interpolate import UnivariateSpline
    except ImportError as error:
        raise ImportError("method='seasonal' needs SciPy: pip install scipy") from error
    times = np.arange(len(values))
    return np.asarray(UnivariateSpline(times, values, s=smooth)(times))


def SurrogateData(
    dataFrame: Any = None,
    column: Any = None,
    method: str = "ebisuzaki",
    numSurrogates: int = 10,
    alpha: float | None = None,
    smooth: float = 0.8,
    outputFile: Any = None,
) -> pd.DataFrame:
    """Return the time, and random series like `column`. `numpy.random.seed` makes them repeatable.

    The `method` "random_shuffle" keeps the values, and "ebisuzaki" the spectrum. "seasonal" keeps a
    smoothing spline, shuffles the rest, and adds noise of standard deviation `alpha`, by default a
    fifth of the range.
    """
    data = read.frame(dataFrame)
    count = read.integer("numSurrogates", numSurrogates, 1)
    name = read.column_names("column", [column], data)[0]
    values = check.as_series(f"column {name!r}", data[name])
    way = str(method).lower()
    check.one_of("method", way, ("random_shuffle", "ebisuzaki", "seasonal"))
    check.require_memory(4 * count * len(values), f"{count:,} surrogates")
    if way != "random_shuffle" and (np.isnan(values).any() or len(values) < 4):
        raise ValueError(f"method={way!r} needs at least four values and no NaN in column {name!r}")
    draws = np.random.default_rng(np.random.randint(2**31))
    if way == "ebisuzaki":
        surrogates = with_random_phases(values, count, draws)
    elif way == "seasonal":
        trend = _smoothed(values, check.real("smooth", smooth))
        surrogates = trend + draws.permuted(np.tile(values - trend, (count, 1)), axis=1)
        noise = np.ptp(values) / 5 if alpha is None else check.real("alpha", alpha)
        surrogates += draws.normal(0, noise, surrogates.shape)
    else:
        surrogates = draws.permuted(np.tile(values, (count, 1)), axis=1)
    table = pd.DataFrame(surrogates.T, data.index, [f"{name}_{n + 1}" for n in range(count)])
    table.insert(0, data.columns[0], data.iloc[:, 0])
    if outputFile:
        table.to_csv(outputFile, index=False)
    return table


def PlotObsPred(df: Any, dataName: str = "", E: int = 0, Tp: int = 0, block: bool = True) -> None:
    """Draw the observations and predictions of `Simplex` or `SMap`."""
    names = [read.frame(df).columns[0], *read.column_names("df", "Observations Predictions", df)]
    scores = ComputeError(df["Observations"], df["Predictions"], 3)
    title = f"{dataName} E={E}, Tp={Tp}, rho={scores['rho']}, RMSE={scores['RMSE']}".strip()
    show(title, {"": df[names]}, block)


def PlotCoeff(df: Any, dataName: str = "", E: int = 0, Tp: int = 0, block: bool = True) -> None:
    """Draw the coefficients of `SMap`, each in a panel."""
    time, *names = read.frame(df).columns
    show(
        f"{dataName} E={E}, Tp={Tp}".strip(), {str(name): df[[time, name]] for name in names}, block
    )
