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
    """A constant plus a weighted sum of the last `order` values.

    order: "auto" chooses it by the Hannan-Quinn criterion.
    strategy: "iterated" (also for "auto") feeds each forecast back; "direct" fits each step anew.

    After `fit`: `order_`, `strategy_`, and the one-step `intercept_` and `ar_`, newest lag first.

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
        fit = inner(for_attribute(self).fit, Scaled)
        own, scale = inner(fit, ARFit).coefficients, fit.scale
        return float(own[0] * scale.unit + scale.centre * (1 - own[1:].sum()))
