"""The default model, which blends several others by how each has done."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Ints, unless_auto
from tsfast.compose.wrappers import inner
from tsfast.data import holidays
from tsfast.methods.auto.fit import AutoFit
from tsfast.methods.auto.local import LocalEnsemble
from tsfast.models.base import Model
from tsfast.storage.saved import Learned, fitted_of, for_attribute

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True, eq=False, repr=False)
class Auto(Model, method=AutoFit):
    """The default: a small pretrained net, smoothing and regression, blended by how each has done.

    One regression first finds the effects of `X`, holidays and dates, and outliers are discounted.
    `RadialNet` joins where a quick test finds nonlinear dynamics. `mean` leaves out the outliers,
    so totals run low if rare large orders recur. A series that has never been negative is not
    forecast below zero.

    Parameters
    ----------
    seasons : list of float or "auto"
        Lengths such as [24, 168] or [7, 365.25], or [] for none. "auto" takes them from the
        calendar and the values.
    holidays : str, list, dict, frame or calendar, optional
        A country's code such as "US" or "DE-BY" (pip install holidays); a list of dates; a dict of
        date to name; a frame in Prophet's form; a calendar of the holidays package; or a list that
        mixes them. Each name has its own effect.
    pooled : bool
        Whether to go on training the net on all that a call is given, be that a panel or one
        series.

    Attributes
    ----------
    seasons_ : list of float
        The lengths of the seasons that it follows.

    Examples
    --------
    >>> import tsfast
    >>> model = tsfast.Auto().fit([10, 12, 17, 11] * 12)
    >>> model.seasons_, model.predict(4).mean.round()
    ([4], array([10., 12., 17., 11.]))
    """

    seasons: Sequence[float] | str = AUTO
    holidays: Any = None
    pooled: bool = False

    seasons_ = Learned[list[float]]()

    def _check_settings(self) -> None:
        self.seasons = unless_auto(check.periods, "seasons", self.seasons)
        self.holidays = holidays.checked(self.holidays)
        self.pooled = check.flag("pooled", self.pooled)

    @property
    def outliers_(self) -> Ints:
        """The rows whose values were discounted."""
        return for_attribute(self).outliers()

    def summary(self) -> "pd.DataFrame":
        """Show how the members were weighted.

        Returns
        -------
        pandas.DataFrame
            A row for each member and band of steps: its typical `error` on the latest training
            data, and the `weight` that this gave it.
        """
        return inner(fitted_of(self).fit, LocalEnsemble).leaderboard.to_frame()
