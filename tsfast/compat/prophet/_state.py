"""The attributes of a Prophet model, which scripts read and change, and which files hold."""

from collections import OrderedDict
from typing import Any

import pandas as pd

from tsfast.base.checks import Floats

# The release of Prophet whose interface and file format this package follows.
PROPHET_VERSION = "1.5.0"
MODES = ("additive", "multiplicative")


class Unfittable(ValueError, RuntimeError):
    """A bad value that Prophet passes on to Stan, and so reports as a RuntimeError."""


class AbsentBackend:
    """Stands where Prophet keeps its link to Stan, so that scripts which adjust that still run."""

    def get_type(self) -> str:
        """Return the name of Prophet's usual backend."""
        return "CMDSTANPY"

    def set_options(self, **options: Any) -> None:
        """Accept options for Stan's optimiser, which the exact solver has no use for."""

    def cleanup(self) -> None:
        """Do nothing, since a fit leaves no files behind."""


class ModelState:
    """The settings of a model and the results of its fit, under Prophet's names.

    Every forecast is worked out from these attributes alone. So a model that was read from
    Prophet's JSON, or whose `params` a script has changed, behaves as it would in Prophet.
    """

    growth: str
    changepoints: Any  # a Series of times; None until the fit, unless they were given
    n_changepoints: int
    specified_changepoints: bool
    changepoint_range: float
    yearly_seasonality: Any
    weekly_seasonality: Any
    daily_seasonality: Any
    holidays: pd.DataFrame | None
    seasonality_mode: str
    holidays_mode: str
    seasonality_prior_scale: float
    holidays_prior_scale: float
    changepoint_prior_scale: float
    mcmc_samples: int
    interval_width: float
    uncertainty_samples: int
    scaling: str

    def __init__(self) -> None:
        self.seasonalities: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self.extra_regressors: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self.country_holidays: str | None = None
        self.stan_backend = AbsentBackend()
        self.stan_fit = None
        # The fit sets the rest.
        self.start: Any = None  # a Timestamp
        self.t_scale: Any = None  # a Timedelta
        self.y_min: Any = None
        self.y_scale: Any = None
        self.logistic_floor = False
        self.changepoints_t: Any = None
        self.params: dict[str, Floats] = {}
        self.history: Any = None  # a frame, with its regressors standardised
        self.history_dates: Any = None
        self.train_component_cols: Any = None
        self.component_modes: Any = None
        self.train_holiday_names: Any = None
        self.fit_kwargs: dict[str, Any] = {}


def require_fitted(model: ModelState, action: str) -> None:
    """Refuse a model that has not been fitted, with the bare Exception that Prophet raises."""
    if model.history is None:
        raise Exception(f"{action} needs a fitted model; call fit(df) first")


def require_unfitted(model: ModelState, action: str) -> None:
    """Refuse a model that has been fitted, with the bare Exception that Prophet raises."""
    if model.history is not None:
        raise Exception(f"{action} needs a model that is not fitted yet; make a new Prophet()")


def condition_names(model: ModelState) -> list[str]:
    """List the columns that switch the conditional seasons on and off."""
    names = (season["condition_name"] for season in model.seasonalities.values())
    return list(dict.fromkeys(name for name in names if name is not None))
