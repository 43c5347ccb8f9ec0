"""The model that backtests the others and combines the good ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tsfast import _checks as check
from tsfast._checks import AUTO, unless_auto
from tsfast.compose.wrappers import inner
from tsfast.models.auto.fit import AutoFit
from tsfast.models.base import Model
from tsfast.storage.saved import Learned, fitted_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True, eq=False, repr=False)
class Auto(Model, method=AutoFit):
    """Backtests the models that suit the series, and averages those that come near the best.

    seasons: a list of lengths, such as [24, 168]; [] for none. "auto" takes them from the
        calendar and the values.

    Under 150 points the candidates are five forms of exponential smoothing. From there on, or with
    `X`, their average competes with naive forecasts, `BayesianDLS` and, where a first look at it
    is promising, `Analog`. Near and far steps get weights of their own. A series that has never
    been negative is not forecast below zero.

    After `fit`: `seasons_`, and `summary()`, which shows what was chosen and why.

    >>> import tsfast
    >>> model = tsfast.Auto().fit([10, 12, 17, 11] * 12)
    >>> model.seasons_, model.predict(4).mean.round()
    ([4], array([10., 12., 17., 11.]))
    """

    seasons: Sequence[int] | str = AUTO

    seasons_ = Learned[list[int]]()

    def _check_settings(self) -> None:
        self.seasons = unless_auto(check.lengths, "seasons", self.seasons, 2)

    def summary(self) -> "pd.DataFrame":
        """A row for each candidate and band of steps: its typical `error` in the backtest
        on the latest training data, and the `weight` that this gave it."""
        return inner(fitted_of(self).fit, AutoFit).leaderboard.to_frame()
