"""A net blended with nearest neighbours (Ogasahara and Inoue)."""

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

_FURTHEST = 256
_LEAST_SHARE = 0.25  # a net with three times the squared error only does harm
_MOST_INPUTS = 24
_TRIAL_SECONDS, _QUICK_TRIAL_SECONDS = 0.5, 0.05  # counted, not timed


def analog_settings(settings: Settings) -> Settings:
    """The analog part chooses the transform for both, and must feed its forecasts back."""
    net, analog = part_of(settings, "net"), part_of(settings, "analog")
    return replace(analog, strategy="iterated", transform=given_or(analog.transform, net.transform))


def _net_part(settings: Settings, data: Panel, analog: Scaled) -> NetFit | RadialFit:
    """A small net takes the window that the analogues have chosen, unless it was given one."""
    seen = visible(settings, data)
    if method_of(settings) is RadialFit:
        return inner(
            RadialFit.searched(replace(settings, denoise=given_or(settings.denoise, False)), seen),
            RadialFit,
        )
    found = inner(analog, AnalogFit).choices
    dim = given_or(settings.dim, min((found.dim - 1) * found.delay + 1, _MOST_INPUTS))
    inputs = replace(
        found, dim=dim, difference=given_or(settings.difference, found.difference or trends(seen.y))
    )
    return NetFit.untrained(settings, seen, analog.scale, inputs)


@dataclass(frozen=True)
class HybridFit(Fit):
    """`weight` is the net's share."""

    kind = "hybrid"
    net: NetFit | RadialFit
    analog: AnalogFit
    weight: float

    @staticmethod
    def needs(settings: Settings) -> Needs:
        analog = analog_settings(settings)
        least = max(needs_of(part).least for part in (part_of(settings, "net"), analog))
        return Needs(least, True, domain=domain_of(analog.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        asked = analog_settings(settings)
        analog = AnalogFit.searched(asked, visible(asked, data))
        chosen, least = inner(analog, AnalogFit), cls.needs(settings).least
        net = _net_part(
            replace(part_of(settings, "net"), transform=analog.scale.transform), data, analog
        )

        def learn(standard: Panel) -> Fit:
            fit = cls(net, chosen, given_or(settings.weight, 0.5)).refit(standard)
            return (
                replace(fit, weight=fit.best_weight(standard, least))
                if is_auto(settings.weight)
                else fit
            )

        fit = Scaled.of(data, analog.scale, learn)
        return Bounded.of(fit, data) if is_auto(asked.dim) else fit

    def best_weight(self, data: Panel, least: int) -> float:
        n = len(data.y)
        first = max(n - min(n // 4, 3000), least)
        analog_work = self.analog.choices.step_work(min(n, SEARCHED_ROWS), len(data.x))
        quick = isinstance(self.net, NetFit) and self.net.spec.contrast
        seconds = _QUICK_TRIAL_SECONDS if quick else _TRIAL_SECONDS
        steps = seconds / (self.net.stepper(data).seconds + 1e-9 * analog_work)
        h = int(np.clip(min(n // 8, steps / 24), 1, _FURTHEST))
        origins = spread_origins(first, n - h + 1, int(np.clip(steps / h, 24, 200)))
        validation = Validation(data.y, origins, h, power=0.5)
        if len(validation.origins) < 4:
            return 0.5
        holdout = self.refit(data.head(first))
        alone = (
            replace(holdout, weight=share).forecast(data, validation.origins, h) for share in (1, 0)
        )
        # These are roots of errors, which keeps the few forecasts that chaos ruins from deciding.
        net, analog = (validation.outcome(each).bands ** 4 for each in alone)
        # The blend is fed back, so a net that fails at any distance spoils all that follows.
        share = round(float(np.min(analog / (net + analog))), 2)
        return share if share >= _LEAST_SHARE else 0.0

    def refit(self, data: Panel) -> Self:
        return replace(self, net=self.net.refit(data), analog=self.analog.refit(data))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        steppers = [self.net.stepper(data)] if self.weight > 0 else []
        if self.weight < 1:
            steppers.append(analog_stepper(data, self.analog.spec, len(origins) * h))
        shares = [share for share in (self.weight, 1 - self.weight) if share > 0]
        return rollout(data, steppers, origins, h, shares=shares)

    @cached_property
    def traits(self) -> Traits:
        net, analog = self.net.traits, self.analog.traits
        history = max(net.history, analog.history) if net.history and analog.history else None
        return replace(net, learns=self.weight > 0 and net.learns, history=history, window=history)

    def chosen(self) -> dict[str, Any]:
        return {"weight": float(self.weight)}
