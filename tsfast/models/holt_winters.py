"""Exponential smoothing of a level, a slope and a season."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.methods.smoothing import SEASONALS, HoltWintersFit
from tsfast.models.base import Model
from tsfast.storage.saved import Learned


@dataclass(kw_only=True, eq=False, repr=False)
class HoltWinters(Model, method=HoltWintersFit):
    """Holt-Winters smoothing with a linear trend, fitted by least squares on its one-step errors.

    Parameters
    ----------
    season : int or "auto"
        The length of the season; 1 for none. "auto" takes it from the calendar or the values.
    seasonal : {"additive", "multiplicative", "auto"}
        How the season acts on the level. "multiplicative" needs values above 0. "auto" fits both.

    Attributes
    ----------
    season_, seasonal_
        The settings in use.
    alpha_, beta_, gamma_ : float
        The smoothing weights of the level, the slope and the season, as statsmodels defines them.

    Examples
    --------
    >>> import tsfast
    >>> model = tsfast.HoltWinters(season=2).fit([10, 21, 12, 23, 14, 25, 16, 27])
    >>> model.predict(2).mean.round()
    array([18., 29.])
    """

    season: int | str = AUTO
    seasonal: str = AUTO

    season_ = Learned[int]()
    seasonal_ = Learned[str]()
    alpha_ = Learned[float]()
    beta_ = Learned[float]()
    gamma_ = Learned[float]()

    def _check_settings(self) -> None:
        self.season = unless_auto(check.whole, "season", self.season)
        check.one_of("seasonal", self.seasonal, (*SEASONALS, AUTO))
