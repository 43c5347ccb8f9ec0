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

    net: a `NeuralNet`, by default one that learns from all the data; or a `RadialNet`.
    analog: an `Analog`; by default one that chooses its own settings. The paper's has
        `local="mean"`. Parts with `difference=True` make the forecast "integrated".
    weight: the net's share, from 0 to 1. "auto" shares by inverse squared error, in iterated
        forecasts of the latest training data by parts that have not seen it.

    The parts work on one transform. After `fit`: `weight_`, and the fitted `net_` and `analog_`.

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
                wanted = " or ".join(f"tsfast.{each.__name__}" for each in kinds)
                raise TypeError(f"{name} must be a {wanted}, not {part!r:.80}")
            if getattr(part, "strategy", None) == "direct":
                raise ValueError(f"a Hybrid feeds its blend back, so {name} cannot be 'direct'")
        net, analog = part_of(self, "net"), part_of(self, "analog")
        if getattr(net, "denoise", None) is True:
            raise ValueError("a Hybrid runs no Kalman filter, so its net cannot have denoise=True")
        if net.transform != analog.transform and AUTO not in (net.transform, analog.transform):
            raise ValueError(
                f"the parts share one transform, but net has {net.transform!r} and analog has "
                f"{analog.transform!r}; give both the same, or leave one at 'auto'"
            )

    def _part(self, settings: Any, name: str) -> Any:
        fitted = for_attribute(self)
        scaled = inner(fitted.fit, Scaled)
        return with_fit(
            settings, fitted.part(settings, replace(scaled, fit=getattr(scaled.fit, name)))
        )

    @property
    def net_(self) -> NeuralNet | RadialNet:
        return self._part(part_of(self, "net"), "net")

    @property
    def analog_(self) -> Analog:
        return self._part(analog_settings(self), "analog")
