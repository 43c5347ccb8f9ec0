"""Small nets trained on all the past, its latest windows, or those like the present one
(Shimodaira 1995)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.base.specs import UNLIMITED, NetSpec
from tsfast.compose.bounded import Bounded
from tsfast.compose.wrappers import Scaled
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, domain_of
from tsfast.kernels.net import Trained, net_stepper, train_whole
from tsfast.kernels.rollout import Stepper, rollout
from tsfast.methods.analog.search import AnalogChoices
from tsfast.methods.nets.search import best_spec, choose_inputs, ladders


@dataclass(frozen=True)
class NetFit(Fit):
    """Nets of all the data have `weights` and `ranges` for the first step. If they are `direct`,
    they keep the `training` data, from which each later step's are trained when it is asked for.
    `examples` is their number as the model shows it."""

    kind = "net"
    spec: NetSpec
    direct: bool
    examples: int
    weights: Floats | None = None
    ranges: Floats | None = None
    training: Panel | None = None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        span = given_or(settings.dim, 1) + given_or(settings.difference, 0)
        least = max(span + 1, 8 * is_auto(settings.dim))
        return Needs(least, True, settings.window, domain_of(settings.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        inputs = choose_inputs(settings, data)
        scale = Scale.of(data.y, inputs.transform)
        fit = Scaled.of(data, scale, cls.untrained(settings, data, scale, inputs).refit)
        return Bounded.of(fit, data) if is_auto(settings.dim) else fit

    @classmethod
    def untrained(
        cls, settings: Settings, data: Panel, scale: Scale, inputs: AnalogChoices
    ) -> Self:
        spec = best_spec(data, scale, ladders(settings, data, inputs))
        examples = given_or(settings.examples, min(spec.examples, len(data.y)))
        return cls(spec, settings.strategy == "direct", examples)

    def refit(self, data: Panel) -> Self:
        spec = replace(self.spec, trained_on=len(data.y))
        if spec.select != "all":
            return replace(self, spec=spec)
        weights, ranges = train_whole(data, spec, range(1, 2))
        training = Panel(data.y, data.x, first_row=data.first_row) if self.direct else None
        return replace(self, spec=spec, weights=weights, ranges=ranges, training=training)

    def _trained_for(self, leads: int) -> Trained | None:
        if self.weights is None or self.ranges is None:
            return None
        weights, ranges = self.memo.get("leads", (self.weights, self.ranges))
        if len(weights) < leads and self.training is not None:
            more = train_whole(self.training, self.spec, range(len(weights) + 1, leads + 1))
            weights, ranges = np.vstack([weights, more[0]]), np.vstack([ranges, more[1]])
            self.memo["leads"] = weights, ranges
        return weights, ranges

    def stepper(self, data: Panel, leads: int = 1) -> Stepper:
        return net_stepper(data, self.spec, self._trained_for(leads))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        stepper = self.stepper(data, h if self.direct else 1)
        return rollout(data, [stepper], origins, h, direct=self.direct)

    @property
    def traits(self) -> Traits:
        lags, once = self.spec.lags, self.spec.select == "all"
        history = None if lags.window == UNLIMITED else lags.window + lags.span
        return Traits(
            learns=once, memory=256 if once else 40 if self.spec.contrast else 64, history=history
        )

    def chosen(self) -> dict[str, Any]:
        shown = vars(self.spec.lags) | vars(self.spec.training) | vars(self.spec)
        return shown | {
            "examples": self.examples,
            "strategy": "direct" if self.direct else "iterated",
        }
