"""Autoregression by least squares."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Floats, unless_auto
from tsfast.compose.wrappers import Scaled, inner
from tsfast.methods.linear.ar import ARFit
from tsfast.models.base import STRATEGIES, Model
from tsfast.storage.saved import Learned, for_attribute


@dataclass(kw_only=True, eq=False, repr=False)
class AR(Model, method=ARFit):
    """Autoregression: a constant plus a weighted sum of the last `order` values.

    The model is y[t] = intercept + ar[0] y[t - 1] + ... + ar[order - 1] y[t - order].

    Parameters
    ----------
    order : int or "auto"
        The number of lags. "auto" chooses it by the Hannan-Quinn criterion.
    strategy : {"iterated", "direct", "auto"}
        "iterated", which "auto" takes, feeds each forecast back. "direct" fits each step anew.

    Attributes
    ----------
    order_, strategy_
        The settings in use.
    ar_ : array of float
        The weights of the one-step model, newest lag first.

    Examples
    --------
    >>> import tsfast
    >>> model = tsfast.AR(order=2).fit([0, 1, 0, -1] * 10)
    >>> model.predict(4).mean.round(3) + 0
    array([ 0.,  1.,  0., -1.])
    """

    order: int | str = AUTO
    strategy: str = AUTO

    order_ = Learned[int]()
    strategy_ = Learned[str]()
    ar_ = Learned[Floats]()

    def _check_settings(self) -> None:
        self.order = unless_auto(check.whole, "order", self.order, 1, 10_000)
        check.one_of("strategy", self.strategy, (*STRATEGIES, AUTO))

    @property
    def intercept_(self) -> float:
        """The constant of the one-step model, in the units of the series."""
        scaled = inner(for_attribute(self).fit, Scaled)
        coefficients = inner(scaled, ARFit).coefficients
        scale = scaled.scale
        return float(coefficients[0] * scale.unit + scale.centre * (1 - coefficients[1:].sum()))
