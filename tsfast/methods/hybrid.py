"""Blends a net with nearest neighbours at every step (Ogasahara and Inoue).

    next value = weight * net(window) + (1 - weight) * analogues(window)

The blend is fed back to both parts, so this is not an average of two finished forecasts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits, method_of, needs_of, part_of
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.compose.bounded import Bounded
from tsfast.compose.choosing import visible
from tsfast.compose.wrappers import Scaled, inner
from tsfast.data.panel import Panel
from tsfast.data.scale import domain_of
from tsfast.data.values import trends
from tsfast.kernels.analog import analog_stepper
from tsfast.kernels.rollout import rollout
from tsfast.methods.analog.fit import AnalogFit
from tsfast.methods.analog.search import SEARCHED_ROWS
from tsfast.methods.nets.fit import NetFit
from tsfast.methods.radial.fit import RadialFit
from tsfast.methods.validation import Validation, spread_origins

_EVEN_WEIGHT = 0.5
_LEAST_WEIGHT = 0.25  # a net with three times the analogues' squared error only does harm
_MOST_INPUTS = 24
# The trial that sets the weight is sized to take about so long. Its work is counted, not timed.
_TRIAL_SECONDS = 0.5
_QUICK_TRIAL_SECONDS = 0.05
_MOST_HELD_OUT_ROWS = 3000
_FARTHEST_STEP = 256
_FEWEST_ORIGINS = 24
_MOST_ORIGINS = 200
_FEWEST_USABLE_ORIGINS = 4


def analog_settings(settings: Settings) -> Settings:
    """Return the analog part's settings: it is iterated, and picks the transform for both parts."""
    net = part_of(settings, "net")
    analog = part_of(settings, "analog")
    return replace(analog, strategy="iterated", transform=given_or(analog.transform, net.transform))


def _net_part(settings: Settings, data: Panel, analog: Scaled) -> NetFit | RadialFit:
    """Choose the net. A small one takes the analogues' window, unless it was given one."""
    seen = visible(settings, data)
    if method_of(settings) is RadialFit:
        settings = replace(settings, denoise=given_or(settings.denoise, False))
        return inner(RadialFit.searched(settings, seen), RadialFit)
    choices = inner(analog, AnalogFit).choices
    window = (choices.dim - 1) * choices.delay + 1
    inputs = replace(
        choices,
        dim=given_or(settings.dim, min(window, _MOST_INPUTS)),
        difference=given_or(settings.difference, choices.difference or trends(seen.y)),
    )
    return NetFit.untrained(settings, seen, analog.scale, inputs)


@dataclass(frozen=True)
class HybridFit(Fit):
    """A net and analogues on one scale. `weight` is the net's share of each step."""

    kind = "hybrid"
    net: NetFit | RadialFit
    analog: AnalogFit
    weight: float

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for enough values for both parts."""
        analog = analog_settings(settings)
        least = max(needs_of(part).least for part in (part_of(settings, "net"), analog))
        return Needs(least, True, domain=domain_of(analog.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Choose the analogues, then the net on their scale, and last the weight."""
        of_analog = analog_settings(settings)
        analog = AnalogFit.searched(of_analog, visible(of_analog, data))
        of_net = replace(part_of(settings, "net"), transform=analog.scale.transform)
        net = _net_part(of_net, data, analog)
        untrained = cls(net, inner(analog, AnalogFit), given_or(settings.weight, _EVEN_WEIGHT))

        def learn(standard: Panel) -> Fit:
            fit = untrained.refit(standard)
            if not is_auto(settings.weight):
                return fit
            return replace(fit, weight=fit.best_weight(standard, cls.needs(settings).least))

        fit = Scaled.of(data, analog.scale, learn)
        return Bounded.of(fit, data) if is_auto(of_analog.dim) else fit

    def _affordable_steps(self, data: Panel) -> float:
        """Return how many steps of both parts the trial of weights has time for."""
        analog_work = self.analog.choices.step_work(min(len(data.y), SEARCHED_ROWS), len(data.x))
        is_quick = isinstance(self.net, NetFit) and self.net.spec.contrast
        seconds = _QUICK_TRIAL_SECONDS if is_quick else _TRIAL_SECONDS
        return seconds / (self.net.stepper(data).seconds + 1e-9 * analog_work)

    def best_weight(self, data: Panel, least: int) -> float:
        """Return the net's share, by the parts' inverse squared errors on the last quarter.

        Both parts are refitted to the rows before that quarter, which are at least `least`.
        """
        length = len(data.y)
        first_origin = max(length - min(length // 4, _MOST_HELD_OUT_ROWS), least)
        steps = self._affordable_steps(data)
        h = int(np.clip(min(length // 8, steps / _FEWEST_ORIGINS), 1, _FARTHEST_STEP))
        origin_count = int(np.clip(steps / h, _FEWEST_ORIGINS, _MOST_ORIGINS))
        origins = spread_origins(first_origin, length - h + 1, origin_count)
        # Roots of the errors are averaged, so the few forecasts that chaos ruins do not decide.
        validation = Validation(data.y, origins, h, power=0.5)
        if len(validation.origins) < _FEWEST_USABLE_ORIGINS:
            return _EVEN_WEIGHT
        holdout = self.refit(data.head(first_origin))

        def squared_errors(weight: float) -> Floats:
            forecasts = replace(holdout, weight=weight).forecast(data, validation.origins, h)
            return validation.outcome(forecasts).bands ** 4

        net_errors = squared_errors(1)
        analog_errors = squared_errors(0)
        # The blend is fed back, so a net that fails at any distance spoils all that follows.
        weight = round(float(np.min(analog_errors / (net_errors + analog_errors))), 2)
        return weight if weight >= _LEAST_WEIGHT else 0.0

    def refit(self, data: Panel) -> Self:
        """Refit both parts, and keep the weight."""
        return replace(self, net=self.net.refit(data), analog=self.analog.refit(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts of shape (origins, h). A part with no share is not run."""
        steppers = [self.net.stepper(data)] if self.weight > 0 else []
        if self.weight < 1:
            steppers.append(analog_stepper(data, self.analog.spec, len(origins) * h))
        shares = [share for share in (self.weight, 1 - self.weight) if share > 0]
        return rollout(data, steppers, origins, h, shares=shares)

    @cached_property
    def traits(self) -> Traits:
        """The net's traits, with the longer of the two parts' histories."""
        net = self.net.traits
        analog = self.analog.traits
        history = max(net.history, analog.history) if net.history and analog.history else None
        return replace(net, learns=self.weight > 0 and net.learns, history=history, window=history)

    def chosen(self) -> dict[str, Any]:
        """Return the weight, which the model shows as `weight_`."""
        return {"weight": float(self.weight)}
