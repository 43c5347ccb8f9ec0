"""Multiview embedding (Ye and Sugihara 2016)."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.methods.multiview import MultiviewFit
from tsfast.models.base import Model
from tsfast.storage.saved import Learned


@dataclass(kw_only=True, eq=False, repr=False)
class Multiview(Model, method=MultiviewFit):
    """Averages the forecasts of the best embeddings made from lags of `y` and of `X`.

    The method is that of Ye and Sugihara (2016). It suits short, noisy records of several parts of
    one system. `X` is known only up to the origin, in a backtest too, so `predict` takes none.

    Parameters
    ----------
    dim : int or "auto"
        The coordinates of a view, drawn from three lags of each series. "auto" tries 2 to 5.
    delay : int
        The steps from one lag to the next.
    views : int or "auto"
        How many of the best views are averaged. "auto" takes the square root of their number.

    Attributes
    ----------
    dim_, views_
        The settings in use.

    Examples
    --------
    >>> import tsfast
    >>> y = tsfast.datasets.mackey_glass(401)
    >>> model = tsfast.Multiview(dim=3).fit(y[20:400], X=y[:380])
    >>> bool(abs(model.predict(1).mean[0] - y[400]) < 0.02)
    True
    """

    dim: int | str = AUTO
    delay: int = 1
    views: int | str = AUTO

    dim_ = Learned[int]()
    views_ = Learned[int]()

    def _check_settings(self) -> None:
        self.dim = unless_auto(check.whole, "dim", self.dim, 1, 50)
        self.delay = check.whole("delay", self.delay)
        self.views = unless_auto(check.whole, "views", self.views)
