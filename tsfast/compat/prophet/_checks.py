"""Checks of a Prophet model's settings. Each raises the type of error that Prophet does."""

import math
import numbers
from typing import Any

import pandas as pd

from tsfast.base.checks import one_of
from tsfast.compat.prophet._state import MODES, ModelState, Unfittable
from tsfast.compat.prophet.make_holidays import get_holiday_names
from tsfast.kernels.prophet import GROWTHS

BUILT_IN_SEASONS = ("yearly", "weekly", "daily")
_RESULT_COLUMNS = (
    *BUILT_IN_SEASONS,
    *(f"{mode}_terms" for mode in MODES),
    *(f"extra_regressors_{mode}" for mode in MODES),
    *("trend", "holidays", "zeros", "yhat"),
)
_RESERVED_NAMES = frozenset(
    [name + ending for name in _RESULT_COLUMNS for ending in ("", "_lower", "_upper")]
    + ["ds", "y", "cap", "floor", "y_scaled", "cap_scaled"]
)


def check_settings(model: ModelState) -> None:
    """Refuse settings that no history could be fitted with."""
    one_of("growth", model.growth, GROWTHS)
    one_of("scaling", model.scaling, ("absmax", "minmax"))
    one_of("seasonality_mode", model.seasonality_mode, MODES)
    one_of("holidays_mode", model.holidays_mode, MODES)
    share: Any = model.changepoint_range
    if not isinstance(share, numbers.Real) or not 0 <= float(share) <= 1:
        raise ValueError(f"changepoint_range must be a number from 0 to 1, not {share!r}")
    refuse_mcmc(model.mcmc_samples)


def refuse_mcmc(mcmc_samples: int) -> None:
    """Refuse a request for draws from the posterior."""
    if mcmc_samples > 0:
        raise NotImplementedError(
            f"mcmc_samples={mcmc_samples} needs Stan: tsfast finds the posterior's mode, and does "
            "not sample it. Use mcmc_samples=0, or the prophet package"
        )


def check_prior_scales(model: ModelState) -> None:
    """Refuse, as the fit begins, a prior scale that is in use and is not a positive number."""
    scales = {"changepoint_prior_scale": model.changepoint_prior_scale}
    for name, term in (model.seasonalities | model.extra_regressors).items():
        scales[f"the prior scale of {name!r}"] = term["prior_scale"]
    for label, scale in scales.items():
        if not 0 < scale < math.inf:
            raise Unfittable(f"{label} must be a finite number above 0, not {scale}")


def positive_prior_scale(name: str, scale: float) -> float:
    """Return the prior scale of the named season, holiday or regressor, if it is above 0."""
    if not scale > 0:
        raise ValueError(f"the prior scale of {name!r} must be above 0, not {scale}")
    return float(scale)


def check_name(model: ModelState, name: Any, kind: str) -> None:
    """Refuse a name that a forecast's column has, or that a term of another kind has taken.

    `kind` is "season", "regressor", "holiday" or "condition".
    """
    if not isinstance(name, str):
        raise TypeError(f"the name of a {kind} must be text, not {name!r}")
    if "_delim_" in name:
        raise ValueError(f"the {kind} {name!r} needs a name without '_delim_' in it")
    if name in _RESERVED_NAMES:
        raise ValueError(f"the {kind} {name!r} needs another name: the model has such a column")
    taken: dict[str, Any] = {"season": model.seasonalities, "regressor": model.extra_regressors}
    if kind != "holiday":
        taken["holiday"] = _holiday_names(model)
    for other_kind, names in taken.items():
        if other_kind != kind and name in names:
            raise ValueError(f"the {kind} {name!r} needs another name: a {other_kind} has that one")


def _holiday_names(model: ModelState) -> set[str]:
    names = set() if model.holidays is None else set(model.holidays["holiday"])
    if model.country_holidays is not None:
        names |= get_holiday_names(model.country_holidays)
    return names


def checked_holidays(model: ModelState, holidays: Any) -> pd.DataFrame:
    """Return a copy of a frame of holidays, with its `ds` as times."""
    if not isinstance(holidays, pd.DataFrame) or not {"ds", "holiday"} <= set(holidays.columns):
        raise ValueError("holidays must be a pandas frame with the columns 'holiday' and 'ds'")
    holidays = holidays.copy()
    if holidays["ds"].dtype.kind != "M":
        holidays["ds"] = pd.to_datetime(holidays["ds"])
    for column in ("ds", "holiday"):
        if holidays[column].hasnans:
            raise ValueError(f"holidays has a blank in its column {column!r}; drop that row")
    if ("lower_window" in holidays) != ("upper_window" in holidays):
        raise ValueError("holidays has only one of 'lower_window' and 'upper_window'; give both")
    if "lower_window" in holidays:
        if (holidays["lower_window"] > 0).any():
            raise ValueError("a holiday's lower_window counts days back, so it must be 0 or less")
        if (holidays["upper_window"] < 0).any():
            raise ValueError("a holiday's upper_window counts days on, so it must be 0 or more")
    for name in holidays["holiday"].unique():
        check_name(model, name, "holiday")
    return holidays
