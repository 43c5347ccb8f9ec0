"""Fits small nets to all the past windows, the latest ones, or those most like the present one.

The method is that of Shimodaira (1995). A net has one hidden layer, and is logistic in both:

    next value = sigmoid(b + v . sigmoid(W window + c))
"""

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

_FEWEST_VALUES_TO_SEARCH = 8
# How many past errors the intervals rest on. Where each error needs a net trained for it, they are
# few, and fewer still for the quick defaults.
_ERRORS_IF_TRAINED_ONCE = 256
_ERRORS_IF_RETRAINED = 64
_ERRORS_IF_RETRAINED_QUICKLY = 40


@dataclass(frozen=True)
class NetFit(Fit):
    """The nets of one series. Only those of `select="all"` are trained before a forecast.

    direct: whether each step ahead has nets of its own, in place of feeding forecasts back.
    examples: the number of training windows, as the model shows it.
    weights, ranges: for `select="all"`, the first step's nets and the ranges that scale their data.
    training: if those are also direct, the data on which later steps' nets are trained when needed.
    """

    kind = "net"
    spec: NetSpec
    direct: bool
    examples: int
    weights: Floats | None = None
    ranges: Floats | None = None
    training: Panel | None = None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for one window and the value after it, or a few more if `dim` is to be searched."""
        least = given_or(settings.dim, 1) + given_or(settings.difference, 0) + 1
        if is_auto(settings.dim):
            least = max(least, _FEWEST_VALUES_TO_SEARCH)
        return Needs(least, True, settings.window, domain_of(settings.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Choose the inputs and the training, and fit. Automatic inputs get a bounded forecast."""
        inputs = choose_inputs(settings, data)
        scale = Scale.of(data.y, inputs.transform)
        fit = Scaled.of(data, scale, cls.untrained(settings, data, scale, inputs).refit)
        return Bounded.of(fit, data) if is_auto(settings.dim) else fit

    @classmethod
    def untrained(
        cls, settings: Settings, data: Panel, scale: Scale, inputs: AnalogChoices
    ) -> Self:
        """Choose how nets on these inputs select examples and train. `refit` then trains them."""
        spec = best_spec(data, scale, ladders(settings, data, inputs))
        examples = given_or(settings.examples, min(spec.examples, len(data.y)))
        return cls(spec, settings.strategy == "direct", examples)

    def refit(self, data: Panel) -> Self:
        """Train the first step's nets again, if they learn from all the data."""
        spec = replace(self.spec, trained_on=len(data.y))
        if spec.select != "all":
            return replace(self, spec=spec)
        weights, ranges = train_whole(data, spec, range(1, 2))
        training = Panel(data.y, data.x, first_row=data.first_row) if self.direct else None
        return replace(self, spec=spec, weights=weights, ranges=ranges, training=training)

    def _trained_for(self, leads: int) -> Trained | None:
        """Return the nets of the first `leads` steps, or None if they are trained as they go."""
        if self.weights is None or self.ranges is None:
            return None
        weights, ranges = self.memo.get("leads", (self.weights, self.ranges))
        if len(weights) < leads and self.training is not None:
            untrained_leads = range(len(weights) + 1, leads + 1)
            later_weights, later_ranges = train_whole(self.training, self.spec, untrained_leads)
            weights = np.vstack([weights, later_weights])
            ranges = np.vstack([ranges, later_ranges])
            self.memo["leads"] = weights, ranges
        return weights, ranges

    def stepper(self, data: Panel, leads: int = 1) -> Stepper:
        """Return what `rollout` asks for each next value, with nets for so many steps ahead."""
        return net_stepper(data, self.spec, self._trained_for(leads))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts of shape (origins, h)."""
        stepper = self.stepper(data, h if self.direct else 1)
        return rollout(data, [stepper], origins, h, direct=self.direct)

    @property
    def traits(self) -> Traits:
        """How many errors the intervals need, and how far back a forecast reads."""
        lags = self.spec.lags
        history = None if lags.window == UNLIMITED else lags.window + lags.span
        if self.spec.select == "all":
            return Traits(learns=True, memory=_ERRORS_IF_TRAINED_ONCE, history=history)
        memory = _ERRORS_IF_RETRAINED_QUICKLY if self.spec.contrast else _ERRORS_IF_RETRAINED
        return Traits(learns=False, memory=memory, history=history)

    def chosen(self) -> dict[str, Any]:
        """Return the settings that the model shows, as `dim_` and so on."""
        specs = vars(self.spec.lags) | vars(self.spec.training) | vars(self.spec)
        strategy = "direct" if self.direct else "iterated"
        return specs | {"examples": self.examples, "strategy": strategy}
