"""Forecasts by what followed the nearest past windows: the method of analogues (Lorenz 1969)."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import LARGEST_SIZE, Floats, Ints, given_or, is_auto
from tsfast.base.specs import INTERPOLATION_REACH, AnalogSpec
from tsfast.compose.bounded import Bounded
from tsfast.compose.wrappers import Scaled
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, domain_of
from tsfast.kernels.analog import analog_stepper
from tsfast.kernels.rollout import rollout
from tsfast.methods.analog.search import AnalogChoices, AnalogSearch, lag_weights

_SHORTEST_TO_CHOOSE = 8


@dataclass(frozen=True)
class AnalogFit(Fit):
    """The chosen settings, with the `weights` of the distance's terms.

    `neighbors` is k as the model shows it.
    """

    kind = "analog"
    choices: AnalogChoices
    weights: Floats
    window: int | None
    neighbors: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return what the settings ask of a series."""
        span = (given_or(settings.dim, 1) - 1) * given_or(settings.delay, 1) + 1
        span += given_or(settings.difference, False)
        span += 2 * INTERPOLATION_REACH * (given_or(settings.upsample, 1) > 1)
        least = max(span + 1, _SHORTEST_TO_CHOOSE * is_auto(settings.dim))
        return Needs(least, True, settings.window, domain_of(settings.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Search the settings. With an automatic `dim`, forecasts stay near the range seen."""
        fit = cls.searched(settings, data)
        return Bounded.of(fit, data) if is_auto(settings.dim) else fit

    @classmethod
    def searched(cls, settings: Settings, data: Panel) -> Scaled:
        """Return the fit of the best settings, among those that were left open."""
        names = [field.name for field in fields(AnalogChoices)]
        values = {name: getattr(settings, name, "auto") for name in names}
        given = {name: value for name, value in values.items() if not is_auto(value)}
        if settings.local == "smap":
            given.setdefault("k", LARGEST_SIZE)
        choices = AnalogSearch(data, given).run()
        return cls.of(data, choices, settings.window, given_or(settings.k, None))

    @classmethod
    def of(
        cls, data: Panel, choices: AnalogChoices, window: int | None, k: int | None = None
    ) -> Scaled:
        """Return the fit of settled choices, on standardised values."""

        def learn(standard: Panel) -> Fit:
            weights = lag_weights(standard, choices.lags(), choices.weight_power)
            return cls(choices, weights, window, k or min(choices.k, len(data.y)))

        return Scaled.of(data, Scale.of(data.y, choices.transform), learn)

    @cached_property
    def spec(self) -> AnalogSpec:
        """What the kernel is told."""
        return self.choices.spec(self.weights, self.window)

    def refit(self, data: Panel) -> Self:
        """Learn again, with the same choices."""
        return replace(
            self, weights=lag_weights(data, self.choices.lags(), self.choices.weight_power)
        )

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts by origin and step."""
        stepper = analog_stepper(data, self.spec, len(origins) * h)
        return rollout(data, [stepper], origins, h, direct=self.choices.strategy == "direct")

    @cached_property
    def traits(self) -> Traits:
        """It learns no parameters, so its errors need no holdout fit."""
        margin = self.spec.lags.span + 2 * INTERPOLATION_REACH
        return Traits(learns=False, history=self.window and self.window + margin)

    def chosen(self) -> dict[str, Any]:
        """Return the settings that were chosen, as the model shows them."""
        return vars(self.choices) | {"k": self.neighbors}
