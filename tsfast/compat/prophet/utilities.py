"""Reads a fitted Prophet model's coefficients."""

from typing import Any

import numpy as np
import pandas as pd

from tsfast.compat.prophet._state import ModelState, require_fitted

__all__ = ["regressor_coefficients", "regressor_index", "warm_start_params"]


def regressor_index(m: ModelState, name: str) -> int:
    """Return the column of `params["beta"]` that holds the named regressor's coefficient."""
    require_fitted(m, "regressor_index")
    return int(np.argmax(m.train_component_cols[name].to_numpy()))


def regressor_coefficients(m: ModelState) -> pd.DataFrame:
    """Return the effect of one more unit of each regressor.

    Parameters
    ----------
    m : Prophet
        A fitted model with regressors.

    Returns
    -------
    pandas.DataFrame
        A row for each regressor. `coef` is in the units of y if `regressor_mode` is additive, and
        else a fraction of the trend. The effect is 0 where the regressor equals `center`.
        `coef_lower` and `coef_upper` equal `coef`, as in Prophet without MCMC.
    """
    if not m.extra_regressors:
        raise AssertionError("the model has no regressors; call add_regressor before the fit")
    records = []
    for name, regressor in m.extra_regressors.items():
        column = regressor_index(m, name)
        slope = m.params["beta"][0, column] / regressor["std"]
        if regressor["mode"] == "additive":
            slope *= m.y_scale
        records.append((name, regressor["mode"], regressor["mu"], slope, slope, slope))
    columns = ["regressor", "regressor_mode", "center", "coef_lower", "coef", "coef_upper"]
    return pd.DataFrame(records, columns=columns)


def warm_start_params(m: ModelState) -> dict[str, Any]:
    """Return the parameters as `fit(df, init=...)` takes them. The exact solver ignores a start."""
    require_fitted(m, "warm_start_params")
    numbers = {name: m.params[name].flat[0] for name in ("k", "m", "sigma_obs")}
    return numbers | {name: m.params[name][0] for name in ("delta", "beta")}
