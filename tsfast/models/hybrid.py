"""A net blended with nearest neighbours (Ogasahara and Inoue)."""

from dataclasses import dataclass, replace
from typing import Any

from tsfast._protocol import part_of
from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.compose.wrappers import Scaled, inner
from tsfast.methods.hybrid import HybridFit, analog_settings
from tsfast.models.analog import Analog
from tsfast.models.base import Model
from tsfast.models.net import NeuralNet
from tsfast.models.radial import RadialNet
from tsfast.storage.saved import Learned, for_attribute, with_fit


@dataclass(kw_only=True, eq=False, repr=False)
class Hybrid(Model, method=HybridFit, parts={"net": NeuralNet(select="all"), "analog": Analog()}):
    """Blends a net's forecast with that of analogues at every step, and feeds the blend to both.

    The method is that of Ogasahara and Inoue. The parts work on one transform, and parts with
    `difference=True` make the forecast what the paper calls "integrated".

    Parameters
    ----------
    net : NeuralNet or RadialNet, optional
        By default, a `NeuralNet` that learns from all the data.
    analog : Analog, optional
        By default, one that chooses its own settings. The paper's has `local="mean"`.
    weight : float or "auto"
        The net's share, from 0 to 1. "auto" shares by inverse squared error, in iterated forecasts
        of the latest training data by parts that have not seen it.

    Attributes
    ----------
    weight_ : float
        The net's share in use.

    Examples
    --------
    >>> import tsfast
    >>> net = tsfast.NeuralNet(dim=4, select="all", max_epochs=100)
    >>> model = tsfast.Hybrid(net=net, analog=tsfast.Analog(dim=4, local="mean"), weight=0.5)
    >>> model.fit(tsfast.datasets.mackey_glass(300)).analog_.dim_
    4
    """

    net: NeuralNet | RadialNet | None = None
    analog: Analog | None = None
    weight: float | str = AUTO

    weight_ = Learned[float]()

    def _check_settings(self) -> None:
        self.weight = unless_auto(check.real, "weight", self.weight, 0, 1)
        for name, kinds in (("net", (NeuralNet, RadialNet)), ("analog", (Analog,))):
            if (part := getattr(self, name)) is not None and not isinstance(part, kinds):
                wanted = " or ".join(f"tsfast.{kind.__name__}" for kind in kinds)
                raise TypeError(f"{name} must be a {wanted}, not {part!r:.80}")
            if getattr(part, "strategy", None) == "direct":
                raise ValueError(f"a Hybrid feeds its blend back, so {name} cannot be 'direct'")
        net = part_of(self, "net")
        analog = part_of(self, "analog")
        if getattr(net, "denoise", None) is True:
            raise ValueError("a Hybrid runs no Kalman filter, so its net cannot have denoise=True")
        if net.transform != analog.transform and AUTO not in (net.transform, analog.transform):
            raise ValueError(
                f"the parts share one transform, but net has {net.transform!r} and analog has "
                f"{analog.transform!r}; give both the same, or leave one at 'auto'"
            )

    def _part(self, settings: Any, name: str) -> Any:
        """Return the part of this name as a fitted model with these settings."""
        fitted = for_attribute(self)
        scaled = inner(fitted.fit, Scaled)
        return with_fit(
            settings, fitted.part(settings, replace(scaled, fit=getattr(scaled.fit, name)))
        )

    @property
    def net_(self) -> NeuralNet | RadialNet:
        """The fitted net, as a model of its own."""
        return self._part(part_of(self, "net"), "net")

    @property
    def analog_(self) -> Analog:
        """The fitted analogues, as a model of their own."""
        return self._part(analog_settings(self), "analog")
