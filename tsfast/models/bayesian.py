"""Bayesian discounted least squares (Iida, Katsuki, Osogami and Nakagawa 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Floats, unless_auto
from tsfast.compose.holidays import OnHolidays
from tsfast.compose.wrappers import Scaled, inner
from tsfast.data import holidays
from tsfast.data.scale import ColumnScales
from tsfast.methods.linear.bayesian import BayesianFit
from tsfast.methods.linear.posterior import Posterior, posterior
from tsfast.models.base import Model
from tsfast.storage.saved import Learned, for_attribute


@dataclass(kw_only=True, eq=False, repr=False)
class BayesianDLS(Model, method=BayesianFit):
    """A linear model of lags, seasonal effects and `X`, in which old observations count for less.

    It is the Bayesian discounted least squares of Iida, Katsuki, Osogami and Nakagawa (2013).
    Intervals come from the posterior, so they include the uncertainty of the coefficients. A
    recursion that would explode is pulled in to a unit root.

    Parameters
    ----------
    seasons : list of int or "auto"
        The lengths of the seasons, such as [24, 168]; [] for none.
    lags : list of int or "auto"
        The series' own lags. The paper's models have [1].
    discount : float, "variational" or "auto"
        The share of its weight that an observation loses with each round of the shortest season; 0
        forgets nothing. "variational" learns it as the paper does, which stops forgetting on long
        histories. "auto" chooses it by forecast error.
    window : int, optional
        Only this many of the latest observations are used.
    transform : {None, "log", "sqrt", "auto"}
        The scale on which the model works. "auto" goes by the likelihood, but leaves the paper's
        "variational" model as it is.
    holidays : optional
        A country's code such as "US" (pip install holidays), dates, or any form that `Auto` takes.
        Each name has its own effect.

    Attributes
    ----------
    seasons_, lags_, transform_, discount_
        The settings in use.
    converged_ : bool
        Whether the variational updates settled.

    Examples
    --------
    >>> import tsfast
    >>> y = [10, 12, 17, 11] * 20 + tsfast.datasets.mackey_glass(80)
    >>> model = tsfast.BayesianDLS(seasons=[4], lags=[1]).fit(y)
    >>> int(model.posterior_.seasonal[4].mean.argmax())
    2
    """

    seasons: Sequence[int] | str = AUTO
    lags: Sequence[int] | str = AUTO
    discount: float | str = AUTO
    window: int | None = None
    transform: str | None = AUTO
    holidays: Any = None

    seasons_ = Learned[list[int]]()
    lags_ = Learned[list[int]]()
    transform_ = Learned[str | None]()
    discount_ = Learned[float]()
    converged_ = Learned[bool]()

    def _check_settings(self) -> None:
        self.seasons = unless_auto(check.lengths, "seasons", self.seasons, 2)
        self.lags = unless_auto(check.lengths, "lags", self.lags, 1)
        self.holidays = holidays.checked(self.holidays)
        if isinstance(self.discount, str):
            check.one_of("discount (unless it is a number)", self.discount, ("variational", AUTO))
        else:
            self.discount = check.real("discount", self.discount, 0, 0.999)

    @property
    def posterior_(self) -> Posterior:
        """The posterior of each coefficient, in the units of the transformed series."""
        fitted = for_attribute(self)
        scaled = inner(fitted.fit, Scaled)
        fit = inner(fitted.fit, BayesianFit)
        x = scaled.columns
        hinged = fit.hinged
        names = fitted.data.x_names or [f"x{column}" for column in range(len(fitted.data.x))]
        if len(x.units) > len(names):
            names = [*names, *inner(fitted.fit, OnHolidays).column_names]
        names = names + [f"{names[column]} above {x.centres[column]:.4g}" for column in hinged]
        x = ColumnScales(np.pad(x.centres, (0, len(hinged))), np.append(x.units, x.units[hinged]))
        with np.errstate(over="ignore"):
            return posterior(fit.posterior, fit.terms, scaled.scale, x, names, fit.first_row)

    @property
    def intercept_(self) -> float:
        """The posterior mean of the constant."""
        return float(self.posterior_.intercept.mean)

    @property
    def ar_(self) -> Floats:
        """The posterior means of the lags' weights, in the order of `lags_`."""
        return np.array(self.posterior_.ar.mean)
